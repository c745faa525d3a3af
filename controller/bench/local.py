"""The bench whose device this process owns."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from controller.bench.base import BenchBase
from controller.bench.beams import Beams, Target
from controller.bench.interface import BenchState
from controller.bench.port import Port
from controller.bench.wiring import Offsets, beam_table, naming_file, same_hardware
from controller.errors import DeviceError, InputError
from controller.project import Project
from drivers.base import BeamTable, Confidence, Reading
from drivers.errors import ReplyTimeout

POLL_S = 0.5  # how long a watched link may lie idle, or stay down, before it is tried
TICK_S = 0.1  # a write that lasts longer shows as "unknown" until it ends

# Hears each "switch" that was asked for, and each "restore", with the state or the error that came of it.
Recorder = Callable[[str, Target, BenchState | Exception], None]

Result = TypeVar("Result")

OTHER_AMPLITUDES_NOTICE = "The device holds other amplitudes than the table's. The next switch sets them."


class LocalBench(BenchBase):
    """Names a beam only while the device is known to hold it.

    It writes only when told to, unless it watches: then it also puts back what the device has lost.
    """

    def __init__(self, project: Project, port: Port, recorder: Recorder | None = None) -> None:
        super().__init__(project, BenchState(address=port.address, simulated=port.simulated))
        self._port = port
        self._record: Recorder = recorder or (lambda event, target, state: None)
        self._prepare_table(beam_table(project))
        self._target: Target | None = None  # what the device was last known to hold
        self._confidence = Confidence.SENT  # of the target; a later reading can't raise it
        self._in_doubt = False  # since a failure, no reading counts until the whole state is written again
        self._driver_misled = False  # the device has lost what the driver believes it wrote
        self._is_silent = False  # the last attempt to reach the device timed out
        self._gave_up_at = -float("inf")  # when a command last waited in vain for it
        self._writing_since: float | None = None
        self._idle_since = -float("inf")

    def refresh(self) -> BenchState:
        with self._in_turn():
            if not self._in_doubt or self._target is None or not self._watching:
                self._read()
            if self._watching and self._target is not None and (self._in_doubt or self._driver_misled):
                self._record("restore", self._target, self._write(self._target, verify=True))
            return self.state

    def replace_project(self, project: Project) -> BenchState:
        with self._in_turn():
            table = beam_table(project)
            if not same_hardware(project.source, self.project.source):
                port = self._port.for_source(project.source)
                self._port.close()
                self._port = port
            elif self._port.identity is not None:
                with naming_file(project.source):
                    self._port.driver.check(table)
            self._feed.publish(self._unknown())
            self._beams = Beams(project)
            self._prepare_table(table)
            self._target = self._beams.carried_over(self._target)
            return self._read() if self._target is None else self._hold(self._target)

    def close(self) -> None:
        self._closed.set()
        with self._turn:
            self._port.close()

    def _prepare_table(self, table: BeamTable) -> None:
        self._table = self._other_table = table
        self._checked_table: BeamTable | None = None
        self._offsets = Offsets(self.project.source)

    def _talk(self, exchange: Callable[[], Result]) -> Result:
        """Open the link if need be. Whatever goes wrong, Ctrl-C included, leaves the state unknown."""
        try:
            if self._port.identity is None:
                self._checked_table = None
                self._port.open()
                self._is_silent = False
            with naming_file(self.project.source):
                return exchange()
        except BaseException as error:
            wrote = self._writing_since is not None
            self._writing_since = None
            self._in_doubt |= wrote or self._target is not None
            self._is_silent = isinstance(error, ReplyTimeout)
            self._port.disconnect()
            message = _with_state(error, self._in_doubt)
            self._feed.publish(replace(self._unknown(), link="down", error=message))
            if isinstance(error, DeviceError | OSError):
                raise DeviceError(message) from error
            raise
        finally:
            self._idle_since = time.monotonic()

    @property
    def _is_awaited(self) -> bool:
        """Whether the watcher is calling a silent device. It gives one time to boot, which takes long."""
        return self._watching and self._is_silent and not self._closed.is_set()

    def _command(self, target: Callable[[], Target]) -> BenchState:
        """Wait one time-out for a silent device to come back, and none if another command just has."""
        now = time.monotonic()
        is_patient = now - self._gave_up_at > TICK_S
        deadline = now + (self._port.timeout_s if is_patient else 0.0)
        while not self._is_awaited or time.monotonic() < deadline:
            if self._is_awaited:
                self._closed.wait(TICK_S / 4)
            elif self._turn.acquire(timeout=TICK_S):
                try:
                    if not self._is_awaited:
                        return super()._command(target)
                finally:
                    self._turn.release()
        if is_patient:
            self._gave_up_at = time.monotonic()
        error = DeviceError(self.state.error or f"{self._port.address} is silent.")
        self._record("switch", target(), error)
        raise error

    def _hold(self, target: Target) -> BenchState:
        try:
            state = self._write_or_reconnect(target)
        except Exception as error:
            self._record("switch", target, error)
            raise
        self._record("switch", target, state)
        return state

    def _write_or_reconnect(self, target: Target) -> BenchState:
        if self._port.identity is not None and not self._driver_misled:
            # The device may have restarted since the last command; a new link gets one more try.
            try:
                return self._write(target)
            except DeviceError:
                if self._is_awaited:
                    raise
        return self._write(target)

    def _write(self, target: Target, verify: bool = False) -> BenchState:
        if self._driver_misled:
            self._feed.publish(self._unknown())
            self._port.disconnect()
            self._driver_misled = False
        table = self._table_for(target)
        if self._port.identity is None:
            self._talk(lambda: None)
        self._check(table, target)
        confidence, switch_ms = self._talk(lambda: self._send(table, target, verify))
        self._target, self._confidence, self._in_doubt = target, confidence, False
        return self._feed.publish(self._holding(target, confidence, switch_ms))

    def _send(self, table: BeamTable, target: Target, verify: bool) -> tuple[Confidence, float]:
        driver = self._port.driver
        self._writing_since = started = time.perf_counter()
        if target.beam is None:
            confidence = driver.apply(table, self._offsets.add(target.codes))
        else:
            confidence = driver.switch(table, self._beams.index[target.beam])
        switch_ms = round((time.perf_counter() - started) * 1000, 4)
        if verify and (reading := driver.read(table)) is not None and not self._shows(reading, target):
            raise DeviceError(f"{self._port.address} does not keep what is written to it.")
        self._writing_since = None
        return confidence, switch_ms

    def _check(self, table: BeamTable, target: Target) -> None:
        """A refusal comes before any write, so it leaves the link and what is known as they are."""
        if table is self._checked_table:
            return
        try:
            with naming_file(self.project.source):
                self._port.driver.check(table)
        except (InputError, DeviceError):
            if target is self._target:
                self._target = None  # or it would be restored for ever
            raise
        self._checked_table = table

    def _read(self) -> BenchState:
        target = self._target
        table = self._table if target is None else self._table_for(target)
        reading = self._talk(lambda: self._port.driver.read(table))
        if self._in_doubt or (reading is None and target is None):
            return self._feed.publish(self._unknown())
        if reading is None:
            return self.state  # it still answers, and nothing says that it has changed
        if target is not None and self._shows(reading, target):
            return self._feed.publish(self._holding(target, self._confidence))
        self._driver_misled |= target is not None
        return self._feed.publish(self._learn(reading))

    def _learn(self, reading: Reading) -> BenchState:
        """Describe a state that this bench did not write."""
        if reading.codes is None:
            return self._unknown()
        codes = self._offsets.remove(reading.codes)
        state = replace(self._unknown(), codes=codes, confidence=reading.confidence.value)
        if not reading.amplitudes_match:
            return replace(
                state, amplitudes=reading.amplitudes, notices=(*state.notices, OTHER_AMPLITUDES_NOTICE)
            )
        if self._target is not None and self._target.amplitudes != self._beams.amplitudes:
            return state
        names = self._beams.names
        stated = names[reading.beam] if reading.beam is not None and reading.beam < len(names) else None
        found = Target(codes, self._beams.amplitudes, self._beams.name_of(codes, stated))
        if self._target is None and found.beam is not None:
            self._target, self._confidence = found, reading.confidence
        return self._holding(found, reading.confidence)

    def _shows(self, reading: Reading, target: Target) -> bool:
        return reading.amplitudes_match and reading.codes == self._offsets.add(target.codes)

    def _table_for(self, target: Target) -> BeamTable:
        """Keep one object for each set of amplitudes, so that the driver loads it only once."""
        if target.amplitudes == self._table.amplitudes:
            return self._table
        if target.amplitudes != self._other_table.amplitudes:
            self._other_table = BeamTable(target.amplitudes, ())
        return self._other_table

    def _unknown(self) -> BenchState:
        return self._holding(None, None)

    def _holding(
        self, target: Target | None, confidence: Confidence | None, switch_ms: float | None = None
    ) -> BenchState:
        port, last = self._port, self.state
        if (identity := port.identity) is None:
            return last.as_unknown()
        sets_amplitudes = port.driver.sets_amplitudes
        return BenchState(
            link="up",
            beam=target.beam if target else None,
            codes=target.codes if target else None,
            amplitudes=target.amplitudes if target and sets_amplitudes else None,
            steered=target.steered if target else None,
            confidence=confidence.value if confidence else "unknown",
            device=identity.description,
            address=port.address,
            simulated=port.simulated,
            switch_ms=last.switch_ms if switch_ms is None else switch_ms,
            notices=(
                *self._beams.feed_notices(sets_amplitudes),
                *self._offsets.notices,
                *port.driver.notices,
            ),
            sets_amplitudes=sets_amplitudes,
            revision=last.revision + 1,  # spares the feed a copy on every switch
        )

    def _watch(self) -> None:
        while not self._closed.is_set():
            if time.monotonic() - self._idle_since >= POLL_S and self._turn.acquire(blocking=False):
                try:
                    with contextlib.suppress(Exception):  # the state already says what went wrong
                        self.refresh()
                    self._idle_since = time.monotonic()
                finally:
                    self._turn.release()
            with self._feed.lock:
                since = self._writing_since
                if since is not None and time.perf_counter() - since > TICK_S:
                    self._feed.publish(self._unknown())
            self._closed.wait(TICK_S)


def _with_state(error: BaseException, in_doubt: bool) -> str:
    """Return the error's message, ending with what is known of the device."""
    message = str(error).strip() or type(error).__name__
    left_alone = isinstance(error, DeviceError) and error.wrote_nothing and not in_doubt
    if left_alone or isinstance(error, InputError):
        return message
    return f"{message.removesuffix('.')}. The device's state is unknown."
