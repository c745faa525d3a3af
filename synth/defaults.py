"""Aims for what a beam leaves unsaid, derived from the aperture. They guide the search and bind no one.

Distances in the pattern are counted in lobes: a uniform line's first null is one lobe from its peak.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from synth import geometry
from synth.design import Beam, Design, Region
from synth.model import phasors
from synth.shapes import cut_span, ideal_field
from synth.types import Floats, Span

_HALF_POWER_LOBES = 0.443
_OFFSETS_DEG = np.geomspace(1e-3, 180, 400)
# Below this share of the peak, an error in dB says little about a shape, and an RMS error guides it.
_LEAST_FIELD_FOR_RIPPLE = 0.1


@dataclass(frozen=True)
class Defaults:
    """The main lobe to use, and an aim for each figure that has no limit."""

    main_lobe: Region
    sidelobe_db: float | None
    loss_db: float | None
    ripple_db: float | None
    cover_rms: float | None


class _Aperture:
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

    def around(self, beam: Beam, lobes: list[float], spans: list[Span]) -> list[Span]:
        """Widen a window until it holds a margin of lobes all round the cover, which off axis is skewed."""
        covers = (beam.cover.span, beam.cover.elevation or (0.0, 0.0))
        corners = np.meshgrid(*(np.linspace(low, high, 3) for low, high in covers))
        turns_rad = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        reach = np.array(lobes) / np.sqrt(np.maximum(np.diag(self.spread)[:2], 1e-6))
        ring = np.column_stack([np.cos(turns_rad), np.sin(turns_rad)]) * reach
        cosines = (geometry.sky_directions(*corners)[:, None, :2] + ring).reshape(-1, 2)
        angles = geometry.sky_angles_deg(geometry.front_directions(cosines))
        return [(min(low, a.min()), max(high, a.max())) for (low, high), a in zip(spans, angles, strict=True)]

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
def _aperture(design: Design) -> _Aperture:
    return _Aperture(design)


def natural_width_deg(design: Design, beam: Beam) -> float:
    """Return the half-power width of plain steering on equal amplitudes, at the beam's centre."""
    centre = beam.cover.centre[0]
    low, high = _aperture(design).widened(beam, (centre, centre), False, _HALF_POWER_LOBES)
    return high - low


def half_power_span(design: Design, beam: Beam, width_deg: float, upward: bool = False) -> Span:
    """Return a span of that width with both ends equally many lobes from a pencil's direction."""
    aperture, centre = _aperture(design), beam.cover.centre[upward]
    starts = centre - width_deg * np.linspace(0.25, 0.75, 201)
    peak = aperture.walk(beam, upward, np.array([centre]))
    below, above = (
        aperture.lobes(aperture.walk(beam, upward, starts + end) - peak) for end in (0, width_deg)
    )
    start = float(starts[np.argmin(np.abs(below - above) + 1e-9 * np.abs(starts + width_deg / 2 - centre))])
    return start, start + width_deg


def phase_noise_rad2(design: Design) -> float:
    """Return the variance of the phase error that rounding to the nearest state leaves."""
    if design.shifter.measured is None:
        return float((2 * np.pi / design.shifter.code_count) ** 2 / 12)
    phases = np.sort(np.angle(design.shifter.measured), axis=1)
    gaps = np.diff(phases, axis=1, append=phases[:, :1] + 2 * np.pi)
    return float(np.median((gaps**3).sum(axis=1)) / (24 * np.pi))


def _null_lobes(sidelobe_db: float) -> float:
    """The first null of a Taylor pattern with that sidelobe level."""
    ratio = 10 ** (np.clip(-sidelobe_db, 1.0, 120.0) / 20)
    return max(1.0, 1.1 * float(np.hypot(np.arccosh(ratio) / np.pi, 0.5)))


