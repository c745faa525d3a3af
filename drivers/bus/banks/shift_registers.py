"""Write-only shifters and attenuators: chained, addressed, or each on a chip select."""

from dataclasses import dataclass, field
from typing import Literal

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Wiring
from drivers.bus.bank import Bank, ChipKeys
from drivers.bus.frames import Bus, Frame
from drivers.chips.catalog import ATTENUATORS, SHIFTERS
from drivers.chips.words import AttenuatorChip, ShifterChip, Word, pack
from drivers.errors import SettingError
from drivers.key_limits import known_name, refuse_keys

_CHAIN_KEYS = ("word_bits", "pins", "lsb_first", "invert", "reverse_chain")


@dataclass(frozen=True)
class ShiftKeys(ChipKeys):
    word_bits: int | None = None
    pins: tuple[int, ...] | None = None
    lsb_first: bool = False
    invert: bool = False
    reverse_chain: bool = False
    gated_clocks: bool = False

    attenuator: str | None = None
    attenuator_wiring: Literal["serial", "parallel"] = "serial"
    attenuator_selects: tuple[int, ...] | None = None

    # The catalog's entries, for the simulator of a part that it does not know by itself.
    chip_facts: ShifterChip | None = field(default=None, init=False)
    attenuator_facts: AttenuatorChip | None = field(default=None, init=False)

    def check_chip_keys(self) -> None:
        if isinstance(part := SHIFTERS[self.chip], ShifterChip):
            object.__setattr__(self, "chip_facts", part)
        if self.attenuator is None:
            refuse_keys(self, ("attenuator_wiring", "attenuator_selects"), "without attenuator")
            return
        object.__setattr__(self, "attenuator", known_name("attenuator", self.attenuator, ATTENUATORS))
        object.__setattr__(self, "attenuator_facts", ATTENUATORS[self.attenuator])
        selects = (*self.chip_selects, *(self.attenuator_selects or ()))
        if len(set(selects) & set(range(256))) < len(selects):
            raise SettingError(
                "chip_selects and attenuator_selects in [device] need numbers from 0 to 255, each used once."
            )


class ShiftBank(Bank):
    keys_type = ShiftKeys

    def __init__(self, settings: ShiftKeys, wiring: Wiring) -> None:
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
        table = BeamTable((1.0,) * len(wiring.channels), ((0,) * len(wiring.channels),))
        frames = self.table_frames(table) + self.beam_frames(table, table.beams[0])
        self.selects = tuple({frame.select for frame in frames})
        self.longest_frame = max(map(len, frames))

    @staticmethod
    def chips() -> list[str]:
        return list(SHIFTERS)

    def notices(self, amplitudes: tuple[float, ...] = ()) -> tuple[str, ...]:
        parts = [] if self._chip.latches_on_edge else [self._chip.name]
        if self._attenuator and self._settings.attenuator_wiring == "serial":
            parts.append(self._attenuator.name)
        if not parts or len(self.selects) == 1 or self._settings.gated_clocks:
            return ()
        return (
            f"The {' and the '.join(parts)} may take in frames for other chip selects, since such a latch is "
            "open while its line idles high. Gate each select's clock and set gated_clocks = true, or use "
            'one chip select for all, as a chain with attenuator_wiring = "parallel" does.',
        )

    def table_frames(self, table: BeamTable) -> list[Frame]:
        words = self._attenuator_words(table.amplitudes)
        if not self._attenuator_selects:
            return []
        if self._settings.attenuator_wiring == "parallel":
            return [Frame(pack(self._chained(words)), self._attenuator_selects[0])]
        return [Frame(pack(words[at]), self._attenuator_selects[at]) for at in sorted(self._channels)]

    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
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
            bits = self._chained(self._attenuator_words(table.amplitudes)) + bits
        return [Frame(pack(bits), selects[0])]

    def attach(self, bus: Bus) -> None:
        self._written = None

    def apply(self, bus: Bus, table: BeamTable, codes: Codes) -> Confidence:
        frames = [] if table.amplitudes == self._written else self.table_frames(table)
        frames += self.beam_frames(table, codes)
        self._written = None
        bus.transfer(frames)
        self._written = table.amplitudes
        return Confidence.SENT  # the bus's answer proves nothing about the chips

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
        refuse_keys(self._settings, _CHAIN_KEYS, f"with the {self._chip.name}, which is not chained")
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


def _wired_word(chip: ShifterChip, settings: ShiftKeys) -> Word:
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


BANK = ShiftBank
