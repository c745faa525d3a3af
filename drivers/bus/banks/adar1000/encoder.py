"""The registers that an array of ADAR1000s needs, and the frames that write and read them. No I/O."""

import zlib
from collections.abc import Iterable

from drivers import fit
from drivers.base import Codes, Wiring
from drivers.bus.banks.adar1000.keys import AdarKeys
from drivers.bus.frames import Frame
from drivers.chips import adar1000
from drivers.chips.adar1000 import ALL_CHIPS, ATTENUATOR_OUT, CHANNELS, CHIPS_PER_SELECT, Register
from drivers.errors import SettingError

Place = tuple[int, int]  # a chip, counted on across chip selects, and an address in it
Registers = dict[Place, int]


class Encoder:
    def __init__(self, keys: AdarKeys, wiring: Wiring) -> None:
        size = CHANNELS * CHIPS_PER_SELECT
        if max(wiring.channels) >= size * len(keys.chip_selects):
            raise SettingError(
                f"The design uses channel {max(wiring.channels) + 1}, but a chip select reaches {size} "
                f"ADAR1000 channels. Use fewer elements, or list more numbers in chip_selects."
            )
        self._keys = keys
        self._wired = [divmod(channel, CHANNELS) for channel in wiring.channels]
        self._states = fit.chip_states(wiring, adar1000.NAME, adar1000.BITS)
        self._last_gains: tuple[tuple[float, ...], Registers] = ((), {})
        self.path = adar1000.PATHS[keys.mode]
        self.chips = sorted({chip for chip, _ in self._wired})
        self.selects = tuple(dict.fromkeys(map(self.select, self.chips)))
        self.own_startup = self.path.startup(keys.beam_memory)
        given = {pair[0]: pair[1] for pair in keys.registers}
        # The board's own registers come first: they hold the bias of what the rest turns on.
        self.startup = {at: value for at, value in given.items() if at not in self.own_startup}
        self.startup |= {at: given.get(at, value) for at, value in self.own_startup.items()}

    def on_every_chip(self, values: dict[int, int]) -> Registers:
        return {(chip, at): value for chip in self.chips for at, value in values.items()}

    def gains(self, amplitudes: tuple[float, ...]) -> Registers:
        """Return every gain register. Channels with no element, or amplitude 0, are muted."""
        if amplitudes != self._last_gains[0]:
            gains = self.on_every_chip({self.path.gain + channel: 0 for channel in range(CHANNELS)})
            for element, ((chip, channel), amplitude) in enumerate(zip(self._wired, amplitudes, strict=True)):
                if (code := self._keys.gain_code(amplitude, element)) is not None:
                    gains[chip, self.path.gain + channel] = ATTENUATOR_OUT | code
            self._last_gains = amplitudes, gains
        return self._last_gains[1]

    def phases(self, codes: Codes) -> Registers:
        return {
            (chip, address): value
            for (chip, channel), states, code in sorted(zip(self._wired, self._states, codes, strict=True))
            for address, value in self.path.phase_registers(channel, states[code]).items()
        }

    def beam(self, amplitudes: tuple[float, ...], codes: Codes) -> Registers:
        return self.gains(amplitudes) | self.phases(codes)

    def stored(self, beam: Registers, position: int) -> Registers:
        """Return a beam's registers, in the same order, at their places in the beam memory."""
        return {(chip, self.path.memory_address(position, at)): value for (chip, at), value in beam.items()}

    def codes_in(self, beam: Registers) -> Codes | None:
        codes = []
        for (chip, channel), states in zip(self._wired, self._states, strict=True):
            address = self.path.phase + 2 * channel
            pair = beam[chip, address], beam[chip, address + 1]
            fitting = (code for code, state in enumerate(states) if adar1000.PHASE_REGISTERS[state] == pair)
            codes.append(next(fitting, None))
        return fit.complete(codes)

    def amplitudes_in(self, beam: Registers) -> tuple[float, ...] | None:
        gains = [beam[chip, self.path.gain + channel] for chip, channel in self._wired]
        if any(0 < gain < ATTENUATOR_OUT for gain in gains):
            return None
        return tuple(self._keys.amplitudes[gain - ATTENUATOR_OUT] if gain else 0.0 for gain in gains)

    def startup_frames(self) -> list[Frame]:
        # Chip 0 first, since its reset reaches the others.
        reset = self.on_every_chip({Register.INTERFACE: adar1000.SOFT_RESET} if self._keys.reset else {})
        return self.writes(reset) + self.writes(self.on_every_chip(self.startup))

    def fetch_frames(self, position: int) -> list[Frame]:
        """A fetch takes six more clocks. A harmless write gives them, since a chip would answer a read."""
        return self.to_all(self.path.fetch, adar1000.FETCH | position) + self.to_all(Register.SCRATCHPAD, 0)

    def load_frames(self) -> list[Frame]:
        return self.to_all(Register.LOAD, self.path.load)

    def writes(self, registers: Registers) -> list[Frame]:
        return [
            Frame(adar1000.write_access(chip % CHIPS_PER_SELECT, address, value), self.select(chip))
            for (chip, address), value in registers.items()
        ]

    def to_all(self, address: int, value: int) -> list[Frame]:
        access = adar1000.write_access(0, ALL_CHIPS | address, value)
        return [Frame(access, select) for select in self.selects]

    def reads(self, places: Iterable[Place]) -> list[Frame]:
        """The chips must have their data output on."""
        return [
            Frame(adar1000.read_access(chip % CHIPS_PER_SELECT, address), self.select(chip), 1)
            for chip, address in places
        ]

    def output_on(self, chip: int) -> list[Frame]:
        """What turns on chip 0 reaches the others on its select too, the design's or not."""
        others = () if chip % CHIPS_PER_SELECT else range(chip + 1, chip + CHIPS_PER_SELECT)
        return self.writes({(chip, Register.INTERFACE): adar1000.OUTPUT_ON}) + self.output_off(*others)

    def output_off(self, *chips: int) -> list[Frame]:
        return self.writes({(chip, Register.INTERFACE): 0 for chip in chips})

    def select(self, chip: int) -> int:
        return self._keys.chip_selects[chip // CHIPS_PER_SELECT]

    def label(self, chip: int) -> str:
        return f"The ADAR1000 at address {chip % CHIPS_PER_SELECT} of chip select {self.select(chip)}"


def mark_of(beam: Registers) -> int:
    """Return a digest of a beam for the scratchpad. It is never what a cleared or absent chip reads."""
    return 1 + zlib.crc32(bytes(beam[place] for place in sorted(beam))) % 254


def differences(expected: Registers, found: Registers) -> Registers:
    return {place: value for place, value in expected.items() if found[place] != value}
