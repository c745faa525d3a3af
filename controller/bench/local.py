"""The bench whose device this process owns."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from controller.bench import kernels
from controller.bench.adapter import Adapter
from controller.bench.base import BenchBase
from controller.bench.beams import Beams
from controller.bench.interface import BenchState, Keys, Wait
from controller.bench.port import Port
from controller.bench.requests import Order, Request, carry_out
from controller.bench.target import NO_NULLS, NOTHING, Nulls, Target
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
        self._nulls = NO_NULLS
        self._beam_requests, self._null_requests = Order(), Order()
        self._played: dict[object, Sequence[str]] = {}  # the beams of each running sequence
        self._waits: dict[object, Wait] = {}  # of each slow request

    def refresh(self) -> BenchState:
        with self._in_turn():
            if not self._in_doubt or self._target is None or not self._watching:
                self._read()
            if self._watching and self._target is not None and (self._in_doubt or self._driver_misled):
                self._record("restore", self._target, self._write(self._target, verify=True))
            return self.state

    def set_nulls(self, nulls: Sequence[Keys]) -> BenchState:
        read = self._beams.nulls(nulls)
        if self._watching and self.state.link == "connecting":
            self.refresh()  # or the beam that the device holds would not be known
        return carry_out(self.nulls_request(read))

    def beam_request(self, asked: Callable[[], Target]) -> Request:
        order, number = self._beam_requests, 0
        while True:
            with self._in_turn_to_write(asked):
                origin, nulls = asked(), self._nulls
                number = number or order.take_number()
                if (target := self._adapter.recall(origin, nulls)) is not None:
                    order.settle(number)
                    state = self._hold(target)
                    break
            yield partial(self._search, [origin], nulls, partial(order.is_newest, number))
        yield state

    def nulls_request(self, nulls: Nulls) -> Request:
        """The nulls take effect together with the codes that have them.

        If the beam has moved on during the search, they take effect at once instead. Later switches then
        bring them along, so that a client that steers all the time can't keep them out.
        """
        order, number, has_searched = self._null_requests, 0, False
        while True:
            with self._in_turn_to_write(lambda: self._target or NOTHING):
                number = number or order.take_number()
                origin = self._adaptable()
                needed = [self._beams.named(name) for name in self._played_names()] + (
                    [origin] if origin else []
                )
                needed = [each for each in needed if self._adapter.recall(each, nulls) is None]
                if has_searched or not needed:
                    order.settle(number)
                    state = self._take_nulls(nulls, origin and self._adapter.recall(origin, nulls))
                    if not needed:
                        break
            yield partial(self._search, needed, nulls, partial(order.is_newest, number))
            has_searched = True
        yield state

    @contextlib.contextmanager
    def playing(self, beams: Sequence[str], is_wanted: Callable[[], bool]) -> Iterator[None]:
        key = object()
        self._played[key] = beams  # new nulls now wait until these beams have them too
        try:
            if self._nulls.each:
                self._search([self._beams.named(beam) for beam in beams], self._nulls, is_wanted)
            yield
        finally:
            del self._played[key]

    def end_searches(self) -> None:
        self._beam_requests.take_number()
        self._null_requests.take_number()

    def replace_project(self, project: Project) -> BenchState:
        beams = Beams(project)
        adapter = Adapter(beams)

        def carried_over() -> tuple[Target | None, Nulls]:
            nulls = beams.nulls(self._nulls.keys) if self._nulls.each else NO_NULLS
            origin = self._target and beams.asked_in(self._target.shown_in(self.state))
            return origin and adapter.find(origin, nulls, lambda: not self._closed.is_set()), nulls

        if self._nulls.each or self.state.shape is not None:
            carried_over()  # out of turn, so that the call below finds the search done
        with self._in_turn():
            table, (target, nulls) = beam_table(project), carried_over()
            if not same_hardware(project.source, self.project.source):
                port = self._port.for_source(project.source)
                self._port.close()
                self._port = port
            elif self._port.identity is not None:
                with naming_file(project.source):
                    self._port.driver.check(table)
            self._publish(self._unknown())
            self._beams, self._adapter, self._target, self._nulls = beams, adapter, target, nulls
            self._prepare_table(table)
            return self._read() if target is None else self._hold(target)

    def watch(self) -> None:
        super().watch()
        kernels.begin()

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
            self._publish(replace(self._unknown(), link="down", error=message))
            if isinstance(error, DeviceError | OSError):
                raise DeviceError(message) from error
            raise
        finally:
            self._idle_since = time.monotonic()

    @property
    def _is_awaited(self) -> bool:
        """Whether the watcher is calling a silent device. It gives one time to boot, which takes long."""
        return self._watching and self._is_silent and not self._closed.is_set()

    def _command(self, asked: Callable[[], Target]) -> BenchState:
        return carry_out(self.beam_request(asked))

    @contextlib.contextmanager
    def _in_turn_to_write(self, target: Callable[[], Target]) -> Iterator[None]:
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
                        with self._in_turn():
                            yield
                        return
                finally:
                    self._turn.release()
        if is_patient:
            self._gave_up_at = time.monotonic()
        error = DeviceError(self.state.error or f"{self._port.address} is silent.")
        self._record("switch", target(), error)
        raise error

    def _adaptable(self) -> Target | None:
        """Return the beam that the device holds, or that it was last known to hold."""
        if (beam := self.state.beam) is not None:
            return self._beams.named(beam)
        return self._target and self._target.adaptable

    def _played_names(self) -> list[str]:
        return [name for beams in list(self._played.values()) for name in beams if name in self._beams.codes]

    def _take_nulls(self, nulls: Nulls, target: Target | None) -> BenchState:
        if target is not None and (target != self._target or target.codes != self.state.codes):
            return self._hold(target)
        self._nulls = nulls
        return self._publish(self.state)

    def _search(self, needed: Sequence[Target], nulls: Nulls, is_wanted: Callable[[], bool]) -> None:
        key = object()

        def waiting(cause: Wait) -> None:
            # Out of turn, this would repeat a claim that a write is making false.
            if self._waits.get(key) != cause and self._turn.acquire(blocking=False):
                try:
                    self._waits = self._waits | {key: cause}
                    self._publish(self.state)
                finally:
                    self._turn.release()

        try:
            for asked in needed:
                self._adapter.find(asked, nulls, lambda: is_wanted() and not self._closed.is_set(), waiting)
        finally:
            if key in self._waits:
                with self._turn:
                    self._waits = {other: cause for other, cause in self._waits.items() if other is not key}
                    self._publish(self.state)

    def _publish(self, state: BenchState) -> BenchState:
        """Add what belongs to the bench, whatever the device holds."""
        with self._feed.lock:
            nulls, cause = self._nulls.keys, min(self._waits.values(), default=None)
            if (state.nulls, state.waiting_for) != (nulls, cause):
                state = replace(state, nulls=nulls, waiting_for=cause)
            return self._feed.publish(state)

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
            self._publish(self._unknown())
            self._port.disconnect()
            self._driver_misled = False
        table = self._table_for(target)
        if self._port.identity is None:
            self._talk(lambda: None)
        self._check(table, target)
        confidence, switch_ms = self._talk(lambda: self._send(table, target, verify))
        with self._feed.lock:
            if target is not self._target:  # one that is restored may be older than the nulls
                self._nulls = target.nulls
            self._target, self._confidence, self._in_doubt = target, confidence, False
            return self._publish(self._holding(target, confidence, switch_ms))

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
            return self._publish(self._unknown())
        if reading is None:
            return self.state  # it still answers, and nothing says that it has changed
        if target is not None and self._shows(reading, target):
            return self._publish(self._holding(target, self._confidence))
        self._driver_misled |= target is not None
        return self._publish(self._learn(reading))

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
            distance=target.distance if target else None,
            adapted_from=target.adapted_from if target else None,
            shape=target.shape.keys if target and target.shape else None,
            live=target.live if target else None,
            nulls=self._nulls.keys,
            confidence=confidence.value if confidence else "unknown",
            device=identity.description,
            address=port.address,
            simulated=port.simulated,
            switch_ms=last.switch_ms if switch_ms is None else switch_ms,
            notices=(
                *self._beams.feed_notices(sets_amplitudes),
                *self._offsets.notices,
                *port.driver.notices,
                *(target.notices if target else ()),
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
                    self._publish(self._unknown())
            self._closed.wait(TICK_S)


def _with_state(error: BaseException, in_doubt: bool) -> str:
    """Return the error's message, ending with what is known of the device."""
    message = str(error).strip() or type(error).__name__
    left_alone = isinstance(error, DeviceError) and error.wrote_nothing and not in_doubt
    if left_alone or isinstance(error, InputError):
        return message
    return f"{message.removesuffix('.')}. The device's state is unknown."
