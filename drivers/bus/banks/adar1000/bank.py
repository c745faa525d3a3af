"""ADAR1000 chips on a bus: start-up, verified writes, and read-back.

A read shows a register's pending value, not the applied one. So the scratchpad is cleared before any
write, and given a digest of the beam after the load: without that mark, the registers prove nothing.
"""

from drivers.base import BeamTable, Codes, Confidence, Reading, Wiring
from drivers.bus.bank import Bank
from drivers.bus.banks.adar1000.access import Access
from drivers.bus.banks.adar1000.encoder import Encoder, Registers, differences, mark_of
from drivers.bus.banks.adar1000.keys import AdarKeys
from drivers.bus.banks.adar1000.memory import BeamMemory, position_of
from drivers.bus.frames import Bus, Frame
from drivers.chips import adar1000
from drivers.chips.adar1000 import POSITIONS, Register
from drivers.errors import DeviceError, NothingWritten, SettingError

_PROBES = (0xA5, 0x5A)
_NOT_COMPARED = (Register.REGULATOR_TRIM, Register.REGULATOR_CONTROL, Register.LOAD, Register.SCRATCHPAD)
_RESET_NOTICE = (
    "reset = true takes the gates of outside amplifiers to 0 V, which turns depletion-mode ones fully on, "
    "on every ADAR1000 of a chip select. Turn their drain supply off before the first switch."
)
_NO_BIAS_NOTICE = (
    "After a loss of power an ADAR1000 holds the gates of outside amplifiers at 0 V, and the next switch "
    "starts it transmitting. If the board has any, give their bias as registers in [device]."
)


