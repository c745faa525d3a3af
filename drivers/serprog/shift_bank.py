"""Write-only shifters and attenuators: chained, addressed, or each on a chip select."""

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Wiring
from drivers.chips.catalog import ATTENUATORS, SHIFTERS
from drivers.chips.words import ShifterChip, Word, pack
from drivers.errors import SettingError
from drivers.serprog.bank import Bank
from drivers.serprog.bridge import Bridge, Frame
from drivers.serprog.settings import SerprogSettings


class ShiftBank(Bank):
    def __init__(self, settings: SerprogSettings, wiring: Wiring) -> None:
        part = SHIFTERS[settings.chip]
        depth = len(settings.pins) if settings.pins else wiring.bits
        self._chip = part if isinstance(part, ShifterChip) else part(depth)
        self._settings = settings
        self._channels = wiring.channels
        self._count = max(wiring.channels) + 1
        self._check_count()
        self._word = _wired_word(self._chip, settings)
        self._values = _values(self._chip, wiring)
        self._attenuator = ATTENUATORS[settings.attenuator] if settings.attenuator else None
        self._attenuator_selects = self._place_attenuators()
        if self._attenuator:
            fit.check_step(wiring, self._attenuator.name, self._attenuator.step_db)
        self._written: tuple[float, ...] | None = None

        self.name, self.sense = self._chip.name, self._chip.sense
        self.sets_amplitudes = self._attenuator is not None
        ones, zeros = (1.0,) * len(wiring.channels), (0,) * len(wiring.channels)
        frames = self.amplitude_frames(ones) + self.beam_frames(ones, zeros)
        self.selects = tuple({frame.select for frame in frames})
        self.longest_frame = max(map(len, frames))

    def amplitude_frames(self, amplitudes: tuple[float, ...]) -> list[Frame]:
        words = self._attenuator_words(amplitudes)
        if not self._attenuator_selects:
            return []
        if self._settings.attenuator_wiring == "parallel":
            return [Frame(pack(self._chained(words)), self._attenuator_selects[0])]
        return [Frame(pack(words[at]), self._attenuator_selects[at]) for at in sorted(self._channels)]

    def beam_frames(self, amplitudes: tuple[float, ...], codes: Codes) -> list[Frame]:
        words = {
            channel: self._word.bits(values[code])
            for channel, values, code in zip(self._channels, self._values, codes, strict=True)
        }
        selects, address = self._settings.chip_selects, self._chip.address
        if address is not None:
            size = 1 << address.length
            return [
                Frame(pack(words[at] + address.bits(at % size)), selects[at // size]) for at in sorted(words)
            ]
        bits = self._chained([words.get(at) or self._word.bits(0) for at in range(self._count)])
        if not self._attenuator_selects:
            bits = self._chained(self._attenuator_words(amplitudes)) + bits
        return [Frame(pack(bits), selects[0])]

    def attach(self, bridge: Bridge) -> None:
        self._written = None

    def apply(self, bridge: Bridge, amplitudes: tuple[float, ...], codes: Codes) -> Confidence:
        frames = [] if amplitudes == self._written else self.amplitude_frames(amplitudes)
        frames += self.beam_frames(amplitudes, codes)
        self._written = None
        bridge.transfer(frames)
        self._written = amplitudes
        return Confidence.SENT  # the bridge's ACK proves nothing about the chips

    def read(self, bridge: Bridge, table: BeamTable) -> None:
        bridge.ping()

    def _chained(self, words: list[str]) -> str:
        """Join the words of channels 0 and up. The farthest chip's goes first."""
        return "".join(words if self._settings.reverse_chain else reversed(words))

    def _attenuator_words(self, amplitudes: tuple[float, ...]) -> list[str]:
        chip = self._attenuator
        if chip is None:
            return []
        steps = [chip.most_steps] * self._count
        for element, (channel, amplitude) in enumerate(zip(self._channels, amplitudes, strict=True)):
            loss_db = fit.attenuation_db(
                amplitude, element, chip.name, chip.step_db, chip.most_steps * chip.step_db
            )
            steps[channel] = round(loss_db / chip.step_db)
        is_serial = self._settings.attenuator_wiring == "serial"
        word = chip.word if is_serial else Word.in_registers(len(chip.word.pins))
        return [word.bits(value) for value in steps]

    def _check_count(self) -> None:
        selects, address = self._settings.chip_selects, self._chip.address
        if address is None:
            if len(selects) > 1:
                raise SettingError("A chain has one latch line. Give one number in chip_selects.")
            return
        self._settings.refuse_chain_keys()
        size = 1 << address.length
        if self._count > size * len(selects):
            raise SettingError(
                f"The design uses channel {self._count}, but a chip select reaches {size} {self._chip.name} "
                f"chips. Use fewer elements, or list a chip select for each {size} in chip_selects."
            )

    def _place_attenuators(self) -> tuple[int, ...]:
        """Return the attenuators' chip selects; none if they are at the far end of the shifters' chain."""
        settings = self._settings
        given = settings.attenuator_selects
        if self._attenuator is None:
            return ()
        if settings.attenuator_wiring == "parallel":
            if given is None and self._chip.address is None:
                return ()
            needed = 1
        else:
            needed = self._count
        first = max(settings.chip_selects) + 1
        selects = tuple(range(first, first + needed)) if given is None else given
        if len(selects) != needed or max(selects) > 255:
            raise SettingError(
                f'With attenuator_wiring = "{settings.attenuator_wiring}", attenuator_selects in [device] '
                f"needs {needed} of the chip selects 0 to 255."
            )
        return selects


def _wired_word(chip: ShifterChip, settings: SerprogSettings) -> Word:
    if chip.address is not None:
        return chip.word
    pins = chip.word.pins if settings.pins is None else settings.pins
    length = chip.word.length if settings.word_bits is None else settings.word_bits
    if not 1 <= length <= 64:
        raise SettingError(f"[device] has word_bits = {length}. Give a value from 1 to 64.")
    if len(pins) != len(chip.word.pins) or len(set(pins) & set(range(length))) < len(pins):
        raise SettingError(
            f"The {len(chip.word.pins)} bits of a code don't fit pins {list(pins)} of a {length}-bit word. "
            "In [device], give pins a different place below word_bits for each bit, counting from 0."
        )
    return Word(length, pins, chip.word.lsb_first != settings.lsb_first, chip.word.invert != settings.invert)


def _values(chip: ShifterChip, wiring: Wiring) -> list[tuple[int, ...]]:
    """Return what the word holds, by element and code."""
    if wiring.settings is None:
        return [tuple(map(chip.value, fit.spread_states(wiring, chip.name, chip.bits)))] * len(
            wiring.channels
        )
    rows = fit.setting_words(wiring.settings, chip.name, len(chip.word.pins))
    # A table that never uses the word's extra bits lists plain states.
    if max(map(max, rows)) >> chip.bits:
        return rows
    return [tuple(map(chip.value, row)) for row in rows]
