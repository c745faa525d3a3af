"""A square chart of the half space in front of the array, on which lobes are about evenly spaced."""

import numpy as np

from synth.model import geometry
from synth.types import Floats

_LEAST_EXTENT = 4.0  # so that an element's own pattern is resolved on a small array


def chart_axes(positions: Floats, per_lobe: float) -> tuple[Floats, Floats]:
    """Return the two axes, each from -1 to 1, of a square chart of the sky."""
    sizes = (
        np.ptp(positions[:, :2], axis=0)
        if geometry.is_flat(positions)
        else [geometry.extent(positions) * 1.6] * 2
    )
    across, up = (
        np.linspace(-1, 1, 2 * int(per_lobe * max(size + 0.5, _LEAST_EXTENT)) + 1) for size in sizes
    )
    return across, up


def chart_directions(positions: Floats, points: Floats) -> Floats:
    """Return unit vectors for (m, 2) points of the chart. Points beyond the horizon fall on it."""
    if not geometry.is_flat(positions):
        return geometry.sky_directions(*(90 * np.clip(points, -1, 1)).T)
    return geometry.front_directions(points)


def lobe_deg(positions: Floats) -> float:
    return float(np.degrees(1 / max(np.ptp(positions, axis=0).max() + 0.5, _LEAST_EXTENT)))
