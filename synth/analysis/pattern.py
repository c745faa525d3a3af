"""Predicted patterns in dB, with their masks, for drawing. A band's other frequencies come from `retune`."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis.measurement import Measurement, Meter
from synth.analysis.monte_carlo import LIKELY, built_weights
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.masks.mask import Mask, masks_of
from synth.masks.sampled_pattern import TINY
from synth.model.array import Array
from synth.model.band import Band
from synth.space.coordinates import evenly, lobe_deg, pairs, wrapped_deg
from synth.space.regions import Window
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


def measured(design: Design, table: Table, beam: Beam, codes: ArrayLike | None = None) -> Measurement:
    """Return a beam's pattern, or that of other codes, at the design's frequency, with the mask to draw."""
    band, mask = Band(design, np.ones(1)), masks_of(design, [beam])[0].sparing_nothing()
    excitations = band.excitations(
        table.amplitudes, np.array([table.codes[beam.name] if codes is None else codes])
    )
    (found,) = Meter(band, table.positions, table.lengths).measure([mask], excitations, aimed_only=True)
    if beam.main_lobe is None and isinstance(found.main_lobe, Window):
        found = replace(found, mask=replace(mask, main_lobe=found.main_lobe))
    return found


def levels_db(found: Measurement, angles_deg: Floats) -> Floats:
    """Return the pattern toward (2, m) directions, against the beam's reference."""
    return _level_db(found.pattern.at(angles_deg)[0], found.reference.field[0])


def mask_levels_db(found: Measurement, angles_deg: Floats) -> tuple[Floats, Floats]:
    """Return the lowest ceiling and the highest floor toward (2, m) directions, or else NaN."""
    mask, (upper_db, lower_db) = found.mask, np.full((2, angles_deg.shape[1]), np.nan)
    for name, segment in mask.segments.items():
        if name in mask.limits and name != "overshoot_db":
            side, tighter = (lower_db, np.fmax) if segment.is_floor else (upper_db, np.fmin)
            tighter(side, segment.levels_db(mask.limits[name], angles_deg), out=side)
    inside = mask.beam.cover.contains(angles_deg)
    shape_db = 20 * np.log10(np.maximum(mask.ideal(angles_deg[:, inside]), 1e-3))
    if "ripple_db" in mask.limits:
        top_db = shape_db + _ripple_top_db(found, mask)
        upper_db[inside] = np.fmin(upper_db[inside], top_db)
        lower_db[inside] = np.fmax(lower_db[inside], top_db - mask.limits["ripple_db"])
    if "edge_loss_db" in mask.limits:
        floor_db = found.values["peak_loss_db"][0, 0] - mask.limits["edge_loss_db"]
        lower_db[inside] = np.fmax(lower_db[inside], shape_db + floor_db)
    return upper_db, lower_db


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
    found, step_deg = measured(design, table, beam, codes), min(0.25, _lobe_deg(design, table) / 8)
    angles = pairs(
        _through_dips(beam, evenly(design.cut.span, step_deg)) if angles_deg is None else angles_deg
    )
    upper_db, lower_db = mask_levels_db(found, angles)
    for name, segment in found.mask.own_segments.items() if angles_deg is None else ():
        if name in found.mask.limits and not segment.region.contains(angles).any():
            # A segment that is narrower than the step still shows, on its nearest sample.
            nearest = np.abs(wrapped_deg(angles[0] - design.cut.spans(segment.region)[0][0])).argmin()
            (lower_db if segment.is_floor else upper_db)[nearest] = (
                found.mask.limits[name] + segment.offsets_db[0]
            )
    return CutPattern(angles[0], levels_db(found, angles), upper_db, lower_db)


def _through_dips(beam: Beam, angles_deg: Floats) -> Floats:
    """Move the nearest sample onto a notch, and onto a null at one angle: both are sharper than the step."""
    dips = [null.region for null in beam.nulls] + [beam.cover] * (beam.shape == "difference")
    for dip in dips:
        if dip.points is not None:
            offsets_deg = wrapped_deg(dip.centre[0] - angles_deg)
            if 0 < (nearest := np.abs(offsets_deg).argmin()) < len(angles_deg) - 1:
                angles_deg[nearest] += offsets_deg[nearest]
    return angles_deg


def _lobe_deg(design: Design, table: Table) -> float:
    return lobe_deg(Array(design, table.positions, table.lengths).aperture)


def likely_levels_db(design: Design, table: Table, beam: Beam) -> Floats:
    """Return (3, m): angles in the cut, and the two levels that nine built arrays in ten lie between."""
    array = Array(design, table.positions, table.lengths, beam.distance)
    angles_deg = cut_pattern(design, table, beam).angles_deg
    near_deg = design.domain.chart(array.aperture).samples(masks_of(design, [beam])[0].reference, 8)[0]
    built = built_weights(design, table, table.codes[beam.name], _TRIALS_DRAWN).T
    near, whole = (
        np.abs(array.field(design.domain.directions(own), built)) for own in (near_deg, angles_deg)
    )
    return np.vstack([angles_deg, _level_db(np.quantile(whole / near.max(axis=0), LIKELY, axis=1) + 0j, 1.0)])


def _ripple_top_db(found: Measurement, mask: Mask) -> float:
    """The band that ripple allows may sit at any level, so it is centred on the pattern."""
    ripple_db, pattern = mask.limits["ripple_db"], found.pattern
    lowest_db, highest_db = (
        20
        * np.log10(
            find(mask.beam.cover, lambda angles: np.maximum(mask.ideal(angles), 1e-3)).field[0]
            / found.reference.field[0]
        )
        for find in (pattern.lowest, pattern.highest)
    )
    return float(highest_db + max(lowest_db, highest_db - 2 * ripple_db) + ripple_db) / 2


def sky_pattern(
    design: Design,
    table: Table,
    beam: Beam,
    codes: ArrayLike | None = None,
    size: tuple[int, int] = (181, 181),
) -> SkyPattern:
    """Return the pattern over the front half space, on `size` azimuths by elevations."""
    azimuths_deg, elevations_deg = (np.linspace(-90, 90, count) for count in size)
    level_db = levels_db(measured(design, table, beam, codes), pairs(azimuths_deg, elevations_deg[:, None]))
    return SkyPattern(azimuths_deg, elevations_deg, level_db.reshape(size[::-1]))
