"""The domain of the whole half space in front of the array."""

import numpy as np
from numpy.typing import ArrayLike

from synth.space.coordinates import (
    LEAST_EXTENT,
    evenly,
    extent,
    front_directions,
    is_flat,
    lobe_deg,
    pairs,
    sky_angles_deg,
    sky_directions,
)
from synth.space.domain import Chart, Domain
from synth.space.regions import Region, Window
from synth.types import Bools, Floats

_VIEW = Window((-90.0, 90.0), (-90.0, 90.0))


class Hemisphere(Domain):
    axes, angle_names, place = (False, True), ("azimuth", "elevation"), "in front of the array"
    span = _VIEW.span

    def directions(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Floats:
        return sky_directions(angles_deg, elevations_deg)

    def view(self, centre_deg: float = 0.0) -> Window:
        return _VIEW

    def chart(self, positions: Floats) -> "SkyChart":
        return SkyChart(positions)

    def sees(self, cosines: Floats) -> Bools:
        return np.asarray(np.hypot(*cosines.T) <= 1 + 1e-9)

    def edge(self, region: Region, step_deg: float) -> Floats:
        """The region's own outline, and the horizon where that runs through it."""
        if (points := region.points) is not None:
            return points
        outline_deg, elevations_deg = region.outline(step_deg), evenly((-90, 90), step_deg)
        horizon_deg = np.hstack([pairs(90, elevations_deg), pairs(-90, elevations_deg[::-1])])
        off_deg = np.abs(outline_deg[0])
        # A corner on the horizon counts, but a side along it is there already.
        is_corner = (off_deg == 90) & ((np.roll(off_deg, 1) != 90) | (np.roll(off_deg, -1) != 90))
        is_ahead = ((off_deg < 90) | is_corner) & (np.abs(outline_deg[1]) < 90)
        return np.hstack([outline_deg[:, is_ahead], horizon_deg[:, region.contains(horizon_deg)]])


HEMISPHERE = Hemisphere()


class SkyChart(Chart):
    """A square from -1 to 1. It holds the direction cosines; or the angles, if the array has depth."""

    def __init__(self, positions: Floats) -> None:
        self.is_uv, self.lobe_deg = is_flat(positions), lobe_deg(positions)
        sizes = np.ptp(positions[:, :2], axis=0) if self.is_uv else np.full(2, extent(positions) * 1.6)
        self.lobe = 1 / np.maximum(sizes + 0.5, LEAST_EXTENT)  # along each axis of the chart

    def directions(self, points: Floats) -> Floats:
        """Return unit vectors for (m, 2) points. Those beyond the horizon fall on it."""
        return front_directions(points) if self.is_uv else sky_directions(*(90 * np.clip(points, -1, 1)).T)

    def points(self, angles_deg: Floats) -> Floats:
        return sky_directions(*angles_deg)[:, :2] if self.is_uv else angles_deg.T / 90

    def box(self, region: Region) -> Floats:
        """Return the least and the greatest point of a region, as (2, 2)."""
        points = self.points(HEMISPHERE.edge(region, self.lobe_deg / 4))
        return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else np.zeros((2, 2))

    def axes(self, box: Floats, per_lobe: float) -> tuple[Floats, Floats]:
        """Return the two axes of a grid that reaches a step beyond the box on each side."""
        counts = np.ceil(per_lobe / self.lobe)
        first, last = np.floor(box[0] * counts - 1), np.ceil(box[1] * counts + 1)
        across, up = (np.arange(low, high + 1) / n for low, high, n in zip(first, last, counts, strict=True))
        return across, up

    def is_seen(self, points: Floats) -> Bools:
        return np.asarray((np.hypot(*points.T) if self.is_uv else np.abs(points).max(axis=1)) <= 1)

    def samples(self, region: Region, per_lobe: float) -> Floats:
        if (points := region.points) is not None:
            return points
        across, up = np.meshgrid(*self.axes(self.box(region), per_lobe))
        across[::2] += (across[0, 1] - across[0, 0]) / 2  # staggered rows leave smaller holes
        points = np.column_stack([across.ravel(), up.ravel()])
        angles_deg = sky_angles_deg(self.directions(points[self.is_seen(points)]))
        return np.hstack([angles_deg[:, region.contains(angles_deg)], self.edge(region, per_lobe)])

    def edge(self, region: Region, per_lobe: float) -> Floats:
        return HEMISPHERE.edge(region, self.lobe_deg / per_lobe)

    def width_lobes(self, region: Region) -> float:
        return float((np.diff(self.box(region), axis=0) / self.lobe).min())
