"""A bench as the commands, the UI and scripts see it, whether its device is local or behind a service."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol, Self, TypedDict

from controller.project import Project

Keys = Mapping[str, Any]  # as in a design file
Wait = Literal["compiler", "search"]


class Live(TypedDict):
    """The verdict on codes that come from a live search."""

    met: bool
    figures: dict[str, float | None]
    missed: list[str]
    likely: dict[str, list[float]]  # holds the true figure nine times in ten, where errors are known
    null_figures: list[str | None]  # for each of the room's nulls, its figure; None if it is not applied


@dataclass(frozen=True)
class BenchState:
    """What is known of the device at one moment. `beam` is set only while the device is known to hold it."""

    link: Literal["connecting", "up", "down"] = "connecting"
    beam: str | None = None
    codes: tuple[int, ...] | None = None  # in element order, as in the table
    steered: tuple[float, float] | None = None  # angle or azimuth, and elevation, of a live pencil beam
    confidence: str = "unknown"  # or "read back", "acknowledged", "sent"
    device: str = ""  # its identity
    address: str = ""
    simulated: bool = False
    switch_ms: float | None = None  # how long the last switch took
    error: str | None = None  # why the link is down
    notices: tuple[str, ...] = ()  # such as amplitudes that the device can't set
    amplitudes: tuple[float, ...] | None = None  # None if they are unknown, or the device sets none
    sets_amplitudes: bool = True
    revision: int = field(default=0, compare=False)  # rises with each change
    distance: float | None = None  # of a steered beam's focus, in wavelengths
    nulls: tuple[Keys, ...] = field(default=(), hash=False)  # the room's
    adapted_from: str | None = None  # the beam whose codes were changed for those nulls
    shape: Keys | None = field(default=None, hash=False)  # the keys of a live shape
    live: Live | None = field(default=None, hash=False)
    waiting_for: Wait | None = None  # what holds up a request, while one is slow

    def as_unknown(self) -> Self:
        """Return this state with no claim about what the device holds."""
        unnamed = replace(
            self, beam=None, steered=None, distance=None, adapted_from=None, shape=None, live=None
        )
        return replace(unnamed, codes=None, amplitudes=None, confidence="unknown")


class Bench(Protocol):
    """Calls block until the device has answered, may come from any thread, and are carried out in turn.

    A search takes no turn, and a newer call of its kind ends it with a DeviceError.
    """

    @property
    def project(self) -> Project: ...

    @property
    def state(self) -> BenchState:
        """The last known state, with no I/O."""

    def refresh(self) -> BenchState:
        """Ask the device, connecting first if need be."""

    def switch(self, beam: str) -> BenchState:
        """Make the device hold a beam of the table, loading what it lacks."""

    def steer(
        self, angle_deg: float, elevation_deg: float = 0.0, distance: float | str | None = None
    ) -> BenchState:
        """Point a pencil beam, on the table's amplitudes and the shifters' real states.

        It is focused at any `distance`: a number of wavelengths, or a length with its unit.
        """

    def set_nulls(self, nulls: Sequence[Keys]) -> BenchState:
        """Give these nulls to the beam held, and to each later one. An empty list clears them."""
        raise NotImplementedError(f"{type(self).__name__} has no live nulls.")

    def shape(self, beam: Keys) -> BenchState:
        """Search the beam that these keys describe, on the table's amplitudes, and switch to it."""
        raise NotImplementedError(f"{type(self).__name__} has no live shapes.")

    def apply(self, codes: Sequence[int], amplitudes: Sequence[float] | None = None) -> BenchState:
        """Hold just these codes, in element order, on the table's amplitudes or on others (0 to 1)."""

    def replace_project(self, project: Project) -> BenchState:
        """Take a new table, and put the device on its beam of the same name, if one was active."""

    def subscribe(self, listener: Callable[[BenchState], None]) -> Callable[[], None]:
        """Call the listener, from any thread, with each new state. Return the way to stop that."""

    def watch(self) -> None:
        """From now on connect, poll, reconnect and restore the last beam in the background."""

    def close(self) -> None:
        """Release the device, and leave the beam as it is."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
