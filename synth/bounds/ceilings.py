"""A beam's ceilings as rows of a matrix: the field in each direction, over the level allowed there."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from synth.design import Design
from synth.masks.mask import Mask
from synth.model import chart, geometry, shifter
from synth.model.array import Array
from synth.space.regions import border_angles_deg, evenly, in_cut, spans_of, window_angles_deg
from synth.types import Complexes, Floats

_ROWS_PER_LOBE, _SKY_ROWS_PER_LOBE = 40, 4
_MOST_WORK = 4e7  # first rows times elements squared, which takes about a second


@dataclass(frozen=True)
class Ceilings:
    rows: Complexes  # (rows, elements)
    figures: np.ndarray  # the name of each row's
    aim: Complexes  # (elements,): the field toward the beam
    stride: int  # one row in so many is enough to start with


def ceilings(design: Design, array: Array, mask: Mask, limits: Mapping[str, float]) -> Ceilings | None:
    """Return the rows of those ceilings that have a limit, or None if there are none or too many."""
    parts, lobe_deg = {}, chart.lobe_deg(array.positions)
    for name, segment in mask.segments.items():
        if name not in limits or segment.is_floor or name == "overshoot_db":
            continue
        if design.cut is not None:
            spans = spans_of(design.cut, mask.beam, segment.regions, segment.outside)
            angles_deg = in_cut(
                np.concatenate([[], *(evenly(span, lobe_deg / _ROWS_PER_LOBE) for span in spans)])
            )
        else:
            angles_deg = _sky_angles_deg(array.positions, mask, name, lobe_deg)
        levels_db = segment.levels_db(design.cut, limits[name], angles_deg)
        holds = ~np.isnan(levels_db)
        parts[name] = angles_deg[:, holds], 10 ** (levels_db[holds] / 20)
    count, stride = sum(len(levels) for _, levels in parts.values()), 8 if design.cut else 1
    if not count or count / stride * len(array.positions) ** 2 > _MOST_WORK:
        return None
    alive = shifter.peak_gains(design.shifter, len(array.positions)) > 0
    angles_deg, levels = (np.concatenate(part, axis=-1) for part in zip(*parts.values(), strict=True))
    rows = array.response(geometry.directions(design, *angles_deg)) * alive / levels[:, None]
    aim = array.response(geometry.directions(design, *mask.beam.cover.centre))[0] * alive
    names = np.repeat(list(parts), [len(own) for _, own in parts.values()])
    return Ceilings(rows, names, aim, stride) if np.abs(aim).max() > 1e-9 else None


def _sky_angles_deg(positions: Floats, mask: Mask, name: str, lobe_deg: float) -> Floats:
    segment, step_deg = mask.segments[name], lobe_deg / _SKY_ROWS_PER_LOBE / 2
    if not segment.outside:
        return window_angles_deg(segment.regions[0], step_deg).reshape(2, -1)
    points = np.stack(np.meshgrid(*chart.chart_axes(positions, _SKY_ROWS_PER_LOBE)), axis=-1).reshape(-1, 2)
    filled = np.stack(geometry.sky_angles_deg(chart.chart_directions(positions, points)))
    return np.hstack([filled, *(border_angles_deg(region, step_deg) for region in segment.regions)])
