"""One beam's limits and defaults, as the rows and terms that the cost reads."""

from dataclasses import dataclass

import numpy as np

from synth.analysis.report import Figure
from synth.defaults import beam_defaults, half_power_span
from synth.design import Beam, Design, Region
from synth.model import geometry
from synth.model.array import Array, phasors
from synth.search import cost
from synth.search.sampling import half_power_ends_deg, samples
from synth.search.scales import as_power, bound, steepness
from synth.shapes import across_deg, contains, ideal_field, overshoot_limit_db, rms_angles_deg
from synth.types import Bools, Floats

_EDGE_DEG = 1e-7
_POINTING_STEEPNESS = 24.0
_HALF_POWER_STEEPNESS = 4.0


@dataclass(frozen=True)
class Mask:
    directions: Floats  # (rows, 3)
    cover: int
    guided: int
    tables: Floats  # (7, rows)
    terms: Floats  # (5, 5)
    reference_row: int  # where the loss is taken


def beam_mask(
    design: Design,
    beam: Beam,
    positions: Floats,
    extra_deg: Floats | None = None,
    toward: Floats | None = None,
) -> Mask:
    """Lay out a beam's rows. A refined mask adds `extra_deg`, and takes its loss `toward` a direction."""
    found = samples(design, beam, positions)
    cover, rest = found.cover, found.rest
    if extra_deg is not None:
        inside = contains(beam.cover, extra_deg[0], extra_deg[1], _EDGE_DEG)
        cover, rest = np.hstack([cover, extra_deg[:, inside]]), np.hstack([rest, extra_deg[:, ~inside]])
    defaults = beam_defaults(design, beam)
    guides = np.zeros(rest.shape[1], bool)
    if defaults.sidelobe_db is not None:
        guides = _beyond(design, defaults.main_lobe, rest) & ~_is_image(design, beam, positions, rest)
    angles_deg = np.hstack([cover, found.pointing, rest[:, guides], rest[:, ~guides]])
    covered, pointed = cover.shape[1], cover.shape[1] + found.pointing.shape[1]
    guided = pointed + int(guides.sum())
    tables = np.zeros((len(cost.TABLES), angles_deg.shape[1]))

    def cap(table: int, rows: Bools | slice, level_db: float, steep: float) -> None:
        tables[table, rows], tables[table + 1, rows] = steep / as_power("level_db", level_db), 1 - steep

    cap(cost.GUIDE_GAIN, slice(covered, pointed), 0.0, _POINTING_STEEPNESS)
    cap(cost.GUIDE_GAIN, slice(pointed, guided), defaults.sidelobe_db or 0.0, 1.0)
    for level_db, steep, rows in sorted(_ceilings(design, beam, angles_deg), key=lambda entry: -entry[0]):
        cap(cost.LIMIT_GAIN, rows & (np.arange(len(rows)) >= covered), level_db, steep)

    ideal = tables[cost.IDEAL, :covered] = ideal_field(beam, cover[0])
    tables[cost.FLATTEN, :covered] = 1 / np.maximum(ideal, 1e-3) ** 2
    if design.cut is not None and beam.shape != "pencil":
        rms_deg = rms_angles_deg(design.cut, beam, max(4001, 8 * angles_deg.shape[1]))
        inside = contains(beam.cover, rms_deg, rms_deg)
        tables[cost.RMS_SHARE, :covered] = _shares(cover[0], rms_deg[inside])
        tables[cost.RMS_SHARE, covered:] = _shares(angles_deg[0, covered:], rms_deg[~inside])

    directions = geometry.directions(design, *angles_deg)
    if toward is None:
        toward = directions[:covered][ideal > 0.999].mean(axis=0)
    reference_row = int(np.argmax(directions[:covered] @ toward.ravel()))
    return Mask(
        directions, covered, guided if guided > covered else 0, tables, _terms(design, beam), reference_row
    )


def _beyond(design: Design, region: Region, angles_deg: Floats) -> Bools:
    """Tell which rows are outside a region or on an edge of it. An edge that ends the cut is no edge."""
    low, high = (-90.0, 90.0) if design.cut is None else design.cut.span
    if design.cut is not None and design.cut.is_circle:
        return ~contains(region, angles_deg[0], angles_deg[1], _EDGE_DEG)
    beyond = np.zeros(angles_deg.shape[1], bool)
    for span, angles in ((region.span, across_deg(region, *angles_deg)), (region.elevation, angles_deg[1])):
        if span is not None:
            beyond |= (span[0] > low) & (angles <= span[0] + _EDGE_DEG)
            beyond |= (span[1] < high) & (angles >= span[1] - _EDGE_DEG)
    return beyond


