"""Sets of directions: windows, cones and rings, polygons, and what is left of one outside others."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from synth.space.coordinates import (
    arcs_deg,
    evenly,
    front_directions,
    offset_from,
    pairs,
    sky_angles_deg,
    sky_directions,
    wrapped_deg,
)
from synth.types import Bools, Floats, Span

EDGE_DEG = 1e-6  # a direction this near an edge is on it


class Region(ABC):
    """Directions are (2, m) angles, as in `coordinates`. A region holds its own edge."""

    @abstractmethod
    def margin_deg(self, angles_deg: Floats) -> Floats:
        """Return about how far inside each direction is: 0 on the edge, and negative outside."""

    @abstractmethod
    def outline(self, step_deg: float) -> Floats:
        """Return directions along the edge, in order and at most a step apart, with the corners."""

    @property
    @abstractmethod
    def bounds(self) -> "Window":
        """The least window that holds it."""

    def contains(self, angles_deg: Floats, inset_deg: float = -EDGE_DEG) -> Bools:
        return np.asarray(self.margin_deg(angles_deg) >= inset_deg)

    def widened(self, by_deg: float) -> "Region":
        return self.bounds.widened(by_deg)

    def along(self, angles_deg: Floats) -> Floats:
        """Return how far each direction is, from 0 to 1, on the way that a sloping level runs."""
        return self.bounds.along(angles_deg)

    @property
    def centre(self) -> tuple[float, float]:
        """The angle or azimuth, and the elevation, which is 0 in a cut."""
        return self.bounds.centre

    @property
    def crossings_deg(self) -> tuple[float, ...]:
        """Angles among which are all those where the edge meets a cut."""
        return self.bounds.span

    @property
    def points(self) -> Floats | None:
        """All of its directions, where those are few enough to list."""
        return None


@dataclass(frozen=True)
class Window(Region):
    """Angles in the cut; or, with `elevation`, a window in azimuth (`span`) and elevation."""

    span: Span
    elevation: Span | None = None

    @property
    def spans(self) -> list[Span]:
        return [self.span] if self.elevation is None else [self.span, self.elevation]

    def axis_span(self, upward: bool) -> Span:
        return (self.elevation or (0.0, 0.0)) if upward else self.span

    def with_axis_span(self, upward: bool, span: Span) -> "Window":
        return replace(self, elevation=span) if upward else replace(self, span=span)

    @property
    def bounds(self) -> "Window":
        return self

    @property
    def centre(self) -> tuple[float, float]:
        return sum(self.span) / 2, sum(self.axis_span(True)) / 2

    @property
    def points(self) -> Floats | None:
        return pairs(*self.centre) if all(low == high for low, high in self.spans) else None

    def margin_deg(self, angles_deg: Floats) -> Floats:
        middle, level = self.centre
        margins_deg = self.span[1] - middle - np.abs(wrapped_deg(angles_deg[0] - middle))
        if self.elevation is not None:
            margins_deg = np.minimum(margins_deg, self.elevation[1] - level - np.abs(angles_deg[1] - level))
        return np.asarray(margins_deg)

    def outline(self, step_deg: float) -> Floats:
        (left, right), (low, high) = self.span, np.clip(self.axis_span(True), -90, 90)
        corners = [(left, low), (right, low), (right, high), (left, high), (left, low)]
        return _through(np.array(corners if left < right and low < high else corners[:3:2]), step_deg)

    def widened(self, by_deg: float) -> "Window":
        return Window(*((low - by_deg, high + by_deg) for low, high in self.spans))

    def along(self, angles_deg: Floats) -> Floats:
        width_deg = max(self.span[1] - self.span[0], EDGE_DEG)
        return np.clip(0.5 + wrapped_deg(angles_deg[0] - self.centre[0]) / width_deg, 0, 1)


@dataclass(frozen=True)
class Ring(Region):
    """The directions between two angles from an axis. With an inner radius of 0 it is a cone."""

    axis: tuple[float, float]
    radii_deg: Span

    @property
    def centre(self) -> tuple[float, float]:
        return self.axis

    @property
    def crossings_deg(self) -> tuple[float, ...]:
        return tuple(self.axis[0] + side * radius for side in (-1, 1) for radius in self.radii_deg)

    @property
    def bounds(self) -> Window:
        (azimuth, elevation), radius = self.axis, self.radii_deg[1]
        half_deg = 180.0
        if abs(elevation) + radius < 90:
            sine = math.sin(math.radians(radius)) / math.cos(math.radians(elevation))
            half_deg = math.degrees(math.asin(sine))
        return Window(
            (max(azimuth - half_deg, -90.0), min(azimuth + half_deg, 90.0)),
            (max(elevation - radius, -90.0), min(elevation + radius, 90.0)),
        )

    def margin_deg(self, angles_deg: Floats) -> Floats:
        (inner, outer), off_axis_deg = self.radii_deg, arcs_deg(self.axis, angles_deg)
        return np.asarray(np.minimum(outer - off_axis_deg, off_axis_deg - inner if inner else np.inf))

    def outline(self, step_deg: float) -> Floats:
        circles = []
        for radius in self.radii_deg if self.radii_deg[0] else self.radii_deg[1:]:
            count = 4 * int(90 * math.sin(math.radians(radius)) / step_deg + 2)
            circles.append(offset_from(self.axis, radius, np.linspace(0, 360, count + 1)))
        return np.hstack(circles)

    def widened(self, by_deg: float) -> "Ring":
        return Ring(self.axis, (max(self.radii_deg[0] - by_deg, 0.0), min(self.radii_deg[1] + by_deg, 180.0)))

    def along(self, angles_deg: Floats) -> Floats:
        inner, outer = self.radii_deg
        return np.clip((arcs_deg(self.axis, angles_deg) - inner) / max(outer - inner, EDGE_DEG), 0, 1)


@dataclass(frozen=True)
class Polygon(Region):
    """Its sides are straight in azimuth and elevation. `padding_deg` adds all that is that near to it."""

    corners: tuple[tuple[float, float], ...]
    padding_deg: float = 0.0

    @cached_property
    def _closed(self) -> Floats:
        return np.array([*self.corners, self.corners[0]], float)

    @cached_property
    def bounds(self) -> Window:
        spans = ((float(row.min()), float(row.max())) for row in self._closed.T)
        return Window(*spans).widened(self.padding_deg)

    def margin_deg(self, angles_deg: Floats) -> Floats:
        margins_deg = self.bounds.margin_deg(angles_deg)
        near = np.flatnonzero(margins_deg > -1)
        starts, sides = self._closed[:-1].T[:, :, None], np.diff(self._closed, axis=0).T[:, :, None]
        for part in np.array_split(near, len(near) * len(self.corners) // 100_000 + 1):
            x, y = angles_deg[:, None, part] - starts
            shares = np.clip((x * sides[0] + y * sides[1]) / (sides[0] ** 2 + sides[1] ** 2), 0, 1)
            distances_deg = np.sqrt(((x - shares * sides[0]) ** 2 + (y - shares * sides[1]) ** 2).min(axis=0))
            # A ray toward more azimuth crosses an odd number of sides from inside.
            is_below = angles_deg[1, part] < self._closed[:, 1:]
            crosses = (is_below[:-1] != is_below[1:]) & ((x * sides[1] < y * sides[0]) == (sides[1] > 0))
            margins_deg[part] = np.where(crosses.sum(axis=0) % 2, 1, -1) * distances_deg + self.padding_deg
        return margins_deg

    def outline(self, step_deg: float) -> Floats:
        if not self.padding_deg:
            return _through(self._closed, step_deg)
        # Each side is moved outward, and arcs go round the corners. What then lies inside is dropped.
        corners = self._closed @ np.array([1, 1j])
        if (corners[:-1].conj() * corners[1:]).imag.sum() < 0:
            corners = corners[::-1]
        normals = -1j * np.diff(corners) / np.abs(np.diff(corners))
        parts = []
        for (start, end), normal, following in zip(
            pairwise(corners), normals, np.roll(normals, -1), strict=True
        ):
            turns_rad = evenly((0, max(np.angle(following / normal), 0)), step_deg / self.padding_deg)
            side = np.linspace(start, end, int(abs(end - start) / step_deg) + 2)
            parts += [
                side + self.padding_deg * normal,
                end + self.padding_deg * normal * np.exp(1j * turns_rad),
            ]
        angles_deg = pairs(np.concatenate(parts).real, np.concatenate(parts).imag)
        return angles_deg[:, (self.margin_deg(angles_deg) < EDGE_DEG) & (np.abs(angles_deg[1]) <= 90)]

    def widened(self, by_deg: float) -> "Polygon":
        return replace(self, padding_deg=self.padding_deg + by_deg)


@dataclass(frozen=True)
class UVBox(Region):
    """A box in the direction cosines, which a flat array's lobes follow, with a border around it."""

    core: tuple[Span, Span]
    border: tuple[float, float]
    is_rounded: bool  # at its corners

    def margin_deg(self, angles_deg: Floats) -> Floats:
        cosines, (low, high) = sky_directions(*angles_deg)[:, :2], np.transpose(self.core)
        across, up = (np.maximum(np.maximum(low - cosines, cosines - high), 0) / self.border).T
        shares = np.hypot(across, up) if self.is_rounded else np.maximum(across, up)
        return np.asarray(np.degrees(min(self.border)) * (1 - shares))

    def outline(self, step_deg: float) -> Floats:
        step, (low, high) = np.radians(step_deg), np.transpose(self.core)
        turns = np.exp(1j * evenly((0, np.pi / 2), step / max(self.border)))
        quarter = turns if self.is_rounded else np.array([1, 1 + 1j, 1j])
        corners = [high, (low[0], high[1]), low, (high[0], low[1]), high]
        path = [
            np.column_stack([(quarter * 1j**n).real, (quarter * 1j**n).imag]) * self.border + corner
            for n, corner in enumerate(corners)
        ]
        cosines = _through(np.vstack([*path[:4], path[4][:1]]), float(step)).T
        angles_deg = sky_angles_deg(front_directions(cosines[np.hypot(*cosines.T) <= 1]))
        return angles_deg[:, np.abs(self.margin_deg(angles_deg)) < step_deg]

    @cached_property
    def bounds(self) -> Window:
        sides = [
            np.linspace(low - own, high + own, 17)
            for (low, high), own in zip(self.core, self.border, strict=True)
        ]
        return _bounds(sky_angles_deg(front_directions(pairs(sides[0], sides[1][:, None]).T)).round(2), True)


