"""Spans of a cut and windows of the sky: what they hold, and the angles that fill them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Beam, Cut, Region
from synth.model import geometry
from synth.types import Bools, Floats, Span

_EDGE_DEG = 1e-7


def cut_span(cut: Cut, beam: Beam) -> Span:
    """Return the cut's ends. A whole circle has none, so it is opened behind the beam."""
    centre = beam.cover.centre[0]
    return (centre - 180, centre + 180) if cut.is_circle else cut.span


def spans_of(cut: Cut, beam: Beam, regions: Sequence[Region], outside: bool = False) -> list[Span]:
    """Return the parts of `cut_span` that are within the regions, or outside all of them."""
    first, last = cut_span(cut, beam)
    turns_deg = range(-1080, 1081, 360) if cut.is_circle else [0]
    spans = sorted((r.span[0] + turn, r.span[1] + turn) for r in regions for turn in turns_deg)
    spans = [(max(low, first), min(high, last)) for low, high in spans if low <= last and high >= first]
    if not outside:
        return spans
    gaps = []
    for low, high in [*spans, (last, last)]:
        gaps += [(first, low)] if first < low else []
        first = max(first, high)
    return gaps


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


def within(region: Region, angles_deg: Floats) -> Bools:
    """Tell which of (2, m) angles and elevations are in a region or on its edge."""
    return contains(region, angles_deg[0], angles_deg[1], -_EDGE_DEG)


def beyond(cut: Cut | None, region: Region, angles_deg: Floats) -> Bools:
    """Tell which of (2, m) angles are outside a region or on its edge. An end of the cut is no edge."""
    if cut is not None and cut.is_circle:
        return ~contains(region, angles_deg[0], angles_deg[1], _EDGE_DEG)
    low, high = (-90.0, 90.0) if cut is None else cut.span
    result = np.zeros(angles_deg.shape[1], bool)
    for span, angles in ((region.span, across_deg(region, *angles_deg)), (region.elevation, angles_deg[1])):
        if span is not None:
            result |= (span[0] > low) & (angles <= span[0] + _EDGE_DEG)
            result |= (span[1] < high) & (angles >= span[1] - _EDGE_DEG)
    return result


def axis_span(region: Region, upward: bool) -> Span:
    return (region.elevation or (0.0, 0.0)) if upward else region.span


def with_axis_span(region: Region, upward: bool, span: Span) -> Region:
    return replace(region, elevation=span) if upward else replace(region, span=span)


def in_cut(angles_deg: ArrayLike) -> Floats:
    """Return angles of a cut as (2, m) angles and elevations."""
    result = np.zeros((2, np.size(angles_deg)))
    result[0] = np.ravel(angles_deg)
    return result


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


def window_angles_deg(region: Region, step_deg: float) -> Floats:
    """Return (2, rows, columns): azimuths and elevations that fill a window."""
    return np.stack(np.meshgrid(evenly(region.span, step_deg), evenly(region.elevation or (0, 0), step_deg)))


def border_angles_deg(region: Region, step_deg: float) -> Floats:
    """Return (2, m): azimuths and elevations on those sides of a window that have sky beyond them."""
    spans = np.clip([region.span, region.elevation or (0, 0)], -90, 90)
    sides = [np.zeros((2, 0))]
    for axis in (0, 1):
        along = evenly(tuple(spans[1 - axis]), step_deg)
        for end in spans[axis][np.abs(spans[axis]) < 90]:
            sides.append(np.roll([np.full(len(along), end), along], axis, axis=0))
    across_deg, elevations_deg = np.concatenate(sides, axis=1)
    if not region.conical:
        return np.stack([across_deg, elevations_deg])
    sines = np.sin(np.radians(across_deg)) / np.cos(np.radians(elevations_deg))
    visible = np.abs(sines) <= 1
    return np.stack([np.degrees(np.arcsin(sines[visible])), elevations_deg[visible]])


def levels_along_db(span: Span, levels_db: Span, angles_deg: Floats) -> Floats:
    """Return a level that runs straight along a span, and NaN off it. Angles wrap at 360."""
    along_deg = (angles_deg - span[0] + _EDGE_DEG) % 360 - _EDGE_DEG
    width_deg = span[1] - span[0]
    found_db = levels_db[0] + (levels_db[1] - levels_db[0]) * along_deg / max(width_deg, _EDGE_DEG)
    return np.where(along_deg <= width_deg + _EDGE_DEG, found_db, np.nan)


def has_multiple(span: Span, period: float) -> bool:
    """Say whether a multiple of the period lies within the span, or at either end."""
    return math.ceil((span[0] - _EDGE_DEG) / period) <= math.floor((span[1] + _EDGE_DEG) / period)


def fills_view(cut: Cut | None, region: Region) -> bool:
    """Say whether a region leaves nothing of the cut, or of the sky, outside it."""
    if cut is not None and cut.is_circle:
        return region.span[1] - region.span[0] >= 360
    low, high = (-90.0, 90.0) if cut is None else cut.span
    return all(start <= low and end >= high for start, end in region.spans)
