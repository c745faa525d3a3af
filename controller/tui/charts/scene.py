"""What a chart of a pattern is asked to show."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from controller.tui.charts.canvas import Canvas
from controller.tui.ink import Ink
from controller.views.prediction import Prediction
from controller.views.scale import ceiling_db
from synth.analysis.pattern import CutPattern
from synth.design import Cut
from synth.types import Span

Angles = tuple[float, float]  # the angle or azimuth, and the elevation

MASK_DASH = (4, 2)


@dataclass(frozen=True)
class Scene:
    shown: Prediction
    overlay: Prediction | None
    ink: Ink
    window: tuple[Span, Span]  # of angles or azimuths, and of elevations
    floor_db: float
    cursor: Angles | None = None
    polar: bool = False

    @property
    def predictions(self) -> list[Prediction]:
        return [self.shown] if self.overlay is None else [self.shown, self.overlay]

    @property
    def cut(self) -> Cut:
        return self.shown.project.design.cut or Cut()

    @property
    def levels_db(self) -> Span:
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
