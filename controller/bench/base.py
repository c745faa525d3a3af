"""What the local and the remote bench share: taking turns, checking requests and publishing states."""

import contextlib
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager

from controller.bench.adapter import Adapter
from controller.bench.beams import Beams
from controller.bench.feed import Listener, StateFeed
from controller.bench.interface import Bench, BenchState, Keys
from controller.bench.target import Target
from controller.errors import DeviceError
from controller.project import Project


class BenchBase(Bench):
    def __init__(self, project: Project, state: BenchState) -> None:
        self._beams = Beams(project)
        self._adapter = Adapter(self._beams)
        self._feed = StateFeed(state)
        self._turn = threading.RLock()
        self._closed = threading.Event()
        self._watching = False

    @property
    def project(self) -> Project:
        return self._beams.project

    @property
    def state(self) -> BenchState:
        return self._feed.state

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        return self._feed.subscribe(listener)

    def switch(self, beam: str) -> BenchState:
        return self._command(lambda: self._beams.named(beam))

    def steer(
        self, angle_deg: float, elevation_deg: float = 0.0, distance: float | str | None = None
    ) -> BenchState:
        return self._command(lambda: self._beams.steered(angle_deg, elevation_deg, distance))

    def shape(self, beam: Keys) -> BenchState:
        target = self._beams.shaped(beam)
        return self._command(lambda: target)

    def apply(self, codes: Sequence[int], amplitudes: Sequence[float] | None = None) -> BenchState:
        return self._command(lambda: self._beams.given(codes, amplitudes))

    def watch(self) -> None:
        if not self._watching:
            self._watching = True
            threading.Thread(target=self._watch, name="beamctl-watch", daemon=True).start()

    @contextlib.contextmanager
    def _in_turn(self) -> Iterator[None]:
        with self._turn:
            if self._closed.is_set():
                raise DeviceError("The bench is closed. Open it again to use the device.")
            yield

    @abstractmethod
    def playing(self, beams: Sequence[str], is_wanted: Callable[[], bool]) -> AbstractContextManager[None]:
        """Adapt a sequence's beams to the nulls before the block, so that none of its steps waits."""

    @abstractmethod
    def _command(self, asked: Callable[[], Target]) -> BenchState:
        """Make the device hold a target. That is worked out in turn, as the table may yet change."""

    @abstractmethod
    def _watch(self) -> None:
        """Follow the device until the bench is closed."""
