"""The table in the ADAR1000's beam memory: where each beam goes, and what has been read back."""

from drivers.base import BeamTable, Codes
from drivers.bus.banks.adar1000.access import Access
from drivers.bus.banks.adar1000.encoder import Encoder, Registers, mark_of
from drivers.chips.adar1000 import FETCH, POSITIONS, Register


def position_of(table: BeamTable, codes: Codes) -> int:
    """Codes that are not among the first 121 beams take turns in the last position."""
    stored = table.beams[:POSITIONS]
    return stored.index(codes) if codes in stored else POSITIONS - 1


class BeamMemory:
    """What one connection knows. Nothing counts as stored until it has been read from the chips."""

    def __init__(self, access: Access, encoder: Encoder) -> None:
        self._access, self._encoder = access, encoder
        self._known: dict[int, Registers] = {}
        # One chip on each select. Not chip 0 if there is another, since it takes more frames to read.
        self._witnesses = list({encoder.select(chip): chip for chip in encoder.chips}.values())

    def forget(self) -> None:
        self._known.clear()

    def holds(self, position: int, beam: Registers) -> bool:
        return self._known.get(position) == beam

    def store(self, table: BeamTable, codes: Codes) -> None:
        """Read one beam's position back. If the memory lacks a beam of the table, load all the table."""
        position = position_of(table, codes)
        was_known = position in self._known
        was_lacking = self._mend(position, self._encoder.beam(table.amplitudes, codes))
        if was_lacking and codes in table.beams[:POSITIONS] and not was_known:
            for other, other_codes in enumerate(table.beams[:POSITIONS]):
                beam = self._encoder.beam(table.amplitudes, other_codes)
                if other != position and not self.holds(other, beam):
                    self._mend(other, beam)

    def recall(self, position: int) -> bool:
        """Fetch and load, reading one chip on each select. Return False if it was not as it was left.

        Every frame goes to all chips at once, so one chip shows a damaged frame or a loss of power.
        """
        encoder, bus, witnesses = self._encoder, self._access.bus, self._witnesses
        running = encoder.startup[Register.MEMORY]
        controls = [(chip, int(Register.MEMORY)) for chip in witnesses]
        frames = encoder.to_all(Register.SCRATCHPAD, 0) + encoder.fetch_frames(position)
        frames += [frame for chip in witnesses for frame in encoder.output_on(chip)]
        fetches = [(chip, encoder.path.fetch) for chip in witnesses]
        found = bus.transfer(frames + encoder.reads(controls + fetches))
        if set(found[: len(controls)]) != {running} or {it & ~FETCH for it in found[len(controls) :]} != {
            position
        }:
            bus.transfer(encoder.output_off(*witnesses))
            return False
        frames = 2 * encoder.load_frames() + encoder.to_all(
            Register.SCRATCHPAD, mark_of(self._known[position])
        )
        return set(bus.transfer(frames + encoder.reads(controls) + encoder.output_off(*witnesses))) == {
            running
        }

    def fetched_position(self, found: Registers) -> int | None:
        """Return the position that all chips have fetched, from a reading of their fetch registers."""
        positions = {found[chip, self._encoder.path.fetch] & ~FETCH for chip in self._encoder.chips}
        return min(positions) if len(positions) == 1 and min(positions) < POSITIONS else None

    def read(self, position: int, like: Registers) -> Registers:
        """Return the registers of `like` as a position holds them."""
        places = self._encoder.stored(like, position)
        found = self._access.read(places)
        beam = {register: found[place] for register, place in zip(like, places, strict=True)}
        if self._known.get(position, beam) != beam:
            self.forget()
        return beam

    def _mend(self, position: int, beam: Registers) -> bool:
        self._known.pop(position, None)
        was_lacking = self._access.mend(self._encoder.stored(beam, position))
        self._known[position] = beam
        return was_lacking
