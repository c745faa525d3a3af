"""The table in the ADAR1000's beam memory, as far as the kernel's attributes reach it.

They show only the last entry that was saved on each chip. So every switch ends by saving a seal: a digest
of the table and the beam. While it is the last entry, no program has saved or fetched another.
"""

import zlib
from collections.abc import Callable, Mapping

from drivers.base import BeamTable, Codes
from drivers.chips.adar1000 import CHANNELS, POSITIONS
from drivers.phaser.board import Board
from drivers.phaser.iiod import Attribute
from drivers.phaser.values import STATES, differences, number, phase_text, states_shown

Entry = tuple[int, int, int]  # 1 if the attenuator is out, the gain code, and the phase state
Entries = Callable[[tuple[float, ...], Codes], list[Entry]]  # for each of the board's channels

_SEAL = POSITIONS - 1
_SPARE = POSITIONS - 2  # for codes that are not among the beams before it
_BROKEN: Entry = (0, 0, 0)


class BeamMemory:
    def __init__(self, board: Board, entries: Entries) -> None:
        self._board, self._entries = board, entries
        self._spare: Codes | None = None
        self._digest: tuple[BeamTable | None, int] = (None, 0)
        saves = [board.attribute(channel, "beam_pos_save") for channel in board.channels]
        # A chip shows one entry at a time, so each round saves one channel of every chip.
        self._rounds = [
            {channel: it for channel, it in enumerate(saves) if it.channel == f"voltage{index}"}
            for index in range(CHANNELS)
        ]
        self._seals = list(self._rounds[0].values())
        self._fetch = f"static_{board.side}_beam_pos_load"
        self._positions = list(board.named({self._fetch: 0}))
        self._clocks = board.named({"gen_clk_cycles": 1})
        board.require([*saves, *self._positions, *self._clocks])

    def held_codes(self, table: BeamTable) -> Codes | None:
        """Return the beam that was loaded, if the chips run and their memory still holds this table."""
        board = self._board
        found = board.client.exchange(reads=[*board.signs, *self._positions, *self._seals])
        return self._sealed_codes(table, found) if board.is_started(found) else None

    def switch(self, table: BeamTable, codes: Codes, was_running: bool) -> None:
        board, stored = self._board, table.beams[:_SPARE]
        if not self._is_intact(table, was_running):
            self._save(_SEAL, dict.fromkeys(self._seals, _BROKEN))
            if not board.is_started(board.client.exchange(reads=board.signs)):
                board.start()
            for position, beam in enumerate(stored):
                self._save_beam(position, table, beam)
        position = stored.index(codes) if codes in stored else _SPARE
        if position == _SPARE:
            self._save_beam(position, table, codes)
            self._spare = codes
        fetches = board.named({self._fetch: position})
        board.write(fetches | self._clocks, fetches)
        board.write(board.latch, board.running)
        self._save(_SEAL, dict.fromkeys(self._seals, self._seal(table, codes)))

    def _is_intact(self, table: BeamTable, was_running: bool) -> bool:
        """After a switch that succeeded, a few attributes show a loss of power or another program."""
        if not was_running:
            return self.held_codes(table) is not None
        running = self._board.running | self._board.named({"beam_mem_enable": 1})
        found = self._board.client.exchange(reads=[*running, *self._positions, *self._seals])
        return not differences(found, running) and self._sealed_codes(table, found) is not None

    def _sealed_codes(self, table: BeamTable, found: Mapping[Attribute, str]) -> Codes | None:
        positions = {number(found[it]) for it in self._positions}
        if len(positions) > 1:
            return None
        stored: dict[float | None, Codes | None] = dict(enumerate(table.beams[:_SPARE]))
        codes = (stored | {_SPARE: self._spare}).get(positions.pop())
        if codes is None or not all(_shows(found[it], _SEAL, self._seal(table, codes)) for it in self._seals):
            return None
        return codes

    def _save_beam(self, position: int, table: BeamTable, codes: Codes) -> None:
        entries = self._entries(table.amplitudes, codes)
        for saves in self._rounds:
            self._save(position, {it: entries[channel] for channel, it in saves.items()})

    def _save(self, position: int, entries: Mapping[Attribute, Entry]) -> None:
        writes = [
            (it, f"{position}, {is_out}, {gain}, {phase_text(state)}")
            for it, (is_out, gain, state) in entries.items()
        ]
        found = self._board.client.exchange(writes, [*entries])
        for attribute, entry in entries.items():
            if not _shows(found[attribute], position, entry):
                raise self._board.not_kept(attribute)

    def _seal(self, table: BeamTable, codes: Codes) -> Entry:
        if self._digest[0] is not table:
            contents = [self._entries(table.amplitudes, beam) for beam in table.beams[:_SPARE]]
            self._digest = table, zlib.crc32(repr(contents).encode())
        digest = zlib.crc32(repr(self._entries(table.amplitudes, codes)).encode(), self._digest[1])
        return digest & 1, digest >> 1 & 0x7F, 1 + (digest >> 8) % (STATES - 2)  # never a phase shown as 0


def _shows(text: str, position: int, entry: Entry) -> bool:
    *whole, phase = (part.strip() for part in text.split(","))
    return [*map(number, whole)] == [position, *entry[:2]] and entry[2] in states_shown(phase)
