"""A beam's ceilings as rows of a matrix: the field in each direction, over the level allowed there."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from synth.design import Design
from synth.masks.mask import Mask
from synth.model import shifter
from synth.model.array import Array
from synth.types import Complexes

_ROWS_PER_LOBE, _STRIDE = (40, 4), (8, 1)  # in a cut, and over the sky
_MOST_WORK = 4e7  # first rows times elements squared, which takes about a second


@dataclass(frozen=True)
class Ceilings:
    rows: Complexes  # (rows, elements)
    figures: np.ndarray  # the name of each row's
    aim: Complexes  # (elements,): the field toward the beam
    stride: int  # one row in so many is enough to start with


def ceilings(design: Design, array: Array, mask: Mask, limits: Mapping[str, float]) -> Ceilings | None:
    """Return the rows of those ceilings that have a limit, or None if there are none or too many."""
    parts, domain = {}, design.domain
    chart, per_lobe, stride = (
        domain.chart(array.aperture),
        *(own[len(domain.axes) - 1] for own in (_ROWS_PER_LOBE, _STRIDE)),
    )
    for name, segment in mask.segments.items():
        if name in limits and not segment.is_floor and name != "overshoot_db":
            angles_deg = chart.samples(
                segment.region, per_lobe * (1 + (chart.width_lobes(segment.region) < 2))
            )
            parts[name] = angles_deg, segment.level(angles_deg) * 10 ** (limits[name] / 20)
    count = sum(len(levels) for _, levels in parts.values())
    if not count or count / stride * len(array.positions) ** 2 > _MOST_WORK:
        return None
    alive = shifter.peak_gains(design.shifter, len(array.positions)) > 0
    angles_deg, levels = (np.concatenate(part, axis=-1) for part in zip(*parts.values(), strict=True))
    rows = array.response(domain.directions(*angles_deg)) * alive / levels[:, None]
    aim = array.response(domain.directions(*mask.beam.cover.centre))[0] * alive
    names = np.repeat(list(parts), [len(own) for _, own in parts.values()])
    return Ceilings(rows, names, aim, stride) if np.abs(aim).max() > 1e-9 else None
