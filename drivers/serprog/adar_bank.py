"""ADAR1000 chips on a bridge: start-up, verified writes, and read-back.

A read shows a register's pending value, not the applied one. So the scratchpad is cleared before
any write and set to LOADED after the load: without that mark, the registers prove nothing.
"""

from collections.abc import Iterable

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Reading, Wiring
from drivers.chips import adar1000
from drivers.chips.adar1000 import ALL_CHIPS, ATTENUATOR_OUT, CHANNELS, CHIPS_PER_SELECT, Register
from drivers.errors import DeviceError, NothingWritten, SettingError
from drivers.serprog.bank import Bank
from drivers.serprog.bridge import Bridge, Frame
from drivers.serprog.settings import SerprogSettings

LOADED = 0xB3
_PROBES = (0xA5, 0x5A)
_NOT_COMPARED = (Register.REGULATOR_TRIM, Register.REGULATOR_CONTROL, Register.LOAD, Register.SCRATCHPAD)

Place = tuple[int, int]  # a chip, counted on across chip selects, and an address in it
Registers = dict[Place, int]


class AdarBank(Bank):
    name = adar1000.NAME
    sense = adar1000.SENSE
    sets_amplitudes = True
    longest_frame = 3

    def __init__(self, settings: SerprogSettings, wiring: Wiring) -> None:
        size = CHANNELS * CHIPS_PER_SELECT
        if max(wiring.channels) >= size * len(settings.chip_selects):
            raise SettingError(
                f"The design uses channel {max(wiring.channels) + 1}, but a chip select reaches {size} "
                f"ADAR1000 channels. Use fewer elements, or list more numbers in chip_selects."
            )
        self._settings = settings
        self._path = adar1000.PATHS[settings.mode]
        self._wired = [divmod(channel, CHANNELS) for channel in wiring.channels]
        self._chips = sorted({chip for chip, _ in self._wired})
        self._states = fit.chip_states(wiring, self.name, adar1000.BITS)
        startup = self._path.startup() | {pair[0]: pair[1] for pair in settings.registers}
        startup[Register.SWITCHES] = startup.pop(Register.SWITCHES)  # turn on after any outside bias is set
        self._startup = {(chip, at): value for chip in self._chips for at, value in startup.items()}
        self._running = {
            place: value for place, value in self._startup.items() if place[1] not in _NOT_COMPARED
        }
        self._marks = {(chip, int(Register.SCRATCHPAD)): LOADED for chip in self._chips}
        self._held: tuple[tuple[float, ...], Registers] | None = None  # amplitudes, and their registers
        self.selects = tuple(dict.fromkeys(map(self._select, self._chips)))

    def startup_frames(self) -> list[Frame]:
        reset = [
            self._write_frame(chip, Register.INTERFACE, adar1000.SOFT_RESET) for chip in self._chips
        ]  # chip 0 first, since its reset reaches the others
        return reset + self._writes(self._startup)

    def amplitude_frames(self, amplitudes: tuple[float, ...]) -> list[Frame]:
        return self._writes(self._gains(amplitudes))

    def beam_frames(self, amplitudes: tuple[float, ...], codes: Codes) -> list[Frame]:
        return self._writes(self._phases(codes)) + self._to_all(Register.LOAD, self._path.load)

    def attach(self, bridge: Bridge) -> None:
        self._held = None
        if not self._settings.read_back:
            return
        before = self._read(bridge, self._marks)
        for probe in _PROBES:
            bridge.transfer(self._to_all(Register.SCRATCHPAD, probe))
            for (chip, _), value in self._read(bridge, self._marks).items():
                if value != probe:
                    bridge.transfer(self._writes(before))
                    raise NothingWritten(
                        f"{self._label(chip)} does not answer on {bridge.link.address}. The beam was not "
                        "changed. Check its power, address pins and SDO line; if SDO is not wired, set "
                        "read_back = false."
                    )
        bridge.transfer(self._writes(before))

    def apply(self, bridge: Bridge, amplitudes: tuple[float, ...], codes: Codes) -> Confidence:
        held, self._held = self._held, None
        is_prepared = held is not None and held[0] == amplitudes
        gains = held[1] if held is not None and is_prepared else self._gains(amplitudes)
        if self._settings.read_back:
            self._write_verified(bridge, gains, self._phases(codes), is_prepared)
        else:
            frames = self.startup_frames() if held is None else []
            frames += [] if is_prepared else self._writes(gains)
            bridge.transfer(frames + self.beam_frames(amplitudes, codes))
        self._held = amplitudes, gains
        return Confidence.READ_BACK if self._settings.read_back else Confidence.SENT

    def read(self, bridge: Bridge, table: BeamTable) -> Reading | None:
        if not self._settings.read_back:
            bridge.ping()
            return None
        wanted = self._gains(table.amplitudes)
        signs = self._running | self._marks
        found = self._read(bridge, [*signs, *wanted, *self._phases((0,) * len(self._wired))])
        if _differences(signs, found):
            self._held = None
            return Reading(None, amplitudes_match=False)
        codes = [self._code(element, found) for element in range(len(self._wired))]
        gains = [found[chip, self._path.gain + channel] for chip, channel in self._wired]
        is_on_law = all(gain == 0 or gain & ATTENUATOR_OUT for gain in gains)
        law = self._settings.amplitudes
        return Reading(
            fit.complete(codes),
            amplitudes_match=not _differences(wanted, found),
            amplitudes=tuple(law[gain & 0x7F] if gain else 0.0 for gain in gains) if is_on_law else None,
            confidence=Confidence.READ_BACK,
        )

    def _write_verified(self, bridge: Bridge, gains: Registers, phases: Registers, is_prepared: bool) -> None:
        """Load only what has been read back, so that a damaged write never reaches the outputs."""
        enables = {place: value for place, value in self._running.items() if place[1] == self._path.enables}
        unmark = self._to_all(Register.SCRATCHPAD, 0)
        expected = enables | gains | phases
        if not is_prepared or _differences(
            expected, self._read(bridge, expected, unmark + self._writes(phases))
        ):
            found = self._read(bridge, self._running | gains)
            frames = self.startup_frames() if _differences(self._running, found) else []
            if frames or _differences(gains, found):
                frames += self._writes(gains)
            startup = self._path.startup()
            expected |= {place: value for place, value in self._running.items() if place[1] in startup}
            self._expect(bridge, expected, unmark + frames + self._writes(phases))
        load = self._to_all(Register.LOAD, self._path.load) + self._to_all(Register.SCRATCHPAD, LOADED)
        self._expect(bridge, self._marks | enables, load)

    def _expect(self, bridge: Bridge, expected: Registers, after: list[Frame]) -> None:
        found = self._read(bridge, expected, after)
        if wrong := _differences(expected, found):
            chip, address = place = wrong[0]
            raise DeviceError(
                f"{self._label(chip)} on {bridge.link.address} reads {found[place]:02X} from register "
                f"{address:03X} after {expected[place]:02X} was written. The array's state is unknown. "
                "Check the wiring, or lower spi_hz."
            )

    def _read(self, bridge: Bridge, places: Iterable[Place], after: Iterable[Frame] = ()) -> Registers:
        ordered = sorted(places)
        frames = list(after)
        for chip in self._chips:
            select, address = self._select(chip), chip % CHIPS_PER_SELECT
            frames.append(self._write_frame(chip, Register.INTERFACE, adar1000.OUTPUT_ON))
            if address == 0:  # that reached the others too, the design's or not
                frames += [self._write_frame(chip + other, Register.INTERFACE, 0) for other in (1, 2, 3)]
            frames += [
                Frame(adar1000.read_access(address, at), select, 1) for of, at in ordered if of == chip
            ]
            frames.append(self._write_frame(chip, Register.INTERFACE, 0))
        return dict(zip(ordered, bridge.transfer(frames), strict=True))

    def _gains(self, amplitudes: tuple[float, ...]) -> Registers:
        """Return every gain register. Channels with no element, or amplitude 0, are muted."""
        gains = {(chip, self._path.gain + channel): 0 for chip in self._chips for channel in range(CHANNELS)}
        for element, ((chip, channel), amplitude) in enumerate(zip(self._wired, amplitudes, strict=True)):
            code = self._settings.gain_code(amplitude, element)
            if code is not None:
                gains[chip, self._path.gain + channel] = ATTENUATOR_OUT | code
        return gains

    def _phases(self, codes: Codes) -> Registers:
        return {
            (chip, address): value
            for (chip, channel), states, code in sorted(zip(self._wired, self._states, codes, strict=True))
            for address, value in self._path.phase_registers(channel, states[code]).items()
        }

    def _code(self, element: int, found: Registers) -> int | None:
        chip, channel = self._wired[element]
        address = self._path.phase + 2 * channel
        pair = found[chip, address], found[chip, address + 1]
        states = self._states[element]
        return next(
            (code for code, state in enumerate(states) if adar1000.PHASE_REGISTERS[state] == pair), None
        )

    def _writes(self, registers: Registers) -> list[Frame]:
        return [self._write_frame(chip, address, value) for (chip, address), value in registers.items()]

    def _write_frame(self, chip: int, address: int, value: int) -> Frame:
        return Frame(adar1000.write_access(chip % CHIPS_PER_SELECT, address, value), self._select(chip))

    def _to_all(self, address: int, value: int) -> list[Frame]:
        return [
            Frame(adar1000.write_access(0, ALL_CHIPS | address, value), select) for select in self.selects
        ]

    def _select(self, chip: int) -> int:
        return self._settings.chip_selects[chip // CHIPS_PER_SELECT]

    def _label(self, chip: int) -> str:
        return f"The ADAR1000 at address {chip % CHIPS_PER_SELECT} of chip select {self._select(chip)}"


def _differences(expected: Registers, found: Registers) -> list[Place]:
    return [place for place, value in expected.items() if found[place] != value]
