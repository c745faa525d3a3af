"""Distances in the pattern, counted in lobes: a uniform line's first null is one lobe from its peak."""

from functools import lru_cache

import numpy as np

from synth.design import Beam, Design
from synth.model import geometry
from synth.model.array import phasors
from synth.shapes import cut_span
from synth.types import Floats, Span

_OFFSETS_DEG = np.geomspace(1e-3, 180, 400)


class Aperture:
    """The array's size as seen along each direction."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.positions = geometry.nominal_positions(design.layout, 0.75)
        centred = self.positions - self.positions.mean(axis=0)
        count = len(centred)
        # Scaled so that a uniform line of length L gives L squared.
        self.spread = 12 * centred.T @ centred / count * (1 + 1 / count**2)

    def lobes(self, changes: Floats) -> Floats:
        """Return how many lobes each change of direction, shape (m, 3), passes."""
        return np.asarray(np.sqrt(np.maximum(((changes @ self.spread) * changes).sum(axis=1), 0)))

    def walk(self, beam: Beam, upward: bool, angles_deg: Floats) -> Floats:
        """Return directions through the beam's centre, along the cut or the azimuth, or else upward."""
        azimuth, elevation = beam.cover.centre
        pair = (azimuth, angles_deg) if upward else (angles_deg, elevation)
        return geometry.directions(self.design, *pair)

    def widened(self, beam: Beam, span: Span, upward: bool, lobes: float) -> Span:
        """Move both ends of a span outward by a number of lobes, but not past the cut's ends."""
        limits = (-90.0, 90.0) if self.design.cut is None else cut_span(self.design.cut, beam)
        ends = []
        for end, sign in zip(span, (-1, 1), strict=True):
            path = self.walk(beam, upward, end + sign * np.append(0, _OFFSETS_DEG))
            passed = np.maximum.accumulate(self.lobes(path[1:] - path[0]))
            ends.append(float(np.clip(end + sign * np.interp(lobes, passed, _OFFSETS_DEG), *limits)))
        return ends[0], ends[1]

    def around(self, beam: Beam, lobes: list[float]) -> list[Span]:
        """Return a conical window that leaves so many lobes of a flat array on each side of the cover."""
        covers = (beam.cover.span, beam.cover.elevation or (0.0, 0.0))
        grid = np.meshgrid(*(np.linspace(low, high, 33) for low, high in covers))
        cosines = geometry.sky_directions(*grid)[:, :2]
        reach = np.array(lobes) / np.sqrt(np.maximum(np.diag(self.spread)[:2], 1e-6))
        ends = np.clip([cosines.min(axis=0) - reach, cosines.max(axis=0) + reach], -1, 1)
        return [(float(low), float(high)) for low, high in np.degrees(np.arcsin(ends)).T]

    def own_lobes(self, beam: Beam, amplitudes: Floats) -> tuple[float, float]:
        """Return the first null, in lobes, and the highest near sidelobe, in dB, of plain steering."""
        path = self.walk(beam, False, beam.cover.centre[0] + np.array([0.0, 10.0]))
        change = path[1:] - path[0]
        places = self.positions @ change[0] / max(self.lobes(change)[0], 1e-9)
        lobes = np.arange(0, min(8.0, max(len(np.unique(places.round(6))) / 2, 1.5)), 0.04)
        field = np.abs(phasors(np.outer(lobes, places), True) @ amplitudes) / amplitudes.sum()
        rising = np.flatnonzero((np.diff(field) > 0) & (field[:-1] < 0.5))
        if not len(rising):
            return max(float(lobes[-1]), 1.0), -13.0
        return float(lobes[rising[0]]), float(20 * np.log10(max(field[rising[0] :].max(), 1e-4)))


@lru_cache(maxsize=8)
def aperture_of(design: Design) -> Aperture:
    return Aperture(design)
