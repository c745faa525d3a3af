"""The bench whose device belongs to a service."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from controller.bench.base import BenchBase
from controller.bench.beams import FEED_NOTICE, Beams, Target, same_amplitudes
from controller.bench.interface import BenchState
from controller.errors import DeviceError, InputError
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
        self._asked = Target((), ())

    def refresh(self) -> BenchState:
        with self._in_turn():
            state = self._settle(*self._connection.request("GET", "/state"))
            if state.link != "up":
                raise DeviceError(state.error or "The service is still connecting; the state is unknown.")
            return state

    def replace_project(self, project: Project) -> BenchState:
        beams = Beams(project)
        if self._latest is not None:
            self._check_fit(self._latest, beams)
        with self._in_turn():
            with self._feed.lock:
                held = self.state
                self._feed.publish(held.as_unknown())
                self._beams, self._asked = beams, Target((), ())
            target = beams.carried_over(Target((), (), held.beam, held.steered))
            return self.refresh() if target is None else self._hold(target)

    def close(self) -> None:
        self._closed.set()
        with self._turn:
            self._connection.close()

    @contextlib.contextmanager
    def _in_turn(self) -> Iterator[None]:
        with super()._in_turn():
            try:
                yield
            except (DeviceError, KeyboardInterrupt) as error:
                self._go_down(error)
                raise

    def _hold(self, target: Target) -> BenchState:
        self._asked = target
        by_codes: Message = {"codes": target.codes, "amplitudes": target.amplitudes}
        path, body = "/codes", by_codes
        if target.beam is not None:
            path, body = "/beam", {"name": target.beam}
        elif target.steered is not None:
            path, body = "/steer", {"angle_deg": target.steered[0], "elevation_deg": target.steered[1]}
        status, reply = self._connection.request("PUT", path, body | {"table": self._beams.fingerprint})
        if status == 409:  # the service has another table, in which a name may mean something else
            report = self._parse(reply.get("state"))
            self._check_fit(report, self._beams)
            status, reply = self._connection.request("PUT", "/codes", by_codes | {"table": report.table})
        return self._settle(status, reply)

    def _settle(self, status: int, reply: Message) -> BenchState:
        if status == 200:
            return self._accept(self._parse(reply))
        if status == 400 and "error" in reply:
            raise InputError(reply["error"])
        if status == 503 and "error" in reply:
            raise DeviceError(reply["error"])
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
        beam, steered = None, None
        if state.codes and (
            not state.sets_amplitudes or same_amplitudes(state.amplitudes or (), beams.amplitudes)
        ):
            steered = asked.steered if asked.codes == state.codes else None
            beam = None if steered else beams.name_of(state.codes, asked.beam, state.beam)
        notices = [notice for notice in state.notices if notice != FEED_NOTICE]
        notices += [*beams.feed_notices(state.sets_amplitudes), OTHER_TABLE_NOTICE]
        return replace(state, beam=beam, steered=steered, notices=tuple(notices))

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