class AdarBank(Bank):
    keys_type = AdarKeys
    name = adar1000.NAME
    sense = adar1000.SENSE
    sets_amplitudes = True
    longest_frame = 3

    _access: Access  # these three are of one connection
    _memory: BeamMemory
    _amplitudes: tuple[float, ...] | None  # of the last switch, if it succeeded

    def __init__(self, keys: AdarKeys, wiring: Wiring) -> None:
        self._keys = keys
        self._encoder = encoder = Encoder(keys, wiring)
        self._any_codes = (0,) * len(wiring.channels)
        compared = {at: value for at, value in encoder.startup.items() if at not in _NOT_COMPARED}
        self._running = encoder.on_every_chip(compared)
        self.selects = encoder.selects

    @staticmethod
    def chips() -> list[str]:
        return ["adar1000"]

    @property
    def description(self) -> str:
        return f"{self.name} ({self._keys.law_name})"

    def notices(self, amplitudes: tuple[float, ...] = ()) -> tuple[str, ...]:
        keys = self._keys
        hazards = {_RESET_NOTICE: keys.reset, _NO_BIAS_NOTICE: keys.mode == "tx" and not keys.registers}
        return (*(notice for notice, applies in hazards.items() if applies), *keys.gain_notices(amplitudes))

    def startup_frames(self) -> list[Frame]:
        return self._encoder.startup_frames()

    def check(self, table: BeamTable) -> None:
        self._encoder.gains(table.amplitudes)

    def table_frames(self, table: BeamTable) -> list[Frame]:
        encoder = self._encoder
        if not self._keys.beam_memory:
            return encoder.writes(encoder.gains(table.amplitudes))
        if len(table.beams) > POSITIONS:
            raise SettingError(
                f"The design has {len(table.beams)} beams, but the {self.name}'s memory holds {POSITIONS}. "
                "Use fewer, or remove beam_memory from [device]."
            )
        beams = (encoder.beam(table.amplitudes, codes) for codes in table.beams)
        return [frame for at, beam in enumerate(beams) for frame in encoder.writes(encoder.stored(beam, at))]

    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
        encoder = self._encoder
        if self._keys.beam_memory:
            return encoder.fetch_frames(position_of(table, codes)) + encoder.load_frames()
        return encoder.writes(encoder.phases(codes)) + encoder.load_frames()

    def attach(self, bus: Bus) -> None:
        encoder = self._encoder
        self._access = access = Access(bus, encoder)
        self._memory, self._amplitudes = BeamMemory(access, encoder), None
        if not self._keys.read_back:
            return
        # A connection that was cut short may have left a chip driving the data line.
        quiet = encoder.output_off(*{chip - chip % adar1000.CHIPS_PER_SELECT for chip in encoder.chips})
        before = access.read(self._marks(0), quiet)
        for probe in _PROBES:
            found = access.read(before, encoder.to_all(Register.SCRATCHPAD, probe))
            for chip, _ in differences(self._marks(probe), found):
                bus.transfer(encoder.writes(before))
                raise NothingWritten(
                    f"{encoder.label(chip)} does not answer on {bus.link.address}. The beam was not changed. "
                    "Check its power, address pins and SDO line; if SDO is not wired, set read_back = false."
                )
        bus.transfer(encoder.writes(before))

    def apply(self, bus: Bus, table: BeamTable, codes: Codes) -> Confidence:
        self.check(table)
        held, self._amplitudes = self._amplitudes, None
        if self._keys.beam_memory:
            confidence = self._recall(table, codes, is_running=held is not None)
        elif self._keys.read_back:
            confidence = self._write_verified(table, codes, has_gains=held == table.amplitudes)
        else:
            frames = self.startup_frames() if held is None else []
            frames += [] if held == table.amplitudes else self.table_frames(table)
            bus.transfer(frames + self.beam_frames(table, codes))
            confidence = Confidence.SENT
        self._amplitudes = table.amplitudes
        return confidence

    def read(self, bus: Bus, table: BeamTable) -> Reading | None:
        if not self._keys.read_back:
            return super().read(bus, table)
        if (beam := self._loaded_beam(self._encoder.beam(table.amplitudes, self._any_codes))) is None:
            self._amplitudes = None
            self._memory.forget()
            return Reading(None, amplitudes_match=False)
        return Reading(
            self._encoder.codes_in(beam),
            amplitudes_match=not differences(self._encoder.gains(table.amplitudes), beam),
            amplitudes=self._encoder.amplitudes_in(beam),
            confidence=Confidence.READ_BACK,
        )

    def _loaded_beam(self, like: Registers) -> Registers | None:
        """Return the gain and phase registers, if the chips run and it is these that were loaded."""
        encoder, marks = self._encoder, self._marks(0)
        pending = encoder.on_every_chip({encoder.path.fetch: 0}) if self._keys.beam_memory else like
        found = self._access.read([*self._running, *marks, *pending])
        if differences(self._running, found):
            return None
        if not self._keys.beam_memory:
            beam = {place: found[place] for place in like}
        elif (position := self._memory.fetched_position(found)) is not None:
            beam = self._memory.read(position, like)
        else:
            return None
        return None if differences(self._marks(mark_of(beam)), found) else beam

    def _write_verified(self, table: BeamTable, codes: Codes, has_gains: bool) -> Confidence:
        """Load only what has been read back, so that a damaged write never reaches the outputs."""
        encoder, access = self._encoder, self._access
        gains, phases = encoder.gains(table.amplitudes), encoder.phases(codes)
        unmark = encoder.to_all(Register.SCRATCHPAD, 0)
        expected = self._running_at(encoder.path.enables) | gains | phases
        if not has_gains or differences(expected, access.read(expected, unmark + encoder.writes(phases))):
            found = access.read(self._running | gains)
            frames = self.startup_frames() if differences(self._running, found) else []
            if frames or differences(gains, found):
                frames += encoder.writes(gains)
            expected |= self._running_at(*encoder.own_startup)
            access.expect(expected, unmark + frames + encoder.writes(phases))
        return self._load(gains | phases)

    def _recall(self, table: BeamTable, codes: Codes, is_running: bool) -> Confidence:
        encoder, access, memory = self._encoder, self._access, self._memory
        position, beam = position_of(table, codes), encoder.beam(table.amplitudes, codes)
        # Where another program can write to the memory, each switch reads its position again.
        if is_running and memory.holds(position, beam) and not access.bus.is_shared:
            if memory.recall(position):
                return Confidence.ACKNOWLEDGED
            memory.forget()
        found = access.read(self._running, encoder.to_all(Register.SCRATCHPAD, 0))
        if differences(self._running, found):
            memory.forget()
            access.expect(self._running_at(*encoder.own_startup), self.startup_frames())
        memory.store(table, codes)
        found = access.read(encoder.on_every_chip({encoder.path.fetch: 0}), encoder.fetch_frames(position))
        if memory.fetched_position(found) != position:
            raise DeviceError(
                f"The {self.name}s on {access.bus.link.address} do not fetch position {position} of their "
                "beam memory. Check the wiring, or remove beam_memory from [device]."
            )
        return self._load(beam)

    def _load(self, beam: Registers) -> Confidence:
        """No register shows that a load has arrived, and serprog has no checksum, so it is sent twice."""
        encoder, mark = self._encoder, mark_of(beam)
        frames = 2 * encoder.load_frames() + encoder.to_all(Register.SCRATCHPAD, mark)
        self._access.expect(
            self._marks(mark) | self._running_at(encoder.path.enables, Register.MEMORY), frames
        )
        return Confidence.READ_BACK

    def _marks(self, value: int) -> Registers:
        return self._encoder.on_every_chip({Register.SCRATCHPAD: value})

    def _running_at(self, *addresses: int) -> Registers:
        return {place: value for place, value in self._running.items() if place[1] in addresses}
