"""The bench whose device belongs to a service."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from controller.bench.adapter import Adapter
from controller.bench.base import BenchBase
from controller.bench.beams import FEED_NOTICE, Beams, same_amplitudes
from controller.bench.interface import BenchState, Keys, Wait
from controller.bench.target import NO_NULLS, NOTHING, Target, skipped_notices
from controller.errors import DeviceError, InputError, SearchEnded
from controller.project import Project
from controller.service.connection import Connection, Message
from controller.service.messages import state_from_json

RETRY_S = 0.5

OTHER_TABLE_NOTICE = (
    "The service has another table. Beams are sent, and named, by their codes and amplitudes."
)


@dataclass(frozen=True)
class _Report:
    """A state as the service gave it, in the terms of the service's table."""

    state: BenchState
    session: str
    table: str
    size: tuple[int, int]  # elements, and codes of a shifter


class RemoteBench(BenchBase):
    """Names a beam only if the device holds its codes and amplitudes, whatever the service calls them."""

    def __init__(self, project: Project, url: str, trace: Callable[[str, bytes], None] | None = None) -> None:
        super().__init__(project, BenchState(address=url))
        self._connection = Connection(url, trace)
        self._latest: _Report | None = None
        self._asked = NOTHING

    def refresh(self) -> BenchState:
        with self._in_turn(), self._noting_loss():
            state = self._settle(*self._connection.request("GET", "/state"))
            if state.link != "up":
                raise DeviceError(state.error or "The service is still connecting; the state is unknown.")
            return state

    def set_nulls(self, nulls: Sequence[Keys]) -> BenchState:
        keys = self._beams.nulls(nulls).keys
        with self._in_turn():
            before = self.state
        with self._noting_loss():
            state = self._settle(*self._connection.request("PUT", "/nulls", {"nulls": keys}))
            # The service can't adapt a beam of another table, so that is done here.
            if (
                self._has_other_table
                and state.codes == before.codes
                and (asked := self._beams.asked_in(before))
            ):
                return self._hold(asked)
            return state

    @contextlib.contextmanager
    def playing(self, beams: Sequence[str], is_wanted: Callable[[], bool]) -> Iterator[None]:
        if self._latest is None:
            with self._noting_loss():
                self._settle(*self._connection.request("GET", "/state"))
        if self.state.nulls and self._has_other_table:
            nulls = self._beams.nulls(self.state.nulls)
            for beam in beams:
                self._adapter.find(self._beams.named(beam), nulls, is_wanted)
        elif self.state.nulls:
            for beam in beams:  # one by one, so that the sequence can be stopped meanwhile
                if is_wanted():
                    with self._noting_loss():
                        self._settle(*self._connection.request("PUT", "/prepared", {"beams": [beam]}))
        yield

    def replace_project(self, project: Project) -> BenchState:
        beams = Beams(project)
        if self._latest is not None:
            self._check_fit(self._latest, beams)
        with self._in_turn(), self._noting_loss():
            with self._feed.lock:
                held = self.state
                self._feed.publish(held.as_unknown())
                self._beams, self._adapter, self._asked = beams, Adapter(beams), NOTHING
            target = beams.asked_in(held)
            return self.refresh() if target is None else self._hold(target)

    def close(self) -> None:
        self._closed.set()
        with self._turn:
            self._connection.close()

    @property
    def _has_other_table(self) -> bool:
        return self._latest is not None and self._latest.table != self._beams.fingerprint

    @contextlib.contextmanager
    def _noting_loss(self) -> Iterator[None]:
        try:
            yield
        except (DeviceError, KeyboardInterrupt) as error:
            if not isinstance(error, SearchEnded):
                self._go_down(error)
            raise

    def _command(self, asked: Callable[[], Target]) -> BenchState:
        with self._in_turn(), self._noting_loss():
            target = asked()
            if target.shape is None and not self.state.nulls:
                return self._hold(target)
        with self._noting_loss():  # out of turn, since it may wait for a search
            return self._hold(target)

    def _hold(self, target: Target) -> BenchState:
        self._asked = target
        path, body = _request_for(target)
        status, reply = self._connection.request("PUT", path, body | {"table": self._beams.fingerprint})
        if status == 409:  # the service has another table, in which a name may mean something else
            report = self._parse(reply.get("state"))
            self._check_fit(report, self._beams)
            nulls = self._beams.nulls(report.state.nulls) if report.state.nulls else NO_NULLS
            self._asked = found = self._adapter.find(
                target, nulls, lambda: self._asked is target, self._note_wait
            )
            status, reply = self._connection.request(
                "PUT", "/codes", _by_codes(found) | {"table": report.table}
            )
        return self._settle(status, reply)

    def _note_wait(self, cause: Wait) -> None:
        with self._feed.lock:
            self._feed.publish(replace(self.state, waiting_for=cause))

    def _settle(self, status: int, reply: Message) -> BenchState:
        if status == 200:
            return self._accept(self._parse(reply))
        if status == 400 and "error" in reply:
            raise InputError(reply["error"])
        if status == 503 and "error" in reply:
            raise (SearchEnded if reply.get("search_ended") else DeviceError)(reply["error"])
        raise self._connection.refused(status, reply)

    def _parse(self, message: Message | None) -> _Report:
        try:
            message = dict(message or {})
            size = (message["elements"], message["code_count"])
            return _Report(state_from_json(message), message["session"], message["table"], size)
        except (KeyError, TypeError, ValueError):
            raise DeviceError(
                f"{self._connection.url} is no beamctl service. Check the URL. The device's state is unknown."
            ) from None

    def _accept(self, report: _Report) -> BenchState:
        """Publish a state, unless a later one has overtaken it on the other connection."""
        with self._feed.lock:
            state, latest = self._translate(report), self._latest
            if latest and latest.session == report.session and latest.state.revision > report.state.revision:
                return state
            self._latest = report
            return self._feed.publish(state)

    def _translate(self, report: _Report) -> BenchState:
        state, beams, asked = replace(report.state, address=self._connection.url), self._beams, self._asked
        if report.table == beams.fingerprint:
            return state
        self._check_fit(report, beams)
        held = NOTHING
        if state.codes and (
            not state.sets_amplitudes or same_amplitudes(state.amplitudes or (), beams.amplitudes)
        ):
            held = asked
            if asked.codes != state.codes or asked.adaptable is None:
                held = Target(state.codes, (), beams.name_of(state.codes, asked.beam, state.beam))
            elif asked.live is not None and asked.nulls.keys != state.nulls:
                held = replace(asked, live=None)  # its figures are for other nulls
        theirs = (FEED_NOTICE, *(skipped_notices(state.live) if state.live else ()))
        notices = [notice for notice in state.notices if notice not in theirs]
        notices += [*beams.feed_notices(state.sets_amplitudes), *held.notices, OTHER_TABLE_NOTICE]
        return held.shown_in(replace(state, notices=tuple(notices)))

    def _check_fit(self, report: _Report, beams: Beams) -> None:
        size = (len(beams.amplitudes), beams.project.design.shifter.code_count)
        if report.size != size:
            raise DeviceError(
                f"The service at {self._connection.url} drives {report.size[0]} elements with "
                f"{report.size[1]} codes each, but {beams.project.source.path} has {size[0]} with {size[1]}. "
                "Use the service's design. Nothing was changed."
            )

    def _go_down(self, error: BaseException) -> None:
        with self._feed.lock:
            self._feed.publish(
                replace(self.state.as_unknown(), link="down", error=str(error) or "Interrupted.")
            )

    def _watch(self) -> None:
        while not self._closed.is_set():
            try:
                for message in self._connection.events():
                    if self._closed.is_set():
                        return
                    if message is not None:
                        self._accept(self._parse(message))
                    elif self._latest is not None and self.state.link == "down":
                        self._accept(self._latest)  # a request failed, but the service has no news
            except DeviceError as error:
                if not self._closed.is_set():
                    self._go_down(error)
            self._closed.wait(RETRY_S)


def _by_codes(target: Target) -> Message:
    return {"codes": target.codes, "amplitudes": target.amplitudes}


def _request_for(target: Target) -> tuple[str, Message]:
    if target.shape is not None:
        return "/shape", dict(target.shape.keys)
    if target.steered is not None:
        focus = {} if target.distance is None else {"distance": target.distance}
        return "/steer", {"angle_deg": target.steered[0], "elevation_deg": target.steered[1], **focus}
    return ("/codes", _by_codes(target)) if target.is_given else ("/beam", {"name": target.beam})
