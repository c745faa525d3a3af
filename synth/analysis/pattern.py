"""Predicted patterns in dB, with their masks, for drawing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis.sky_survey import lobe_deg, window_angles_deg
from synth.analysis.survey import TINY
from synth.defaults import beam_defaults
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.model import geometry
from synth.model.array import Array, weights
from synth.shapes import contains, evenly, ideal_field
from synth.table import Table
from synth.types import Complexes, Floats

FLOOR_DB = -100.0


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


def _excited(design: Design, table: Table, beam: Beam, codes: ArrayLike | None) -> tuple[Array, Complexes]:
    excitation = weights(design, table, table.codes[beam.name] if codes is None else codes)
    return Array(design, table.positions, table.lengths), excitation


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
    array, excitation = _excited(design, table, beam, codes)
    step_deg = min(0.25, lobe_deg(table.positions) / 8)
    angles = (
        evenly(design.cut.span, step_deg) if angles_deg is None else np.ravel(np.asarray(angles_deg, float))
    )
    cover_deg = evenly(beam.cover.span, step_deg / 4)
    cover = array.field(geometry.directions(design, cover_deg), excitation)
    reference = float(np.abs(cover).max())
    level_db = _level_db(array.field(geometry.directions(design, angles), excitation), reference)

    upper_db, lower_db = np.full((2, len(angles)), np.nan)
    flat = np.zeros(len(angles))
    if beam.sidelobe_db is not None:
        upper_db[~contains(beam_defaults(design, beam).main_lobe, angles, flat)] = beam.sidelobe_db
    for null in beam.nulls:
        # A null narrower than the step still shows, on its nearest samples.
        inside = contains(null.region, angles, flat, -step_deg / 2 if angles_deg is None else 0)
        upper_db[inside] = np.fmin(upper_db[inside], null.depth_db)
    if beam.ripple_db is not None:
        # The band may sit at any level, so it is centred on the pattern.
        inside = contains(beam.cover, angles, flat)
        shape = ideal_field(beam, np.concatenate([cover_deg, angles[inside]]))
        shape_db = 20 * np.log10(np.maximum(shape, 1e-3))
        departures_db = _level_db(cover, reference) - shape_db[: len(cover)]
        highest_db = departures_db.max()
        lowest_db = max(departures_db.min(), highest_db - 2 * beam.ripple_db)
        top_db = (highest_db + lowest_db + beam.ripple_db) / 2
        upper_db[inside] = shape_db[len(cover) :] + top_db
        lower_db[inside] = upper_db[inside] - beam.ripple_db
    return CutPattern(angles, level_db, upper_db, lower_db)


def sky_pattern(
    design: Design,
    table: Table,
    beam: Beam,
    codes: ArrayLike | None = None,
    size: tuple[int, int] = (181, 181),
) -> SkyPattern:
    """Return the pattern over the front half space, on `size` azimuths by elevations."""
    array, excitation = _excited(design, table, beam, codes)
    azimuths_deg, elevations_deg = (np.linspace(-90, 90, count) for count in size)
    cover = geometry.sky_directions(*window_angles_deg(beam.cover, lobe_deg(table.positions) / 6))
    reference = float(np.abs(array.field(cover, excitation)).max())
    field = array.field(geometry.sky_directions(azimuths_deg, elevations_deg[:, None]), excitation)
    return SkyPattern(azimuths_deg, elevations_deg, _level_db(field, reference).reshape(size[::-1]))