def _ceilings(design: Design, beam: Beam, angles_deg: Floats) -> list[tuple[float, float, Bools]]:
    """Return the level, the steepness and the rows of each upper limit on the pattern."""
    overshoot_db = overshoot_limit_db(beam)
    ceilings = [(overshoot_db, steepness("overshoot_db", overshoot_db), np.ones(angles_deg.shape[1], bool))]
    if beam.sidelobe_db is not None:
        ceilings.append(
            (beam.sidelobe_db, 1.0, _beyond(design, beam_defaults(design, beam).main_lobe, angles_deg))
        )
    ceilings += [
        (null.depth_db, 1.0, contains(null.region, angles_deg[0], angles_deg[1], -_EDGE_DEG))
        for null in beam.nulls
    ]
    if beam.beamwidth is not None and design.cut is not None:
        half_power = Region(half_power_span(design, beam, beam.beamwidth))
        ceilings.append(
            (-3.0103, _HALF_POWER_STEEPNESS, ~contains(half_power, angles_deg[0], angles_deg[1], _EDGE_DEG))
        )
    elif beam.beamwidth is not None:
        ends = geometry.sky_directions(*half_power_ends_deg(design, beam))
        on_end = (geometry.sky_directions(*angles_deg) @ ends.T).max(axis=1) > 1 - 1e-12
        ceilings.append((-3.0103, _HALF_POWER_STEEPNESS, on_end))
    return ceilings


def _is_image(design: Design, beam: Beam, positions: Floats, angles_deg: Floats) -> Bools:
    """Tell which rows lie on a grating lobe or a mirror image of the cover, which no default can lower."""
    offsets = positions - positions.mean(axis=0)
    radii = np.linalg.norm(offsets, axis=1)
    is_ring = design.layout.kind == "circular"
    taper = np.ones(len(radii)) if is_ring else np.cos(np.pi / 2 * radii / (radii.max() + 0.25))
    spans = (beam.cover.span, beam.cover.elevation or (0.0, 0.0))
    counts = [1 + int(np.ceil(np.radians(high - low) * 2 * radii.max())) for low, high in spans]
    grid = np.meshgrid(
        *(
            np.linspace(*span, min(count, 256 if design.cut else 12))
            for span, count in zip(spans, counts, strict=True)
        )
    )
    steered = phasors(-offsets @ geometry.directions(design, *grid).T, True) * taper[:, None]
    bare = Array(Design(design.layout, ()), offsets)
    likeness = np.abs(bare.field(geometry.directions(design, *angles_deg), steered)).max(axis=1) / taper.sum()
    return np.asarray(likeness > (0.6 if is_ring else 0.15))


def _shares(rows_deg: Floats, samples_deg: Floats) -> Floats:
    """Return weights that turn values at the rows into a mean over the samples, by the nearest row."""
    if not len(rows_deg) or not len(samples_deg):
        return np.zeros(len(rows_deg))
    order = np.argsort(rows_deg)
    nearest = np.searchsorted((rows_deg[order][1:] + rows_deg[order][:-1]) / 2, samples_deg)
    return np.asarray(np.bincount(order[nearest], minlength=len(rows_deg)) / len(samples_deg))


def _terms(design: Design, beam: Beam) -> Floats:
    defaults = beam_defaults(design, beam)
    terms = np.zeros((len(cost.TERMS), cost.SQUARINGS + 1))
    names = ("ripple_db", "cover_rms", "outside_rms", "loss_db", "swr")
    for term, name in zip(cost.TERMS, names, strict=True):
        default = getattr(defaults, name, None)
        limit = bound(Figure(name, None, getattr(beam, name), default))
        for column, aim in ((cost.LIMIT_GAIN, limit), (cost.GUIDE_GAIN, default)):
            if aim is not None:
                steep = steepness(name, aim)
                terms[term, column : column + 2] = steep / as_power(name, aim), 1 - steep
                terms[term, cost.SQUARINGS] = round(np.log2(2 * steep))
    return terms
