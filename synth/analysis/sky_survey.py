"""The figures of a beam over the whole half space in front of the array."""

import numpy as np

from synth.analysis.survey import TINY, Survey, half_power_width_deg, ripple_db
from synth.design import Beam, Region
from synth.model import geometry
from synth.model.array import Array, phasors
from synth.shapes import contains, evenly
from synth.types import Bools, Complexes, Floats

_SAMPLES_PER_LOBE = 8
_LEAST_EXTENT = 4.0  # so that an element's own pattern is resolved on a small array
_LEAST_PEAKS_REFINED = 256
_AROUND = np.array([(across, up) for across in (0, -1, 1) for up in (0, -1, 1)], float)


def chart_axes(positions: Floats, per_lobe: float) -> tuple[Floats, Floats]:
    """Return the two axes, each from -1 to 1, of a square chart of the sky."""
    sizes = (
        np.ptp(positions[:, :2], axis=0)
        if geometry.is_flat(positions)
        else [geometry.extent(positions) * 1.6] * 2
    )
    across, up = (
        np.linspace(-1, 1, 2 * int(per_lobe * max(size + 0.5, _LEAST_EXTENT)) + 1) for size in sizes
    )
    return across, up


def chart_directions(positions: Floats, points: Floats) -> Floats:
    """Return unit vectors for (m, 2) points of the chart. Points beyond the horizon fall on it."""
    if not geometry.is_flat(positions):
        return geometry.sky_directions(*(90 * np.clip(points, -1, 1)).T)
    return geometry.front_directions(points)


def lobe_deg(positions: Floats) -> float:
    return float(np.degrees(1 / max(np.ptp(positions, axis=0).max() + 0.5, _LEAST_EXTENT)))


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


def _local_maxima(values: Floats) -> Bools:
    padded = np.pad(values, 1, constant_values=-np.inf)
    rows, columns = values.shape
    shifted = (padded[1 + int(i) :, 1 + int(j) :][:rows, :columns] for i, j in _AROUND[1:])
    return np.asarray(np.logical_and.reduce([values >= neighbour for neighbour in shifted]))


def _chart_magnitudes(array: Array, weights: Complexes, points: Floats) -> Floats:
    """Return the field's size at (rows, columns, 2) points; 0 well beyond the horizon."""
    directions = chart_directions(array.positions, points.reshape(-1, 2)).reshape(*points.shape[:2], 3)
    result, wanted = np.zeros(points.shape[:2]), np.ones(points.shape[:2], bool)
    if geometry.is_flat(array.positions):
        radii = np.hypot(points[..., 0], points[..., 1])
        wanted = radii <= 1 + max(points[1, 1] - points[0, 0])
        if array.element_fields(directions[0, :1]).shape[1] == 1:
            # On a flat array of like elements, the grid is the product of two thin matrices.
            across = phasors(np.outer(array.positions[:, 0], points[0, :, 0]), True)
            up = phasors(np.outer(points[:, 0, 1], array.positions[:, 1]), True)
            factor = (up * array.currents(weights).astype(np.complex64)) @ across
            inside = radii <= 1
            result[inside] = np.abs(factor[inside] * array.element_fields(directions[inside])[:, 0])
            wanted &= ~inside
    result[wanted] = np.abs(array.field(directions[wanted], weights))
    return result


def _peaks(array: Array, weights: Complexes) -> tuple[Floats, Floats]:
    """Return the directions and the magnitudes of the highest lobes, each climbed to its top."""
    across, up = chart_axes(array.positions, _SAMPLES_PER_LOBE)
    grid = np.stack(np.meshgrid(across, up), axis=-1)
    coarse = _chart_magnitudes(array, weights, grid)
    found = _local_maxima(coarse) & (coarse >= min(TINY, coarse.max()))
    points = grid[found][
        np.argsort(-coarse[found], kind="stable")[: max(_LEAST_PEAKS_REFINED, len(weights) // 2)]
    ]
    step, each = np.array([across[1] - across[0], up[1] - up[0]]), np.arange(len(points))
    for shrink in (2, 4, 8, 16, 32):
        trials = points[:, None] + _AROUND * step / shrink
        directions = chart_directions(array.positions, trials.reshape(-1, 2))
        magnitudes = np.abs(array.field(directions, weights)).reshape(len(points), -1)
        points = trials[each, magnitudes.argmax(axis=1)]
    return chart_directions(array.positions, points), magnitudes.max(axis=1) + TINY


def _principal_widths_deg(array: Array, weights: Complexes, beam: Beam, step_deg: float) -> list[float]:
    """Return the half-power widths along the two great circles through the beam, across and up."""
    azimuth, elevation = beam.cover.centre
    axis = geometry.sky_directions(azimuth, elevation)
    offsets_deg = evenly((-180, 180), step_deg)
    turn = np.radians(offsets_deg)[:, None]
    widths = []
    for tangent in geometry.sky_directions([azimuth + 90, azimuth], [0, elevation + 90]):
        path = np.cos(turn) * axis + np.sin(turn) * tangent
        visible = path[:, 2] >= -1e-12
        widths.append(half_power_width_deg(offsets_deg[visible], np.abs(array.field(path[visible], weights))))
    return widths


def survey_sky(array: Array, weights: Complexes, beam: Beam, main_lobe: Region) -> Survey:
    def magnitudes(angles_deg: Floats) -> Floats:
        field = array.field(geometry.sky_directions(*angles_deg), weights)
        return np.asarray(np.abs(field).reshape(angles_deg.shape[1:]) + TINY)

    lobe = lobe_deg(array.positions)
    cover_deg = window_angles_deg(beam.cover, lobe / 14)
    cover = magnitudes(cover_deg)
    directions, peaks = _peaks(array, weights)
    peaks_deg = np.stack(geometry.sky_angles_deg(directions))
    in_lobe = contains(main_lobe, *peaks_deg)
    outside = np.append(peaks[~in_lobe], magnitudes(border_angles_deg(main_lobe, lobe / 48)))
    reference_direction = geometry.sky_directions(*cover_deg.reshape(2, -1)[:, cover.argmax()])
    if beam.shape == "pencil":
        across, up = _principal_widths_deg(array, weights, beam, lobe / 24)
        cosine = directions[np.argmax(peaks * in_lobe)] @ reference_direction[0]
        error_deg = float(np.degrees(np.arccos(min(cosine, 1.0))))
        figures = {"beamwidth": max(across, up), "pointing_error": error_deg}
    else:
        figures = {"ripple_db": ripple_db(cover, np.ones(1))}
        peaks_deg = np.concatenate([peaks_deg, cover_deg[:, _local_maxima(cover) | _local_maxima(-cover)]], 1)
    return Survey(
        reference=float(cover.max()),
        reference_direction=reference_direction,
        peak=float(max(peaks.max(), cover.max())),
        sidelobe=float(outside.max()) if len(outside) else None,
        nulls=[float(magnitudes(window_angles_deg(null.region, lobe / 24)).max()) for null in beam.nulls],
        figures=figures,
        extremes_deg=peaks_deg,
    )
