"""The range of levels to draw, and round numbers to mark on an axis."""

import math
from collections.abc import Iterable

import numpy as np

from synth.analysis.report import Report
from synth.design import Beam
from synth.types import Floats, Span

SHALLOWEST_FLOOR_DB = -40.0
DEEPEST_FLOOR_DB = -120.0
ROOM_BELOW_DB = 12.0
HEADROOM_DB = 3.0
MOST_HEADROOM_DB = 30.0
ANGLE_STEPS_DEG = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45, 90, 180)
LEVEL_STEPS_DB = (5, 10, 20, 40, 60)


def floor_db(report: Report, beams: Iterable[Beam] = ()) -> float:
    """Return one floor for all beams. It goes by sidelobes and limits, so an exact null can't take over."""
    levels = [SHALLOWEST_FLOOR_DB + ROOM_BELOW_DB]
    levels += [min(line.levels_db) for own in beams for line in own.mask if not line.is_floor]
    for beam in report.beams.values():
        for figure in beam.figures:
            if figure.name == "sidelobe_db" and figure.value is not None and figure.value > DEEPEST_FLOOR_DB:
                levels.append(figure.value)
            if figure.name.startswith(("sidelobe", "null", "notch")) and figure.limit is not None:
                levels.append(figure.limit)
    return max(10 * math.floor((min(levels) - ROOM_BELOW_DB) / 10), DEEPEST_FLOOR_DB)


def ceiling_db(*patterns_db: Floats) -> float:
    """Return the top of the scale, which leaves room for a lobe that tops the beam."""
    peak_db = max(float(np.max(level_db)) for level_db in patterns_db)
    return HEADROOM_DB if peak_db <= HEADROOM_DB else min(5 * math.ceil(peak_db / 5), MOST_HEADROOM_DB)


def ticks(span: Span, steps: tuple[float, ...], most: float) -> list[float]:
    """Return the multiples in the span of the finest step that divides it into at most `most` parts."""
    low, high = span
    step = next((step for step in steps if (high - low) / step <= most), steps[-1])
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(count * step, 6) + 0.0 for count in counts]


def turned_into(angle_deg: float, span: Span) -> float:
    """Return the same direction, by whole turns, as near the middle of the span as it goes."""
    middle = sum(span) / 2
    return angle_deg if abs(angle_deg - middle) <= 180 else (angle_deg - middle + 180) % 360 - 180 + middle
