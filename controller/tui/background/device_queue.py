"""Commands for the bench, carried out in turn so that the screen never waits for the device."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from controller.api import SERVICE_SCHEMES, open_bench
from controller.bench.interface import Bench, BenchState, Keys
from controller.bench.port import BUILT_IN_SIMULATOR, Port
from controller.bench.sequence import Sweep
from controller.bench.wiring import Offsets
from controller.errors import DeviceError, SearchEnded
from controller.project import Project
from controller.source import Source
from controller.tui.background.failures import explain
from controller.tui.background.lane import NOTHING, Command, Lane

if TYPE_CHECKING:
    from controller.tui.background.live_sweep import LiveSweep

# Enough for a key pressed just before quitting to reach a device that answers.
CLOSING_S = 0.4

Aim = tuple[float, float, float | None]  # the angle or azimuth, the elevation, and any distance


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


class DeviceQueue:
    """Nulls have a lane of their own, since they stay as beams are switched and played."""

    def __init__(self, address: str | None, changed: Callable[[], None]) -> None:
        self.bench: Bench | None = None
        self.error: str | None = None  # of the last command
        self.sweep: Sweep | None = None  # the latest, running or not
        self._live: LiveSweep | None = None
        self._address, self._changed = address, changed
        self._beams = Lane("beamctl-commands", self._note_outcome, self._is_searching)
        self._nulls = Lane("beamctl-nulls", self._note_outcome, self._is_searching)

    @property
    def state(self) -> BenchState:
        return BenchState() if self.bench is None else self.bench.state

    @property
    def busy(self) -> bool:
        last = self._beams.last
        return self._beams.has_waiting or (last is not NOTHING and last.kind != "sweep")

    @property
    def sweeping(self) -> bool:
        return self._beams.last.kind == "sweep"

    @property
    def aim(self) -> Aim | None:
        """Where the pencil will point once the commands so far are done, if the last of them steers."""
        last = self._beams.last
        return last.goal if last.kind == "steer" else None

    @property
    def nulls(self) -> tuple[Keys, ...]:
        """The room's nulls, once the commands so far are done."""
        last = self._nulls.last
        return self.state.nulls if last is NOTHING else last.goal

    def switch(self, beam: str) -> None:
        self._submit(Command(lambda: self._opened().switch(beam), may_search=bool(self.nulls)))

    def steer(self, aim: Aim) -> None:
        self._submit(Command(lambda: self._opened().steer(*aim), "steer", aim, bool(self.nulls)))

    def shape(self, keys: Keys) -> None:
        self._submit(Command(lambda: self._opened().shape(keys), "shape", keys, may_search=True))

    def set_nulls(self, nulls: Sequence[Keys]) -> None:
        self._nulls.submit(Command(lambda: self._opened().set_nulls(nulls), "nulls", tuple(nulls), True))

    def take(self, project: Project, refused: Callable[[], None] = lambda: None) -> None:
        """Give the bench another table, or its first."""

        def run() -> None:
            try:
                self.take_now(project)
            finally:
                if self.bench is None or self.bench.project is not project:
                    refused()

        self.change_table(run)

    def change_table(self, run: Callable[[], None]) -> None:
        self._submit(Command(run, "table"))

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
        self._submit(Command(lambda: sweep.run(lambda state: self._changed()), "sweep"))
        self.sweep = sweep

    def measure(self, receiver: tuple[str | None, str | None]) -> "LiveSweep":
        """Start an electronic sweep, which the next command ends. Raises InputError if there is no receiver.

        `receiver` is the address and the meter command that stand in for the design's.
        """
        from controller.measurement.instruments import Hookup
        from controller.tui.background.live_sweep import LiveSweep

        bench = self._opened()
        live = LiveSweep(bench, Hookup(bench.state.address, receiver[0], meter=receiver[1]))
        self._submit(Command(live.run))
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
        self._nulls.close(lambda: None, CLOSING_S / 2)
        self._beams.close(lambda: None if self.bench is None else self.bench.close(), CLOSING_S)

    def _opened(self) -> Bench:
        if self.bench is None:
            raise DeviceError("There is no table yet, so nothing was sent.")
        return self.bench

    def _is_searching(self) -> bool:
        return self.state.waiting_for is not None

    def _submit(self, command: Command) -> None:
        self.stop()
        self._beams.submit(command)

    def _note_outcome(self, error: Exception | None) -> None:
        self.error = None
        if error is not None:
            # The reason for a lost link is shown with it, and is stale once the link is back.
            self.error = "the link was down." if self.state.link == "down" else explain(error)
        if error is not None and not isinstance(error, SearchEnded):
            # Keys pressed while the device was silent must not move the beam long afterwards.
            self._beams.keep_only("table", "close")
        self._changed()
