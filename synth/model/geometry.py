"""Element positions, in wavelengths."""

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Design, Dimension, Layout, Range, Subarray
from synth.types import Floats


def positions(layout: Layout, gaps: ArrayLike = ()) -> Floats:
    """Return (elements, 3) for a line or ring with these gaps, or the layout's own points."""
    if layout.points is not None:
        return np.array(layout.points, float)
    along = np.cumsum(np.asarray(gaps, float))
    result = np.zeros((layout.elements, 3))
    if layout.kind == "linear":
        result[1:, 0] = along
        result[:, 0] -= result[-1, 0] / 2
    else:
        radius = along[-1] / (2 * np.pi)
        azimuths_rad = 2 * np.pi * (along / along[-1] % 1)
        result[:, 0], result[:, 1] = radius * np.cos(azimuths_rad), radius * np.sin(azimuths_rad)
    return result


def grid_points(columns: int, rows: int, dx: float, dy: float, is_triangular: bool = False) -> Floats:
    """Return a centred grid. The first element has the most negative x and y, and x changes fastest.

    A triangular lattice has every second row moved half a gap toward +x.
    """
    x, y = np.meshgrid((np.arange(columns) - (columns - 1) / 2) * dx, (np.arange(rows) - (rows - 1) / 2) * dy)
    if is_triangular and rows > 1:
        x += (np.arange(rows) % 2 - 0.5)[:, None] * dx / 2
    return np.stack([x.ravel(), y.ravel(), np.zeros(x.size)], axis=1)


def subarray_offsets(block: Subarray | None) -> Floats:
    """Return (radiators, 3): where an element's radiators stand about its position."""
    return np.zeros((1, 3)) if block is None else grid_points(block.columns, block.rows, *block.spacings)


def radiating_points(positions: Floats, block: Subarray | None) -> Floats:
    """Return points that span the whole aperture: the first and the last radiator of each element."""
    return positions if block is None else (positions + subarray_offsets(block)[[0, -1], None]).reshape(-1, 3)


def gaps_of(layout: Layout, positions: Floats) -> Floats:
    """Return the gaps of a line, the arcs of a ring, and nothing for other layouts."""
    if layout.kind == "linear":
        return np.diff(positions[:, 0])
    if layout.kind != "circular":
        return np.zeros(0)
    turns = np.arctan2(positions[:, 1], positions[:, 0]) / (2 * np.pi)
    shares = np.diff(turns, prepend=turns[-1]) % 1 if len(turns) > 1 else np.ones(1)
    return np.asarray(2 * np.pi * np.hypot(positions[:, 0], positions[:, 1]).mean() * shares)


def bounds(dimension: Dimension, count: int) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each of `count` gaps or lengths."""
    if isinstance(dimension, Range):
        return np.full(count, float(dimension.low)), np.full(count, float(dimension.high))
    return np.array(dimension, float), np.array(dimension, float)


def has_free_dimensions(design: Design) -> bool:
    return isinstance(design.layout.gaps, Range) or isinstance(design.element.lengths, Range)


def gap_count(layout: Layout) -> int:
    return {"linear": layout.elements - 1, "circular": layout.elements}.get(layout.kind, 0)


def within_circumference(layout: Layout, gaps: Floats) -> Floats:
    """Shrink the gaps toward their least values until the ring is small enough, if it can be."""
    least, _ = bounds(layout.gaps, len(gaps))
    if layout.circumference is None or gaps.sum() <= max(layout.circumference, least.sum()):
        return gaps
    share = max(layout.circumference - least.sum(), 0.0) / (gaps - least).sum()
    return np.asarray(least + (gaps - least) * share)


def nominal_positions(layout: Layout, share: float = 0.5) -> Floats:
    """Return the positions with every free gap at a share of its range: 1 gives the largest array."""
    least, greatest = bounds(layout.gaps, gap_count(layout))
    return positions(layout, within_circumference(layout, least + share * (greatest - least)))


def largest_aperture(design: Design) -> Floats:
    """Return points that span the largest array that the design allows."""
    return radiating_points(nominal_positions(design.layout, 1), design.element.subarray)


def directions(design: Design, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Floats:
    """Return unit vectors toward angles in the design's cut, or toward azimuths and elevations."""
    return design.domain.directions(angles_deg, elevations_deg)
