"""The directions in which the search looks at a beam."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from synth.analysis import sky_survey
from synth.defaults import beam_defaults, half_power_span
from synth.design import Beam, Cut, Design
from synth.model import geometry
from synth.shapes import cut_span, evenly
from synth.types import Floats, Span

_CUT_SAMPLES_PER_LOBE = 7
# Over the sky, the most that keeps a beam's matrix within _SKY_ENTRIES. Refining adds the true peaks.
_SKY_SAMPLES_PER_LOBE = (2.5, 5.0)
_SKY_ENTRIES = 6e6
_POINTING_LOBES = 0.1
_CROWDING = 1.5  # lobes beside an edge or in a null are narrower than the rest


@dataclass(frozen=True)
class Samples:
    """Angles and elevations, each shaped (2, count), in degrees."""

    cover: Floats
    pointing: Floats  # just either side of a pencil's direction
    rest: Floats


def samples(design: Design, beam: Beam, positions: Floats) -> Samples:
    if design.cut is None:
        return _sky_samples(design, beam, positions)
    return _cut_samples(design, design.cut, beam, positions)


def _flat(angles_deg: Floats) -> Floats:
    return np.stack([angles_deg, np.zeros(len(angles_deg))])


def _cut_samples(design: Design, cut: Cut, beam: Beam, positions: Floats) -> Samples:
    """Spread rows evenly in lobes, not in degrees, with a row on each edge of the mask."""
    whole = cut_span(cut, beam)
    angles_deg = np.linspace(*whole, 1441)
    steps = np.diff(geometry.cut_directions(cut.plane, angles_deg), axis=0)
    sparse = positions[np.unique(np.linspace(0, len(positions) - 1, 256).astype(int))]
    # The floor resolves the element's own pattern, and the ends of a line, where lobes are wide.
    floor = np.radians(angles_deg[1] - angles_deg[0]) * 2
    lobes = np.append(0, np.cumsum(np.maximum(np.ptp(steps @ sparse.T, axis=1), floor)))

    def to_lobes(span: Span) -> Floats:
        return np.asarray(np.interp(span, angles_deg, lobes))

    def fill(span: Span, per_lobe: float, multiple: int = 1) -> Floats:
        ends = to_lobes(span)
        count = -(-(int((ends[1] - ends[0]) * per_lobe) + 2) // multiple) * multiple
        return np.concatenate(
            [span[:1], np.interp(np.linspace(ends[0], ends[1], count)[1:-1], lobes, angles_deg), span[1:]]
        )

    def unwrapped(span: Span) -> Span:
        turns = round((sum(span) - sum(whole)) / 720) if cut.is_circle else 0
        return span[0] - 360 * turns, span[1] - 360 * turns

    main_lobe = beam_defaults(design, beam).main_lobe.span
    nulls = [unwrapped(null.region.span) for null in beam.nulls]
    beside = np.interp(to_lobes(main_lobe) + np.array([-1.0, 1.0]), lobes, angles_deg)
    crowded = [(beside[0], main_lobe[0]), (main_lobe[1], beside[1]), *nulls]
    edges = [*whole, *beam.cover.span, *(end for span in crowded for end in span)]
    if beam.beamwidth is not None:
        edges += half_power_span(design, beam, beam.beamwidth)
    if cut.is_circle:
        edges += [(end - whole[0]) % 360 + whole[0] for span in (main_lobe, *nulls) for end in span]
    ends = np.unique(np.clip(edges, *whole))
    rest: list[Floats] = [np.zeros(0)]
    for span in pairwise(ends):
        middle = sum(span) / 2
        if not beam.cover.span[0] < middle < beam.cover.span[1]:
            crowding = 1 + _CROWDING * any(low < middle < high for low, high in crowded)
            rest.append(fill(span, _CUT_SAMPLES_PER_LOBE * crowding))
    if beam.shape != "pencil":
        cover = fill(beam.cover.span, _CUT_SAMPLES_PER_LOBE * 1.3, 16)
        return Samples(_flat(cover), np.zeros((2, 0)), _flat(np.unique(np.concatenate(rest))))
    near = np.interp(to_lobes(beam.cover.span) + np.array([-1, 1]) * _POINTING_LOBES, lobes, angles_deg)
    pointing = near[np.abs(near - beam.cover.span[0]) > 1e-9]
    return Samples(
        _flat(np.array(beam.cover.span[:1])), _flat(pointing), _flat(np.unique(np.concatenate(rest)))
    )


def _sky_samples(design: Design, beam: Beam, positions: Floats) -> Samples:
    flat = geometry.is_flat(positions)
    cells = np.prod([len(axis) for axis in sky_survey.chart_axes(positions, 1)]) * (np.pi / 4 if flat else 1)
    per_lobe = float(np.clip(np.sqrt(_SKY_ENTRIES / (cells * len(positions))), *_SKY_SAMPLES_PER_LOBE))
    across, up = np.meshgrid(*sky_survey.chart_axes(positions, per_lobe))
    across[::2] += (across[0, 1] - across[0, 0]) / 2  # staggered rows leave smaller holes
    points = np.column_stack([across.ravel(), up.ravel()])
    step_deg = sky_survey.lobe_deg(positions) / per_lobe
    if flat:
        around_rad = np.radians(evenly((0, 360), step_deg))
        horizon = np.column_stack([np.cos(around_rad), np.sin(around_rad)])
        points = np.concatenate([points[np.hypot(*points.T) < 1], horizon])
    rest = [np.stack(geometry.sky_angles_deg(sky_survey.chart_directions(positions, points)))]
    rest.append(sky_survey.border_angles_deg(beam_defaults(design, beam).main_lobe, step_deg / 2))
    rest += [sky_survey.window_angles_deg(null.region, step_deg / 2).reshape(2, -1) for null in beam.nulls]
    cover = sky_survey.window_angles_deg(beam.cover, step_deg * 0.8).reshape(2, -1)
    pointing = np.zeros((2, 0))
    if beam.shape == "pencil":
        offsets = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])
        pointing = cover + offsets * _POINTING_LOBES * sky_survey.lobe_deg(positions)
    if beam.beamwidth is not None:
        rest.append(half_power_ends_deg(design, beam))
    return Samples(cover, pointing, np.concatenate(rest, axis=1))


def half_power_ends_deg(design: Design, beam: Beam) -> Floats:
    """Return (2, 4): where a pencil over the sky must be down to half power, on its two great circles."""
    azimuth, elevation = beam.cover.centre
    axis = geometry.sky_directions(azimuth, elevation)
    ends = []
    for upward, tangent in enumerate(geometry.sky_directions([azimuth + 90, azimuth], [0, elevation + 90])):
        span = half_power_span(design, beam, beam.beamwidth or 0.0, bool(upward))
        turns_rad = np.radians(np.array(span) - beam.cover.centre[upward])[:, None]
        ends.append(np.cos(turns_rad) * axis + np.sin(turns_rad) * tangent)
    return np.stack(geometry.sky_angles_deg(np.concatenate(ends)))
