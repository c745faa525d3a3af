"""Commands for the bench, carried out in turn so that the screen never waits for the device."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from controller.api import SERVICE_SCHEMES, open_bench
from controller.bench.interface import Bench, BenchState
from controller.bench.port import BUILT_IN_SIMULATOR, Port
from controller.bench.sequence import Sweep
from controller.bench.wiring import Offsets
from controller.errors import DeviceError
from controller.project import Project
from controller.source import Source
from controller.tui.background.failures import explain

if TYPE_CHECKING:
    from controller.tui.background.live_sweep import LiveSweep

# Enough for a key pressed just before quitting to reach a device that answers.
CLOSING_S = 0.4


def address_for(source: Source, given: str | None) -> str | None:
    """Return the address to ask for: None for the design's own, and the simulator if it has none."""
    if given or source.device.address or source.device.options.get("addresses"):
        return given or None
    return BUILT_IN_SIMULATOR


def check_device(source: Source, given: str | None) -> None:
    """Raise if [device] is wrong, without opening anything. It is better known before a search than after."""
    if not (given or source.device.address or "").lower().startswith(SERVICE_SCHEMES):
        Offsets(source)
        Port(source, address_for(source, given)).close()


@dataclass(frozen=True)
class _Command:
    run: Callable[[], object]
    aim: tuple[float, float] | None = None
    moves_beam: bool = True
    is_sweep: bool = False


_NOTHING = _Command(lambda: None)


class DeviceQueue:
    def __init__(self, address: str | None, changed: Callable[[], None]) -> None:
        self.bench: Bench | None = None
        self.error: str | None = None  # of the last command
        self.sweep: Sweep | None = None  # the latest, running or not
        self._live: LiveSweep | None = None
        self._address, self._changed = address, changed
        self._waiting: deque[_Command] = deque()
        self._current: _Command | None = None
        self._closing = False
        self._news = threading.Condition()
        self._thread = threading.Thread(target=self._work, name="beamctl-commands", daemon=True)
        self._thread.start()

    @property
    def state(self) -> BenchState:
        return BenchState() if self.bench is None else self.bench.state

    @property
    def busy(self) -> bool:
        with self._news:
            return bool(self._waiting) or (self._current is not None and not self._current.is_sweep)

    @property
    def sweeping(self) -> bool:
        return self._last.is_sweep

    @property
    def _last(self) -> _Command:
        with self._news:
            return self._waiting[-1] if self._waiting else self._current or _NOTHING

    @property
    def aim(self) -> tuple[float, float] | None:
        """Where the pencil will point once the commands so far are done, if the last of them steers."""
        return self._last.aim

    def switch(self, beam: str) -> None:
        self._submit(_Command(lambda: self._opened().switch(beam)))

    def steer(self, aim: tuple[float, float]) -> None:
        self._submit(_Command(lambda: self._opened().steer(*aim), aim))

    def take(self, project: Project, refused: Callable[[], None] = lambda: None) -> None:
        """Give the bench another table, or its first."""

        def run() -> None:
            try:
                self.take_now(project)
            finally:
                if self.bench is None or self.bench.project is not project:
                    refused()

        self._submit(_Command(run, moves_beam=False))

    def take_now(self, project: Project) -> None:
        old, address = self.bench, address_for(project.source, self._address)
        if old is not None and address == address_for(old.project.source, self._address):
            old.replace_project(project)
            return
        self.bench = open_bench(project, address, watch=True)
        self.bench.subscribe(lambda state: self._changed())
        if old is not None:
            old.close()

    def play(self, beams: Sequence[str], dwell_s: float, loop: bool) -> None:
        """Start a sweep, which the next command ends. Raises InputError for a dwell that can't be kept."""
        sweep = Sweep(self._opened(), beams, dwell_s=dwell_s, loop=loop)
        self._submit(_Command(lambda: sweep.run(lambda state: self._changed()), is_sweep=True))
        self.sweep = sweep

    def measure(self, receiver: tuple[str | None, str | None]) -> "LiveSweep":
        """Start an electronic sweep, which the next command ends. Raises InputError if there is no receiver.

        `receiver` is the address and the meter command that stand in for the design's.
        """
        from controller.measurement.instruments import Hookup
        from controller.tui.background.live_sweep import LiveSweep

        bench = self._opened()
        live = LiveSweep(bench, Hookup(bench.state.address, receiver[0], meter=receiver[1]))
        self._submit(_Command(live.run))
        self._live = live
        return live

    def stop(self) -> None:
        if self._live is not None:
            self._live.stop()
        if self.sweep is not None:
            self.sweep.stop()

    def close(self) -> None:
        """Release the device. One that keeps us waiting is left to the end of the process."""
        self.stop()
        with self._news:
            self._closing = True
            self._news.notify()
        self._thread.join(CLOSING_S)

    def _opened(self) -> Bench:
        if self.bench is None:
            raise DeviceError("There is no table yet, so nothing was sent.")
        return self.bench

    def _submit(self, command: _Command) -> None:
        self.stop()
        with self._news:
            if command.aim is not None and self._waiting and self._waiting[-1].aim is not None:
                self._waiting.pop()  # of a burst of steps, only where it ends matters
            self._waiting.append(command)
            self._news.notify()

    def _work(self) -> None:
        while command := self._next():
            try:
                command.run()
                self.error = None
            except Exception as error:  # a third party's driver may raise anything
                # The reason for a lost link is shown with it, and is stale once the link is back.
                self.error = "the link was down." if self.state.link == "down" else explain(error)
                with self._news:
                    # Keys pressed while the device was silent must not move the beam long afterwards.
                    self._waiting = deque(each for each in self._waiting if not each.moves_beam)
            self._current = None
            self._changed()
        if self.bench is not None:
            self.bench.close()

    def _next(self) -> _Command | None:
        with self._news:
            self._news.wait_for(lambda: self._waiting or self._closing)
            self._current = self._waiting.popleft() if self._waiting else None
            return self._current
