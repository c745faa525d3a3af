"""The directions in which the search looks at a beam."""

from itertools import pairwise

import numpy as np

from synth.design import Cut, Design
from synth.masks.mask import Mask
from synth.model import chart, geometry
from synth.search import tuning
from synth.space.regions import border_angles_deg, cut_span, evenly, in_cut, spans_of, window_angles_deg
from synth.types import Floats, Span

_NARROW_LOBES = 3.0
_VECTOR_ROWS = 16


def samples(design: Design, mask: Mask, positions: Floats, columns: int) -> tuple[Floats, Floats]:
    """Return the (2, count) angles and elevations of the reference region, and those of the rest."""
    if design.cut is None:
        return _sky_samples(mask, positions, columns)
    return _cut_samples(design.cut, mask, positions)


def _cut_samples(cut: Cut, mask: Mask, positions: Floats) -> tuple[Floats, Floats]:
    """Spread rows evenly in lobes, not in degrees, with a row on each edge of the mask."""
    whole = cut_span(cut, mask.beam)
    angles_deg = np.linspace(*whole, 721)
    steps = np.diff(geometry.cut_directions(cut.plane, angles_deg), axis=0)
    sparse = positions[np.unique(np.linspace(0, len(positions) - 1, 256).astype(int))]
    # The floor resolves the element's own pattern, and the ends of a line, where lobes are wide.
    floor = np.radians(angles_deg[1] - angles_deg[0]) * 2
    lobes = np.append(0, np.cumsum(np.maximum(np.ptp(steps @ sparse.T, axis=1), floor)))

    def to_lobes(span: Span) -> Floats:
        return np.asarray(np.interp(span, angles_deg, lobes))

    def fill(span: Span, per_lobe: float, multiple: int = 1) -> Floats:
        ends = to_lobes(span)
        count = -(-(int((ends[1] - ends[0]) * per_lobe) + 2) // multiple) * multiple
        return np.concatenate(
            [span[:1], np.interp(np.linspace(ends[0], ends[1], count)[1:-1], lobes, angles_deg), span[1:]]
        )

    crowded, edges = [], [*whole, *mask.reference.span]
    for segment in mask.segments.values():
        for span in spans_of(cut, mask.beam, segment.regions):
            edges += span
            if segment.outside:
                beside = np.interp(to_lobes(span) + np.array([-1.0, 1.0]), lobes, angles_deg)
                crowded += [(beside[0], span[0]), (span[1], beside[1])]
            elif np.ptp(to_lobes(span)) < _NARROW_LOBES:
                crowded.append(span)
    ends = np.unique(np.clip([*edges, *np.ravel(crowded)], *whole))
    low, high = np.clip(mask.reference.span, *whole)
    rest: list[Floats] = [np.zeros(0)]
    for span in pairwise(ends):
        middle = sum(span) / 2
        if not low < middle < high:
            is_crowded = any(start < middle < end for start, end in crowded)
            rest.append(fill(span, tuning.CUT_ROWS_PER_LOBE * (tuning.CROWDING if is_crowded else 1)))
    reference = np.array([low])
    if high > low:
        filled = fill((low, high), tuning.CUT_ROWS_PER_LOBE * 1.3, _VECTOR_ROWS)
        reference = np.unique([*filled, *ends[(ends > low) & (ends < high)]])
    return in_cut(reference), in_cut(np.unique(np.concatenate(rest)))


def _sky_samples(mask: Mask, positions: Floats, columns: int) -> tuple[Floats, Floats]:
    flat = geometry.is_flat(positions)
    cells = np.prod([len(axis) for axis in chart.chart_axes(positions, 1)]) * (np.pi / 4 if flat else 1)
    per_lobe = float(np.clip(np.sqrt(tuning.SKY_ENTRIES / (cells * columns)), *tuning.SKY_ROWS_PER_LOBE))
    across, up = np.meshgrid(*chart.chart_axes(positions, per_lobe))
    across[::2] += (across[0, 1] - across[0, 0]) / 2  # staggered rows leave smaller holes
    points = np.column_stack([across.ravel(), up.ravel()])
    step_deg = chart.lobe_deg(positions) / per_lobe
    if flat:
        # The horizon, at the ends of the chart's own lines, and more closely where it runs along them.
        sines = np.sin(np.radians(evenly((65, 90), step_deg)))
        heights = np.concatenate([up[:, 0], sines, -sines])
        horizon = [np.column_stack([side * np.sqrt(1 - heights**2), heights]) for side in (-1, 1)]
        points = np.concatenate([points[np.hypot(*points.T) < 1], *horizon])
    rest = [np.stack(geometry.sky_angles_deg(chart.chart_directions(positions, points)))]
    for segment in mask.segments.values():
        outline = border_angles_deg if segment.outside else window_angles_deg
        rest += [outline(region, step_deg / 2).reshape(2, -1) for region in segment.regions]
    return window_angles_deg(mask.reference, step_deg * 0.8).reshape(2, -1), np.concatenate(rest, axis=1)