def _pencil_lobes(design: Design, beam: Beam) -> tuple[float, float]:
    """Return the first null and the sidelobe level that a pencil can have with little loss."""
    rule, layout = design.amplitudes, design.layout
    if rule.values is not None:
        return _aperture(design).own_lobes(beam, np.array(rule.values))
    whole_ring = layout.kind == "circular" and design.cut is not None and design.cut.plane == "xy"
    uniform_db, best_db = (-8.0, -13.0) if whole_ring else (-13.0, -25.0)
    taper_db = 20 * np.log10(rule.dynamic_range or 100.0) / (1 if design.cut else 2)
    level_db = max(best_db, uniform_db - float(taper_db))
    return _null_lobes(level_db), level_db


def _cover_lobes(design: Design, beam: Beam, upward: bool) -> tuple[float, float]:
    """Return the lobes that the cover spans, and those that its power would fill at the peak level."""
    aperture = _aperture(design)
    low, high = (beam.cover.elevation or (0, 0)) if upward else beam.cover.span
    angles_deg = np.linspace(low, high, 65)
    steps = aperture.lobes(np.diff(aperture.walk(beam, upward, angles_deg), axis=0))
    return float(steps.sum()), float(steps @ ideal_field(beam, angles_deg)[1:] ** 2)


@lru_cache(maxsize=8192)
def beam_defaults(design: Design, beam: Beam) -> Defaults:
    null_lobes, sidelobe_db = _pencil_lobes(design, beam)
    if beam.sidelobe_db is not None:
        null_lobes = max(null_lobes, _null_lobes(beam.sidelobe_db))
    noise = phase_noise_rad2(design)
    floor_db = float(10 * np.log10(noise / design.layout.elements)) + (2 if design.cut else 5)
    loss_db, ripple_db, cover_rms = 0.15 + 10 * np.log10(1 + noise), None, None
    if design.shifter.measured is not None:
        gains = np.abs(design.shifter.measured)
        loss_db += 20 * np.log10(gains.max(axis=1).sum() / gains.mean(axis=1).sum())
    sides = (False,) if beam.cover.elevation is None else (False, True)
    margins = [null_lobes] * len(sides)
    if beam.shape != "pencil":
        spans, filled = np.array([_cover_lobes(design, beam, upward) for upward in sides]).T
        # Phase alone broadens a beam as a chirp does, with edges as wide as the root of its width.
        chirp_share = 1.0 if design.amplitudes.values is not None else 0.7
        margins = list(np.maximum(max(1.8, 1.3 * null_lobes), chirp_share * np.sqrt(spans)))
        spread_db = 10 * np.log10(filled + 1).sum()
        loss_db += spread_db + 1
        floor_db += spread_db
        sidelobe_db = float(np.clip(sidelobe_db + 3, -20, -8))
        if ideal_field(beam, np.linspace(*beam.cover.span, 65)).min() < _LEAST_FIELD_FOR_RIPPLE:
            cover_rms = 0.02
        else:
            ripple_db = round(float(np.interp(max(sidelobe_db, floor_db), [-20, -10], [0.8, 1.6])), 1) * len(
                sides
            )
    covers = (beam.cover.span, beam.cover.elevation or (0.0, 0.0))
    edges = [_aperture(design).widened(beam, covers[up], up, margins[up]) for up in sides]
    if design.cut is None:
        edges = _aperture(design).around(beam, margins, edges)
    rounded = [(float(np.floor(low * 100)) / 100, float(np.ceil(high * 100)) / 100) for low, high in edges]
    shape_is_limited = beam.ripple_db is not None or beam.cover_rms is not None
    outside_is_limited = beam.sidelobe_db is not None or beam.outside_rms is not None
    return Defaults(
        main_lobe=beam.main_lobe or Region(*rounded),
        sidelobe_db=None if outside_is_limited else round(min(max(sidelobe_db, floor_db), -3.0), 1),
        loss_db=None if beam.loss_db is not None else round(float(loss_db), 2),
        ripple_db=None if shape_is_limited else ripple_db,
        cover_rms=None if shape_is_limited else cover_rms,
    )