@dataclass(frozen=True, eq=False)
class Points(Region):
    """Single directions. They stand for a region that has no formula."""

    angles_deg: Floats
    has_elevation: bool

    @property
    def points(self) -> Floats:
        return self.angles_deg

    @cached_property
    def bounds(self) -> Window:
        return _bounds(self.angles_deg, self.has_elevation)

    def margin_deg(self, angles_deg: Floats) -> Floats:
        listed = np.isin(angles_deg[0] + 1j * angles_deg[1], self.angles_deg[0] + 1j * self.angles_deg[1])
        return np.where(listed, 0.0, -1.0)

    def outline(self, step_deg: float) -> Floats:
        return self.angles_deg


@dataclass(frozen=True)
class Without(Region):
    """A region less its holes. The edge of a hole stays."""

    whole: Region
    holes: tuple[Region, ...]

    @property
    def bounds(self) -> Window:
        return self.whole.bounds

    @property
    def crossings_deg(self) -> tuple[float, ...]:
        return tuple(angle for region in (self.whole, *self.holes) for angle in region.crossings_deg)

    @cached_property
    def points(self) -> Floats | None:
        points = self.whole.points
        return None if points is None else points[:, self.contains(points)]

    def margin_deg(self, angles_deg: Floats) -> Floats:
        margins_deg = self.whole.margin_deg(angles_deg)
        for hole in self.holes:
            margins_deg = np.minimum(margins_deg, -hole.margin_deg(angles_deg))
        return margins_deg

    def outline(self, step_deg: float) -> Floats:
        angles_deg = np.hstack([region.outline(step_deg) for region in (self.whole, *self.holes)])
        return angles_deg[:, self.contains(angles_deg)]

    def along(self, angles_deg: Floats) -> Floats:
        return self.whole.along(angles_deg)


def without(whole: Region, holes: tuple[Region, ...]) -> Region:
    return Without(whole, holes) if holes else whole


def _through(corners: Floats, step: float) -> Floats:
    """Return (2, m) points along the straight sides that join (k, 2) corners."""
    counts = np.ceil(np.linalg.norm(np.diff(corners, axis=0), axis=1) / step).astype(int)
    places = np.concatenate(
        [*(n + np.arange(count) / max(count, 1) for n, count in enumerate(counts)), [len(counts)]]
    )
    return np.array([np.interp(places, np.arange(len(corners)), row) for row in corners.T])


def _bounds(angles_deg: Floats, has_elevation: bool) -> Window:
    return Window(*((float(row.min()), float(row.max())) for row in angles_deg[: 1 + has_elevation]))


def has_multiple(span: Span, period: float) -> bool:
    """Say whether a multiple of the period lies within the span, or at either end."""
    return math.ceil((span[0] - EDGE_DEG) / period) <= math.floor((span[1] + EDGE_DEG) / period)
