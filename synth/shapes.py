"""What each beam shape asks for, and where in the cut or the sky it asks for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.design import Beam, Cut, Region
from synth.model import geometry
from synth.types import Bools, Floats, Span


@dataclass(frozen=True)
class Shape:
    field: Callable[[Floats], Floats]  # from |sin(angle)|, at any scale
    needs_cut: bool = True
    may_touch_zero: bool = True  # whether the cover may hold an angle whose sine is 0


SHAPES = {
    "pencil": Shape(np.ones_like, needs_cut=False),
    "flat-top": Shape(np.ones_like, needs_cut=False),
    "ramp": Shape(lambda sine: sine),
    "cosecant": Shape(lambda sine: 1 / np.maximum(sine, 1e-9), may_touch_zero=False),
}


def ideal_field(beam: Beam, angles_deg: Floats) -> Floats:
    """Return the shape at angles in the cover, with a largest value of 1 among them."""
    field = SHAPES[beam.shape].field(np.abs(np.sin(np.radians(angles_deg))))
    return np.asarray(field / max(field.max(initial=0.0), 1e-30))


def overshoot_limit_db(beam: Beam) -> float:
    """How far anything in the cut may top the beam's reference level."""
    return 0.2 if beam.shape == "pencil" else 1.0


def cut_span(cut: Cut, beam: Beam) -> Span:
    """Return the cut's ends. A whole circle has none, so it is opened behind the beam."""
    centre = beam.cover.centre[0]
    return (centre - 180, centre + 180) if cut.is_circle else cut.span


def side_spans(cut: Cut, beam: Beam, main_lobe: Region) -> list[Span]:
    """Return the parts of the cut that are outside the main lobe."""
    low, high = main_lobe.span
    if cut.is_circle:
        return [(high, low + 360)] if high - low < 360 else []
    return [(start, end) for start, end in ((cut.span[0], low), (high, cut.span[1])) if start < end]


def across_deg(region: Region, angles_deg: Floats, elevations_deg: Floats) -> Floats:
    """Return angles or azimuths in the terms of a region's `span`."""
    if not region.conical:
        return angles_deg
    return np.asarray(np.degrees(np.arcsin(geometry.sky_directions(angles_deg, elevations_deg)[:, 0])))


def contains(region: Region, angles_deg: Floats, elevations_deg: Floats, inset_deg: float = 0.0) -> Bools:
    """Tell which directions are in a region that has been shrunk by `inset_deg`. Angles wrap at 360."""
    middle, level = region.centre
    off_deg = np.abs((across_deg(region, angles_deg, elevations_deg) - middle + 180) % 360 - 180)
    inside = off_deg <= region.span[1] - middle - inset_deg
    if region.elevation is not None:
        inside &= np.abs(elevations_deg - level) <= region.elevation[1] - level - inset_deg
    return np.asarray(inside)


def evenly(span: Span, step_deg: float) -> Floats:
    """Return angles from end to end, at most a step apart."""
    return np.linspace(*span, int((span[1] - span[0]) / step_deg) + 2 if span[1] > span[0] else 1)


def rms_angles_deg(cut: Cut, beam: Beam, count: int = 4001) -> Floats:
    """Return the angles of the RMS errors: even in the sine where the cut has a half plane to take it in."""
    low, high = cut_span(cut, beam)
    if high - low > 180:
        return np.linspace(low, high, count)
    normal = 0.0 if low >= -90 and high <= 90 else (low + high) / 2
    sines = np.linspace(np.sin(np.radians(low - normal)), np.sin(np.radians(high - normal)), count)
    return np.asarray(normal + np.degrees(np.arcsin(sines)))
