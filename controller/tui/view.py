"""What the user has chosen to look at. Nothing here reaches the device."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from controller.tui.background.device_queue import Aim
from controller.tui.background.predictor import Subject
from controller.tui.charts.scene import Angles
from controller.views.scale import ANGLE_STEPS_DEG, turned_into
from synth.analysis.report import BeamReport
from synth.design import Design
from synth.space.regions import Region
from synth.types import Span

NO_TABLE = "There is no table yet."
GREATEST_ZOOM = 256
EDGE_SHARE = 0.05  # of a zoomed window; the window moves when its focus comes this near an edge


class Mode(Enum):
    """Who has the arrow keys, or the typing."""

    BEAMS = auto()
    STEER = auto()
    CURSOR = auto()
    NULL = auto()
    FILTER = auto()
    DWELL = auto()
    DISTANCE = auto()
    NAME = auto()


PROMPTS = (Mode.DWELL, Mode.DISTANCE, Mode.NAME)


class Reshaping(NamedTuple):
    """The beam that a live shape was widened or narrowed from."""

    original: Subject
    report: BeamReport
    aim: Aim | None  # if that was a steered pencil
    steps: int = 0


def round_step(largest_deg: float) -> float:
    return max((step for step in ANGLE_STEPS_DEG if step <= largest_deg + 1e-9), default=ANGLE_STEPS_DEG[0])


def whole_window(design: Design, region: Region | None = None) -> tuple[Span, Span]:
    """Return the angles and the elevations of all the domain, or of a region."""
    view = design.domain.view(sum(design.domain.span) / 2)
    bounds = view if region is None else region.bounds
    return bounds.span, bounds.axis_span(upward=True)


def within(design: Design, angles_deg: Angles) -> Angles:
    """Return the nearest direction that the design covers."""
    across, up = whole_window(design)
    angle_deg = angles_deg[0]
    if design.domain.is_circle:
        angle_deg = (angle_deg - across[0]) % 360 + across[0]
    return min(max(round(angle_deg, 6), across[0]), across[1]), min(
        max(round(angles_deg[1], 6), up[0]), up[1]
    )


@dataclass
class View:
    selected: str
    mode: Mode = Mode.BEAMS
    following: bool = True  # the selection moves with the device
    live: Subject | None = None  # the live beam, while it is shown in place of the selected one
    reshaping: Reshaping | None = None
    null: int = 0  # the one that the keys act on
    book_map: bool = False  # shown in place of the pattern of a codebook's member
    overlay: Subject | None = None
    ratio: float | None = None  # the one frequency shown, over the design's; None for the whole band
    cursor: Angles | None = None
    query: str = ""
    typed: str = ""  # at a prompt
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

    def open_prompt(self, mode: Mode) -> None:
        self.mode, self.cursor, self.typed = mode, None, ""

    def zoom_by(self, factor: float) -> None:
        self.zoom, self._centre = int(min(max(self.zoom * factor, 1), GREATEST_ZOOM)), None

    def window(self, design: Design, focus: Angles, region: Region | None = None) -> tuple[Span, Span]:
        """Return the angles to show. A zoomed window stays put for as long as the focus is well inside."""
        whole = whole_window(design, region)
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
        if design.domain.is_circle and region is None:
            across = turned_into(self._centre[0], whole[0])
        return (across - halves[0], across + halves[0]), (up - halves[1], up + halves[1])
