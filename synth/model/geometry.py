"""Element positions, in wavelengths, and unit vectors toward angles, in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Design, Dimension, Layout, Plane, Range
from synth.model.element_patterns import PLANE_AXES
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


def grid_points(columns: int, rows: int, dx: float, dy: float) -> Floats:
    """Return a centred grid. The first element has the most negative x and y, and x changes fastest."""
    x, y = np.meshgrid((np.arange(columns) - (columns - 1) / 2) * dx, (np.arange(rows) - (rows - 1) / 2) * dy)
    return np.stack([x.ravel(), y.ravel(), np.zeros(x.size)], axis=1)


def lattice(positions: Floats) -> tuple[Floats, Floats] | None:
    """Return the columns' x and the rows' y, if the elements stand in the order of `grid_points`."""
    columns = int(np.argmax(positions[:, 1] != positions[0, 1]))
    if columns < 2 or len(positions) % columns or positions[:, 2].any():
        return None
    x, y = positions[:, :2].T.reshape(2, -1, columns)
    return (x[0], y[:, 0]) if (x == x[0]).all() and (y == y[:, :1]).all() else None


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


def extent(positions: Floats) -> float:
    """Return the diameter of a sphere that holds the array. Lobes are about 1 / extent radians wide."""
    centre = (positions.max(axis=0) + positions.min(axis=0)) / 2
    return 2 * float(np.linalg.norm(positions - centre, axis=1).max())


def is_flat(positions: Floats) -> bool:
    """A flat array's lobes are evenly spaced in the direction cosines; others' in the angles."""
    return bool(np.ptp(positions[:, 2]) < 1e-9)


def cut_directions(plane: Plane, angles_deg: ArrayLike) -> Floats:
    angles_rad = np.radians(np.ravel(np.asarray(angles_deg, float)))
    result = np.zeros((len(angles_rad), 3))
    sine_axis, cosine_axis, _ = PLANE_AXES[plane]
    result[:, sine_axis], result[:, cosine_axis] = np.sin(angles_rad), np.cos(angles_rad)
    return result


def sky_directions(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Return (m, 3) for the broadcast angles. Azimuth turns from +z toward +x; elevation lifts toward +y."""
    pair = np.broadcast_arrays(np.asarray(azimuth_deg, float), np.asarray(elevation_deg, float))
    azimuth, elevation = (np.radians(angles).ravel() for angles in pair)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), np.sin(elevation), level * np.cos(azimuth)], axis=1)


def front_directions(cosines: Floats) -> Floats:
    """Return unit vectors toward +z from (m, 2) direction cosines. Those beyond the horizon fall on it."""
    cosines = cosines / np.maximum(np.hypot(*cosines.T), 1)[:, None]
    return np.column_stack([cosines, np.sqrt(np.maximum(1 - (cosines**2).sum(axis=1), 0))])


def sky_angles_deg(directions: Floats) -> tuple[Floats, Floats]:
    """Return the azimuth and the elevation of unit vectors."""
    x, y, z = directions.T
    return np.degrees(np.arctan2(x, z)), np.degrees(np.arcsin(np.clip(y, -1, 1)))


def directions(design: Design, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Floats:
    """Return unit vectors toward angles in the design's cut, or toward azimuths and elevations."""
    if design.cut is None:
        return sky_directions(angles_deg, elevations_deg)
    return cut_directions(design.cut.plane, angles_deg)
