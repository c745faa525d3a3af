"""Aims for what a beam leaves unsaid, derived from the aperture. They guide the search and bind no one."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from synth.aperture import aperture_of
from synth.design import Beam, Design, Region
from synth.model import geometry
from synth.shapes import ideal_field
from synth.types import Span

_HALF_POWER_LOBES = 0.443
_EDGE_LOBES = 1.8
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


def natural_width_deg(design: Design, beam: Beam) -> float:
    """Return the half-power width of plain steering on equal amplitudes, at the beam's centre."""
    centre = beam.cover.centre[0]
    low, high = aperture_of(design).widened(beam, (centre, centre), False, _HALF_POWER_LOBES)
    return high - low


def half_power_span(design: Design, beam: Beam, width_deg: float, upward: bool = False) -> Span:
    """Return a span of that width with both ends equally many lobes from a pencil's direction."""
    aperture, centre = aperture_of(design), beam.cover.centre[upward]
    starts = centre - width_deg * np.linspace(0.25, 0.75, 201)
    peak = aperture.walk(beam, upward, np.array([centre]))
    below, above = (
        aperture.lobes(aperture.walk(beam, upward, starts + end) - peak) for end in (0, width_deg)
    )
    start = float(starts[np.argmin(np.abs(below - above) + 1e-9 * np.abs(starts + width_deg / 2 - centre))])
    return start, start + width_deg


def _phase_noise_rad2(design: Design) -> float:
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
        return aperture_of(design).own_lobes(beam, np.array(rule.values))
    whole_ring = layout.kind == "circular" and design.cut is not None and design.cut.plane == "xy"
    uniform_db, best_db = (-8.0, -13.0) if whole_ring else (-13.0, -25.0)
    taper_db = 20 * np.log10(rule.dynamic_range or 100.0) / (1 if design.cut else 2)
    level_db = max(best_db, uniform_db - float(taper_db))
    if beam.sidelobe_db is not None:
        level_db = max(level_db, beam.sidelobe_db - 5)  # a wider main lobe could hide the first sidelobe
    return _null_lobes(level_db), level_db


def _cover_lobes(design: Design, beam: Beam, upward: bool) -> tuple[float, float]:
    """Return the lobes that the cover spans, and those that its power would fill at the peak level."""
    aperture = aperture_of(design)
    low, high = (beam.cover.elevation or (0, 0)) if upward else beam.cover.span
    angles_deg = np.linspace(low, high, 65)
    steps = aperture.lobes(np.diff(aperture.walk(beam, upward, angles_deg), axis=0))
    return float(steps.sum()), float(steps @ ideal_field(beam, angles_deg)[1:] ** 2)


def _edge_lobes(design: Design, beam: Beam, null_lobes: float) -> float:
    """Return the lobes over which a shaped beam falls to its sidelobes. A small array has few to spare."""
    third_of_view = float(np.sqrt(aperture_of(design).spread.diagonal().max())) / 3
    if beam.sidelobe_db is None and third_of_view < _EDGE_LOBES:
        return max(third_of_view, 1.1)
    return max(_EDGE_LOBES, 1.3 * null_lobes)


def _state_loss_db(design: Design) -> float:
    """Return what rounding costs a pencil, and states that are weaker than the strongest."""
    loss_db = 10 * np.log10(1 + _phase_noise_rad2(design))
    if design.shifter.measured is not None:
        gains = np.abs(design.shifter.measured)
        loss_db += 20 * np.log10(gains.max(axis=1).sum() / gains.mean(axis=1).sum())
    return float(loss_db)


def _main_lobe(design: Design, beam: Beam, margins: list[float]) -> Region:
    aperture, covers = aperture_of(design), (beam.cover.span, beam.cover.elevation or (0.0, 0.0))
    conical = design.cut is None and geometry.is_flat(aperture.positions)
    if conical:
        edges = aperture.around(beam, margins)
    else:
        edges = [
            aperture.widened(beam, covers[axis], bool(axis), lobes) for axis, lobes in enumerate(margins)
        ]
    spans = [(math.floor(low * 100) / 100, math.ceil(high * 100) / 100) for low, high in edges]
    return Region(spans[0], None if design.cut else spans[1], conical=conical)


@lru_cache(maxsize=8192)
def beam_defaults(design: Design, beam: Beam) -> Defaults:
    null_lobes, sidelobe_db = _pencil_lobes(design, beam)
    if beam.sidelobe_db is not None:
        null_lobes = max(null_lobes, _null_lobes(beam.sidelobe_db))
    # The sidelobes that rounding leaves: the mean level of its noise, and peaks a little above that.
    noise_db = 10 * math.log10(_phase_noise_rad2(design) / design.layout.elements) + (3 if design.cut else 5)
    loss_db, ripple_db, cover_rms = 0.15 + _state_loss_db(design), None, None
    sides = (False,) if design.cut else (False, True)
    margins = [null_lobes] * len(sides)
    if beam.shape != "pencil":
        # Phase alone broadens a beam as a chirp does: less efficiently, with edges as the root of its width.
        chirp_share, waste_db = (0.7, 0.4) if design.amplitudes.values is None else (1.0, 1.2)
        spans, filled = np.array([_cover_lobes(design, beam, upward) for upward in sides]).T
        edge_lobes = _edge_lobes(design, beam, null_lobes)
        margins = list(np.maximum(edge_lobes, chirp_share * np.sqrt(spans)))
        spread_db = float(10 * np.log10(np.hypot(filled + 0.3, 1)).sum())
        loss_db, noise_db = loss_db + spread_db + waste_db, noise_db + spread_db
        sidelobe_db = min(max(sidelobe_db + 3, -20.0, -12 * edge_lobes), -8.0)
        if ideal_field(beam, np.linspace(*beam.cover.span, 65)).min() < _LEAST_FIELD_FOR_RIPPLE:
            cover_rms = 0.02
        else:
            each_axis_db = float(np.interp(max(sidelobe_db, noise_db), [-20, -10], [0.8, 1.6]))
            ripple_db = round(each_axis_db * len(sides), 1)
    shape_is_limited = beam.ripple_db is not None or beam.cover_rms is not None
    outside_is_limited = beam.sidelobe_db is not None or beam.outside_rms is not None
    return Defaults(
        main_lobe=beam.main_lobe or _main_lobe(design, beam, margins),
        sidelobe_db=None if outside_is_limited else round(min(max(sidelobe_db, noise_db), -3.0), 1),
        loss_db=None if beam.loss_db is not None else round(loss_db, 2),
        ripple_db=None if shape_is_limited else ripple_db,
        cover_rms=None if shape_is_limited else cover_rms,
    )
