"""What a chart of a pattern is asked to show."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from controller.tui.charts.canvas import Canvas
from controller.tui.ink import Ink
from controller.views.coverage import CoverageMap
from controller.views.prediction import Prediction
from controller.views.scale import ceiling_db
from controller.views.verdict import tightest
from synth.analysis.pattern import CutPattern
from synth.design import Cut, Null
from synth.types import Span

Angles = tuple[float, float]  # the angle or azimuth, and the elevation

MASK_DASH = (4, 2)
NULL_MARK, MISSED_MARK, TIGHTEST_MARK = "×", "✗", "◇"
BOOK_ROOM_DB, DEEPEST_BOOK_DB = 1.0, 40.0


@dataclass(frozen=True)
class BookScene:
    """The best gain of a codebook in each direction."""

    name: str
    coverage: CoverageMap
    members: tuple[str, ...]
    selected: str

    @property
    def unit(self) -> str:
        return self.coverage.label.rpartition(" ")[2]

    @property
    def marked(self) -> int | None:
        return self.members.index(self.selected) if self.selected in self.members else None

    @property
    def levels_db(self) -> Span:
        best, floor = self.coverage.best, self.coverage.floor
        top = math.ceil(np.nanmax(best))
        least = min(float(np.nanmin(best)), top if floor is None else floor) - BOOK_ROOM_DB
        return math.floor(max(least, top - DEEPEST_BOOK_DB)), top

    def at(self, angles_deg: Angles) -> tuple[str, float]:
        """Return the best member at the nearest sample, and its gain, which is NaN outside the cover."""
        coverage = self.coverage
        column, row = (
            np.abs(axis - at).argmin()
            for axis, at in zip((coverage.azimuths_deg, coverage.elevations_deg), angles_deg, strict=True)
        )
        gains = coverage.gains[:, row, column]
        return self.members[gains.argmax()], float(gains.max()) if coverage.inside[row, column] else math.nan


@dataclass(frozen=True)
class Scene:
    shown: Prediction
    overlay: Prediction | None
    ink: Ink
    window: tuple[Span, Span]  # of angles or azimuths, and of elevations
    floor_db: float
    cursor: Angles | None = None
    polar: bool = False
    original: Prediction | None = None  # of a live beam. It is the overlay, unless another is pinned
    nulls: tuple[Null, ...] = ()  # the room's
    book: BookScene | None = None  # shown in place of the pattern

    @property
    def worst(self) -> tuple[Angles, str, Ink] | None:
        """Where the pattern is furthest past its limits, or nearest to them, and how to mark that."""
        if self.book is not None:
            report = self.shown.project.report.books[self.book.name]
            at_deg, is_met = report.worst_deg, all(figure.met for figure in report.figures if figure.at_deg)
        elif (figure := tightest(self.shown.report)) is not None and figure.at_deg is not None:
            at_deg, is_met = figure.at_deg, figure.met
        else:
            return None
        return (at_deg, TIGHTEST_MARK, Ink.MASK) if is_met else (at_deg, MISSED_MARK, Ink.BAD)

    @property
    def predictions(self) -> list[Prediction]:
        return [self.shown] if self.overlay is None else [self.shown, self.overlay]

    @property
    def cut(self) -> Cut:
        return self.shown.project.design.cut or Cut()

    @property
    def levels_db(self) -> Span:
        if self.book is not None:
            return self.book.levels_db
        return self.floor_db, ceiling_db(*(each.pattern.level_db for each in self.predictions))


class Chart(Protocol):
    canvas: Canvas

    def angles_at(self, column: int, row: int) -> Angles:
        """Return the direction that a cell stands for."""


def unrolled(prediction: Prediction) -> CutPattern:
    """Return a cut; a whole circle comes three times over, so that a window may cross its seam."""
    pattern, cut = prediction.pattern, prediction.project.design.cut
    assert isinstance(pattern, CutPattern) and cut is not None
    if not cut.is_circle:
        return pattern
    angles_deg = np.concatenate([pattern.angles_deg + turn for turn in (-360, 0, 360)])
    levels = (np.tile(each, 3) for each in (pattern.level_db, pattern.upper_db, pattern.lower_db))
    return CutPattern(angles_deg, *levels)
