"""The drivers for ADAR1000s under iiod. On the Phaser, a channel is an element as numbered on the kit."""

import math
import time
from collections.abc import Mapping
from typing import ClassVar

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Connect, Driver, Identity, Reading, Wiring
from drivers.chips import adar1000
from drivers.errors import DeviceError, SettingError
from drivers.link import LinkSettings
from drivers.phaser.board import Board
from drivers.phaser.iiod import Attribute, Client
from drivers.phaser.memory import BeamMemory, Entry
from drivers.phaser.settings import BoardSettings, IiodSettings, PhaserSettings
from drivers.phaser.values import STATES, STEP_DEG, Values, differences, number, states_shown, written

_SIMULATOR_NAME = "beamctl simulator"
_PIN_NOTICE = (
    "An ADAR1000 transmits or receives as its TR pin says, so it may face the other way than mode in "
    "[device]. Set that pin to suit, or clear tr_source to leave the choice to beamctl."
)


class IiodDriver(Driver):
    settings_type: ClassVar[type] = IiodSettings
    _name = "ADAR1000 board"

    def __init__(self, settings: BoardSettings, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        if max(wiring.channels) >= len(settings.ports):
            raise SettingError(
                f"The design uses channel {max(wiring.channels) + 1}, but the {self._name} has "
                f"{len(settings.ports)} elements. Correct elements in [array], or the channels in [device]."
            )
        self._settings = settings
        # For each element and code, the chip's state with the calibration added.
        self._states: list[tuple[int, ...]] = []
        for channel, states in zip(
            wiring.channels, fit.chip_states(wiring, adar1000.NAME, adar1000.BITS), strict=True
        ):
            offset = math.floor(settings.phase_cal_deg[channel] % 360 / STEP_DEG + 0.5)
            self._states.append(tuple((state + offset) % STATES for state in states))
        self._board: Board | None = None
        self._memory: BeamMemory | None = None
        self._held: tuple[tuple[float, ...], Codes] | None = None  # what this connection has seen set
        self._last_gain_codes: tuple[tuple[float, ...], dict[int, int]] | None = None
        self.notices = self._key_notices = fit.sense_notices(wiring, adar1000.NAME, adar1000.SENSE)

    @property
    def sets_amplitudes(self) -> bool:
        return True

    def open(self) -> Identity:
        self.close()
        client = Client(self.connect(LinkSettings.of(self._settings), None))
        try:
            context = client.context()
            board = Board(client, context, self._settings)
            self._memory = BeamMemory(board, self._entries) if self._settings.beam_memory else None
        except BaseException:
            client.link.close()
            raise
        self._board = board
        simulated = context.description == _SIMULATOR_NAME
        return Identity(
            f"{self._name}{' simulator' if simulated else ''} ({self._settings.law_name})", simulated
        )

    def check(self, table: BeamTable) -> None:
        self._gain_codes(table.amplitudes)
        for codes in table.beams:
            fit.check_codes(self.wiring, codes)
        self.notices = self._key_notices + self._settings.gain_notices(table.amplitudes)
        self._note_direction()

    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        fit.check_codes(self.wiring, codes)
        self._gain_codes(table.amplitudes)
        board = self._open_board()
        held, self._held = self._held, None
        if self._memory is not None:
            self._memory.switch(table, codes, was_running=held is not None)
        else:
            self._write(board, table, codes, has_gains=held is not None and held[0] == table.amplitudes)
        self._held = table.amplitudes, codes
        self._note_direction()
        if self._settings.settle_s:
            time.sleep(self._settings.settle_s)
        return Confidence.ACKNOWLEDGED  # a phase reads back from the kernel's memory, not from the chip

    def read(self, table: BeamTable) -> Reading:
        reading = self._read(self._open_board(), table)
        self._note_direction()
        return reading

    def close(self) -> None:
        board, self._board, self._held = self._board, None, None
        if board is not None:
            board.client.link.close()

    def _note_direction(self) -> None:
        others = tuple(notice for notice in self.notices if notice != _PIN_NOTICE)
        self.notices = (*others, _PIN_NOTICE) if self._board and self._board.follows_pin else others

    def _read(self, board: Board, table: BeamTable) -> Reading:
        if self._memory is not None:
            if (codes := self._memory.held_codes(table)) is None:
                self._held = None
            return Reading(codes, codes is not None, amplitudes=None if codes is None else table.amplitudes)
        gains = self._gains(board, table.amplitudes)
        phases = [board.attribute(channel, "phase") for channel in self.wiring.channels]
        held, self._held = self._held, None
        found = board.client.exchange(reads=[*board.signs, *gains, *phases])
        if not board.is_started(found):
            return Reading(None, amplitudes_match=False)
        amplitudes_match = not differences(found, gains)
        if amplitudes_match and held is not None and held[0] == table.amplitudes:
            self._held = held
        codes = self._codes([found[it] for it in phases], table, held[1] if held else None)
        amplitudes = [self._amplitude(board, channel, found) for channel in self.wiring.channels]
        return Reading(codes, amplitudes_match, amplitudes=fit.complete(amplitudes))

    def _open_board(self) -> Board:
        if self._board is None:
            raise DeviceError(f"The {self._name} is not open.")
        return self._board

    def _write(self, board: Board, table: BeamTable, codes: Codes, has_gains: bool) -> None:
        phases = {
            board.attribute(channel, "phase"): states[code]
            for channel, states, code in zip(self.wiring.channels, self._states, codes, strict=True)
        }
        # The chips stop when they lose power, so each switch asks whether they still run.
        expected = board.running | phases
        if has_gains and not differences(
            board.client.exchange(written(phases | board.latch), [*expected]), expected
        ):
            return
        gains = self._gains(board, table.amplitudes)
        found = board.client.exchange(reads=[*board.signs, *gains])
        if was_stopped := not board.is_started(found):
            board.start()
        lacking = gains if was_stopped or differences(found, gains) else {}
        board.write(lacking | phases | board.latch, board.essential | gains | phases)

    def _codes(self, shown: list[str], table: BeamTable, last_written: Codes | None) -> Codes | None:
        """A phase of 0 may be the last state. If the kernel misshows others, only a known beam settles it."""
        options = [
            [states.index(state) for state in states_shown(text) if state in states]
            for states, text in zip(self._states, shown, strict=True)
        ]
        fitting = {
            codes
            for codes in (last_written, *table.beams)
            if codes and all(code in option for code, option in zip(codes, options, strict=True))
        }
        if last_written in fitting:
            return last_written
        is_misshown = any(abs(math.remainder(number(text) or 0, STEP_DEG)) > 0.01 for text in shown)
        if is_misshown and any(len(option) > 1 for option in options):
            return fitting.pop() if len(fitting) == 1 else None
        return fit.complete([option[0] if option else None for option in options])

    def _gain_codes(self, amplitudes: tuple[float, ...]) -> dict[int, int]:
        """Return the gain code of each channel that is on."""
        if self._last_gain_codes is None or self._last_gain_codes[0] != amplitudes:
            fit.check_amplitudes(self.wiring, amplitudes)
            wired = enumerate(zip(self.wiring.channels, amplitudes, strict=True))
            codes = {channel: self._gain_code(channel, amplitude, at) for at, (channel, amplitude) in wired}
            self._last_gain_codes = amplitudes, {at: code for at, code in codes.items() if code is not None}
        return self._last_gain_codes[1]

    def _gain_code(self, channel: int, amplitude: float, element: int = 0) -> int | None:
        law, factor = self._settings, self._settings.gain_cal[channel]
        if law.is_curve:
            return law.gain_code(amplitude * factor, element)
        code = law.gain_code(amplitude, element)
        return None if code is None else int(code * factor)  # as the kit's scripts do

    def _gains(self, board: Board, amplitudes: tuple[float, ...]) -> Values:
        """Return every gain attribute. The other channels are muted, with their attenuators in."""
        codes = self._gain_codes(amplitudes)
        gains = {}
        for channel in board.channels:
            gains[board.attribute(channel, "attenuation")] = int(channel in codes)
            gains[board.attribute(channel, "hardwaregain")] = codes.get(channel, 0)
        return gains

    def _entries(self, amplitudes: tuple[float, ...], codes: Codes) -> list[Entry]:
        gains = self._gain_codes(amplitudes)
        wired = zip(self.wiring.channels, self._states, codes, strict=True)
        phases = {channel: states[code] for channel, states, code in wired}
        return [
            (int(at in gains), gains.get(at, 0), phases.get(at, 0)) for at in range(len(self._settings.ports))
        ]

    def _amplitude(self, board: Board, channel: int, found: Mapping[Attribute, str]) -> float | None:
        """Return an amplitude that would be set as this channel now is."""
        held, is_out = (
            number(found[board.attribute(channel, name)]) for name in ("hardwaregain", "attenuation")
        )
        if not is_out:
            return 0.0 if held == 0 else None
        law, factor = self._settings, self._settings.gain_cal[channel]
        if law.is_curve:
            return next(
                (min(it / factor, 1.0) for code, it in enumerate(law.amplitudes) if code == held), None
            )
        return next((it for code, it in enumerate(law.amplitudes) if int(code * factor) == held), None)


class PhaserDriver(IiodDriver):
    settings_type = PhaserSettings
    _name = "CN0566 Phaser"

    def __init__(self, settings: PhaserSettings, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        design_hz, notices = wiring.frequency_hz, []
        if any(settings.channel_cal_db):
            gains = " and ".join(f"{gain:.2f}" for gain in settings.channel_cal_db)
            notices.append(
                f"The kit's calibration adds {gains} dB to the SDR's two gains. beamctl does so when it "
                "reads the SDR; another program must do so itself."
            )
        if settings.source_hz and design_hz and abs(settings.source_hz[0] / design_hz - 1) > 0.01:
            notices.append(
                f"The kit measured its source at {settings.source_hz[0] / 1e9:.4g} GHz, but the design is "
                f"for {design_hz / 1e9:.5g} GHz. Correct frequency if you use that source."
            )
        self.notices = self._key_notices = (*self._key_notices, *notices)
