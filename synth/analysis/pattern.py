"""Predicted patterns in dB, with their masks, for drawing. A band's other tones come from `retune`."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis.measurement import Measurement, measure
from synth.analysis.monte_carlo import LIKELY, built_weights
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.masks.mask import Mask, masks_of
from synth.masks.sampled_pattern import TINY
from synth.model import geometry
from synth.model.array import Array, weights
from synth.model.band import Band
from synth.model.chart import lobe_deg
from synth.space.regions import evenly, in_cut, window_angles_deg, within
from synth.table import Table
from synth.types import Complexes, Floats

FLOOR_DB = -100.0
_TRIALS_DRAWN = 400


@dataclass(frozen=True)
class CutPattern:
    """Levels relative to the beam's reference. The masks hold the design's limits, and NaN elsewhere."""

    angles_deg: Floats
    level_db: Floats
    upper_db: Floats
    lower_db: Floats


@dataclass(frozen=True)
class SkyPattern:
    azimuths_deg: Floats
    elevations_deg: Floats
    level_db: Floats  # [elevation, azimuth]


def _level_db(field: Complexes, reference: float) -> Floats:
    return np.asarray(np.maximum(20 * np.log10((np.abs(field) + TINY**2) / (reference + TINY)), FLOOR_DB))


def cut_pattern(
    design: Design,
    table: Table,
    beam: Beam,
    codes: ArrayLike | None = None,
    angles_deg: ArrayLike | None = None,
) -> CutPattern:
    """Return the beam's pattern, or that of other codes, at given angles or finely over the whole cut."""
    if design.cut is None:
        raise DesignError("This design has no [cut]; its patterns are in azimuth and elevation.")
    band, masks = Band(replace(design, band=None)), masks_of(design, [beam])
    excitations = band.excitations(
        table.amplitudes, np.array([table.codes[beam.name] if codes is None else codes])
    )
    (found,) = measure(
        design, band.arrays(table.positions, table.lengths), masks, excitations, aimed_only=True
    )
    step_deg = min(0.25, lobe_deg(table.positions) / 8)
    angles = in_cut(evenly(design.cut.span, step_deg) if angles_deg is None else angles_deg)
    level_db = _level_db(found.look.at(angles)[0], found.reference.field[0])

    upper_db, lower_db = np.full((2, angles.shape[1]), np.nan)
    mask = masks[0].with_main_lobe(beam.main_lobe or found.main_lobe or masks[0].main_lobe).sparing_nothing()
    for name, segment in mask.segments.items():
        if name in mask.limits and name != "overshoot_db":
            levels_db = segment.levels_db(design.cut, mask.limits[name], angles)
            if np.isnan(levels_db).all() and not segment.outside and angles_deg is None:
                # A segment narrower than the step still shows, on its nearest sample.
                nearest = np.abs((angles[0] - segment.regions[0].centre[0] + 180) % 360 - 180).argmin()
                levels_db[nearest] = mask.limits[name] + segment.offsets_db[0]
            side, tighter = (lower_db, np.fmax) if segment.is_floor else (upper_db, np.fmin)
            tighter(side, levels_db, out=side)
    if "ripple_db" in beam.limits:
        inside = within(beam.cover, angles)
        top_db = _ripple_top_db(found, mask, angles[0, inside], step_deg)
        upper_db[inside] = np.fmin(upper_db[inside], top_db)
        lower_db[inside] = np.fmax(lower_db[inside], top_db - beam.limits["ripple_db"])
    return CutPattern(angles[0], level_db, upper_db, lower_db)


def likely_levels_db(design: Design, table: Table, beam: Beam) -> Floats:
    """Return (3, m): angles in the cut, and the two levels that nine built arrays in ten lie between."""
    array, angles_deg = (
        Array(design, table.positions, table.lengths),
        cut_pattern(design, table, beam).angles_deg,
    )
    near_deg = evenly(masks_of(design, [beam])[0].reference.span, lobe_deg(table.positions) / 8)
    built = built_weights(design, table, table.codes[beam.name], _TRIALS_DRAWN).T
    near, whole = (
        np.abs(array.field(geometry.directions(design, own), built)) for own in (near_deg, angles_deg)
    )
    return np.vstack([angles_deg, _level_db(np.quantile(whole / near.max(axis=0), LIKELY, axis=1) + 0j, 1.0)])


def _ripple_top_db(found: Measurement, mask: Mask, angles_deg: Floats, step_deg: float) -> Floats:
    """The band that ripple allows may sit at any level, so it is centred on the pattern."""
    beam, ripple_db = mask.beam, mask.limits["ripple_db"]
    cover_deg = evenly(beam.cover.span, step_deg / 4)
    shape_db = 20 * np.log10(np.maximum(mask.shape.ideal(beam, np.append(cover_deg, angles_deg)), 1e-3))
    levels_db = _level_db(found.look.at(in_cut(cover_deg))[0], found.reference.field[0])
    departures_db = levels_db - shape_db[: len(cover_deg)]
    highest_db = departures_db.max()
    lowest_db = max(departures_db.min(), highest_db - 2 * ripple_db)
    return np.asarray(shape_db[len(cover_deg) :] + (highest_db + lowest_db + ripple_db) / 2)


def sky_pattern(
    design: Design,
    table: Table,
    beam: Beam,
    codes: ArrayLike | None = None,
    size: tuple[int, int] = (181, 181),
) -> SkyPattern:
    """Return the pattern over the front half space, on `size` azimuths by elevations."""
    array = Array(design, table.positions, table.lengths)
    excitation = weights(design, table, table.codes[beam.name] if codes is None else codes)
    azimuths_deg, elevations_deg = (np.linspace(-90, 90, count) for count in size)
    near_deg = window_angles_deg(masks_of(design, [beam])[0].reference, lobe_deg(table.positions) / 8)
    reference = float(np.abs(array.field(geometry.sky_directions(*near_deg), excitation)).max())
    field = array.field(geometry.sky_directions(azimuths_deg, elevations_deg[:, None]), excitation)
    return SkyPattern(azimuths_deg, elevations_deg, _level_db(field, reference).reshape(size[::-1]))
