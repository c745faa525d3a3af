"""What the user has chosen to look at. Nothing here reaches the device."""

from dataclasses import dataclass, field
from enum import Enum, auto

from controller.tui.background.predictor import Subject
from controller.tui.charts.scene import Angles
from controller.views.scale import turned_into
from synth.design import Design
from synth.types import Span

SKY: Span = (-90.0, 90.0)
GREATEST_ZOOM = 256
EDGE_SHARE = 0.05  # of a zoomed window; the window moves when its focus comes this near an edge


class Mode(Enum):
    """Who has the arrow keys, or the typing."""

    BEAMS = auto()
    STEER = auto()
    CURSOR = auto()
    FILTER = auto()
    DWELL = auto()


def whole_window(design: Design) -> tuple[Span, Span]:
    return (SKY, SKY) if design.cut is None else (design.cut.span, (0.0, 0.0))


def within(design: Design, angles_deg: Angles) -> Angles:
    """Return the nearest direction that the design covers."""
    across, up = whole_window(design)
    angle_deg = angles_deg[0]
    if design.cut is not None and design.cut.is_circle:
        angle_deg = (angle_deg - across[0]) % 360 + across[0]
    return min(max(round(angle_deg, 6), across[0]), across[1]), min(
        max(round(angles_deg[1], 6), up[0]), up[1]
    )


@dataclass
class View:
    selected: str
    mode: Mode = Mode.BEAMS
    following: bool = True  # the selection moves with the device
    live: Subject | None = None  # the steered pencil, while it is shown in place of the selected beam
    overlay: Subject | None = None
    ratio: float | None = None  # the one frequency shown, over the design's; None for the whole band
    cursor: Angles | None = None
    query: str = ""
    dwell: str = ""  # as it is being typed
    dwell_s: float = 0.5
    loop: bool = False
    zoom: int = 1
    polar: bool | None = None  # None leaves it to the array's shape
    plot_only: bool = False
    hint: str | None = None  # why the last key did nothing
    dismissed: set[str] = field(default_factory=set)
    _centre: Angles | None = None

    def listed(self, design: Design) -> list[str]:
        """Return the names that hold every word of the filter."""
        words = self.query.casefold().replace("−", "-").split()
        return [beam.name for beam in design.beams if all(word in beam.name.casefold() for word in words)]

    def zoom_by(self, factor: float) -> None:
        self.zoom, self._centre = int(min(max(self.zoom * factor, 1), GREATEST_ZOOM)), None

    def window(self, design: Design, focus: Angles) -> tuple[Span, Span]:
        """Return the angles to show. A zoomed window stays put for as long as the focus is well inside."""
        whole = whole_window(design)
        if self.zoom == 1:
            return whole
        halves = [(high - low) / 2 / self.zoom for low, high in whole]
        reach = zip(focus, self._centre or focus, halves, strict=True)
        if self._centre is None or any(
            abs(at - mid) > half * (1 - 2 * EDGE_SHARE) for at, mid, half in reach
        ):
            self._centre = focus
        across, up = (
            min(max(middle, low + half), high - half)
            for middle, half, (low, high) in zip(self._centre, halves, whole, strict=True)
        )
        if design.cut is not None and design.cut.is_circle:
            across = turned_into(self._centre[0], whole[0])
        return (across - halves[0], across + halves[0]), (up - halves[1], up + halves[1])
