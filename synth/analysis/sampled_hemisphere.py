"""A beam's patterns over the whole half space in front of the array."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from synth.analysis.sampled_cut import HALF_POWER, half_power_widths
from synth.design import Beam, Cut, Region
from synth.masks.sampled_pattern import TINY, Highest
from synth.model import geometry
from synth.model.array import Array, fields_toward, phasors
from synth.model.chart import chart_axes, chart_directions, lobe_deg
from synth.space.regions import axis_span, beyond, border_angles_deg, contains, evenly, window_angles_deg
from synth.types import Bools, Complexes, Floats

_SAMPLES_PER_LOBE = 6
# A small array can afford a finer chart, on which even a slight bump on a flank is a peak.
_FINE_STEPS = 112
_LEAST_PEAKS_CLIMBED = 48
# A peak is tested for a dip between it and the beam over so many lobes. Farther off, it is a sidelobe.
_PATH_LOBES = 6
_PEAKS_TESTED = 32
_LEAST_RISE = 1.0001  # above the noise of single precision
_AROUND = np.array([(across, up) for across in (0, -1, 1) for up in (0, -1, 1)], float)


def _local_maxima(values: Floats) -> Bools:
    padded = np.pad(values, 1, constant_values=-np.inf)
    rows, columns = values.shape
    shifted = (padded[1 + int(i) :, 1 + int(j) :][:rows, :columns] for i, j in _AROUND[1:])
    return np.asarray(np.logical_and.reduce([values >= neighbour for neighbour in shifted]))


class _Chart:
    """One tone's array on the chart's points."""

    def __init__(self, array: Array, per_lobe: float) -> None:
        self.array, positions = array, array.positions
        across, up = chart_axes(positions, per_lobe)
        self.step = np.array([across[1] - across[0], up[1] - up[0]])
        self.points = np.stack(np.meshgrid(across, up), axis=-1)
        self._directions = chart_directions(positions, self.points.reshape(-1, 2)).reshape(len(up), -1, 3)
        self._direct, self._inside = np.ones((len(up), len(across)), bool), None
        if geometry.is_flat(positions):
            radii = np.hypot(self.points[..., 0], self.points[..., 1])
            self._direct = radii <= 1 + self.step.max()
            if array.element_fields(self._directions[0, :1]).shape[1] == 1:
                # On a flat array of like elements, the chart is a product of thin matrices.
                xs, ys = array.lattice or positions[:, :2].T
                self._across, self._up = phasors(np.outer(xs, across), True), phasors(np.outer(up, ys), True)
                self._inside = radii <= 1
                self._element = np.abs(array.element_fields(self._directions[self._inside])[:, 0])
                self._direct &= ~self._inside

    def magnitudes(self, weights: Complexes) -> Floats:
        """Return the field's size at each point; 0 well beyond the horizon."""
        result = np.zeros(self._direct.shape)
        if self._inside is not None:
            currents = self.array.currents(weights).astype(np.complex64)
            left = (
                self._up @ currents.reshape(-1, len(self._across))
                if self.array.lattice
                else self._up * currents
            )
            result[self._inside] = np.abs(left @ self._across)[self._inside] * self._element
        result[self._direct] = np.abs(self.array.field(self._directions[self._direct], weights))
        return result

    def climbed(self, weights: Complexes, points: Floats, rounds: int) -> tuple[Floats, Floats]:
        """Return the directions and the sizes of the tops of the lobes that (m, 2) points are near."""
        each = np.arange(len(points))
        for shrink in 2 ** np.arange(1, rounds + 1):
            trials = points[:, None] + _AROUND * self.step / shrink
            directions = chart_directions(self.array.positions, trials.reshape(-1, 2))
            sizes = np.abs(self.array.field(directions, weights)).reshape(len(points), len(_AROUND))
            points = trials[each, sizes.argmax(axis=1)]
        return chart_directions(self.array.positions, points), sizes.max(axis=1) + TINY


class SampledHemisphere:
    """See `synth.masks.sampled_pattern.SampledPattern`. `weights` is (tones, trials, elements)."""

    cut: Cut | None = None

    def __init__(self, beam: Beam, body: Region, arrays: Sequence[Array], weights: Complexes) -> None:
        self._beam, self._body, self._arrays, self._weights = beam, body, arrays, weights
        self._lobe_deg = min(lobe_deg(array.positions) for array in arrays)
        around_rad = np.radians(evenly((0, 360), self._lobe_deg / 12))[:-1]
        self._horizon = geometry.front_directions(np.column_stack([np.cos(around_rad), np.sin(around_rad)]))
        self._above_horizon = geometry.front_directions(
            self._horizon[:, :2] * (1 - np.radians(self._lobe_deg) / 40)
        )
        fine = _FINE_STEPS / 2 * np.radians(self._lobe_deg) if weights.shape[1] == 1 else 0
        charts = [_Chart(array, max(fine, _SAMPLES_PER_LOBE)) for array in arrays]
        self._cases = [(chart, row) for chart, rows in zip(charts, weights, strict=True) for row in rows]

    @cached_property
    def _peaks(self) -> list[tuple[Floats, Floats]]:
        """For each case, the (2, k) angles and the sizes of the highest lobes outside the body, falling."""
        found = []
        for chart, weights in self._cases:
            coarse = chart.magnitudes(weights)
            is_peak = _local_maxima(coarse) & (coarse >= min(TINY, coarse.max()))
            points = chart.points[is_peak][np.argsort(-coarse[is_peak], kind="stable")]
            angles_deg = geometry.sky_angles_deg(chart_directions(chart.array.positions, points))
            points = points[~contains(self._body, *angles_deg, self._lobe_deg / _SAMPLES_PER_LOBE)]
            directions, sizes = chart.climbed(
                weights, points[: max(_LEAST_PEAKS_CLIMBED, len(weights) // 4)], 4
            )
            # A lobe that is mostly beyond the horizon may show a sliver between the chart's points.
            rim = np.abs(chart.array.field(self._horizon, weights)) + TINY
            inward = np.abs(chart.array.field(self._above_horizon, weights))
            on_rim = (rim > np.roll(rim, 1)) & (rim >= np.roll(rim, -1)) & (rim > inward)
            directions, sizes = np.vstack([directions, self._horizon[on_rim]]), np.append(sizes, rim[on_rim])
            order = np.argsort(-sizes, kind="stable")
            found.append((np.stack(geometry.sky_angles_deg(directions[order])), sizes[order]))
        return found

    def at(self, angles_deg: Floats) -> Complexes:
        return fields_toward(self._arrays, self._weights, geometry.sky_directions(*angles_deg))

    def _filling(self, region: Region) -> Floats:
        """Return (2, m) angles across a window, closer together where it is small."""
        widths_deg = [np.ptp(axis_span(region, upward)) + self._lobe_deg / 8 for upward in (False, True)]
        per_lobe = np.clip(64 * self._lobe_deg / np.sqrt(np.prod(widths_deg)), 14, 24)
        return window_angles_deg(region, self._lobe_deg / float(per_lobe)).reshape(2, -1)

    def highest(self, regions: Sequence[Region], outside: bool = False) -> Highest:
        def is_clear(angles_deg: Floats) -> Bools:
            clear = [beyond(None, region, angles_deg) for region in regions]
            return np.asarray(np.all([np.ones(angles_deg.shape[1], bool), *clear], axis=0))

        parts = [border_angles_deg(r, self._lobe_deg / 32) if outside else self._filling(r) for r in regions]
        angles_deg = np.concatenate([np.zeros((2, 0)), *parts], axis=1)
        angles_deg = angles_deg[:, is_clear(angles_deg)] if outside else angles_deg
        tops = []
        for case, sizes in enumerate(np.abs(self.at(angles_deg)) + TINY):
            places_deg = angles_deg
            if outside:
                peaks_deg, peaks = self._peaks[case]
                counted = is_clear(peaks_deg)
                places_deg, sizes = (
                    np.hstack([angles_deg, peaks_deg[:, counted]]),
                    np.append(sizes, peaks[counted]),
                )
            tops.append((sizes.max(), *places_deg[:, sizes.argmax()]) if len(sizes) else (np.nan, 0.0, 0.0))
        return _as_highest(tops)

    def extremes(self, region: Region, shape: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        angles_deg = self._filling(region)
        ratios = np.abs(self.at(angles_deg)) / shape(angles_deg[0]) + TINY
        return ratios.min(axis=1), ratios.max(axis=1)

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Highest, Region | None]:
        tops = []
        for (chart, weights), (peaks_deg, peaks) in zip(self._cases, self._peaks, strict=True):
            is_separate = np.ones(len(peaks), bool)
            is_separate[:_PEAKS_TESTED] = self._are_separate(
                chart.array, weights, peaks_deg[:, :_PEAKS_TESTED]
            )
            first = np.flatnonzero(is_separate)[:1]
            tops.append((peaks[first[0]], *peaks_deg[:, first[0]]) if len(first) else (np.nan, 0.0, 0.0))
        found = _as_highest(tops)
        if np.isnan(found.field).any():
            # With no lobe at all, the pattern falls to the horizon, and the level there stands for it.
            level = np.abs(self.at(np.stack(geometry.sky_angles_deg(self._horizon)))).max(axis=1) + TINY
            level[level > HALF_POWER * self.highest([self._body]).field] = np.nan
            found = Highest(np.where(np.isnan(found.field), level, found.field), found.angles_deg)
        return found, None

    def _are_separate(self, array: Array, weights: Complexes, peaks_deg: Floats) -> Bools:
        """Tell which peaks have a deep minimum on the way to them from the nearest edge of the body."""
        edges_deg = [np.clip(peaks_deg[axis], *axis_span(self._body, bool(axis))) for axis in (0, 1)]
        starts, ends = geometry.sky_directions(*edges_deg), geometry.sky_directions(*peaks_deg)
        lobes = np.linalg.norm((ends - starts) * np.ptp(array.positions, axis=0), axis=1)
        # The steps shorten toward the peak, where a minimum may be close.
        path = (
            starts[:, None]
            + np.sin(np.linspace(0, np.pi / 2, 10 * _PATH_LOBES))[:, None] * (ends - starts)[:, None]
        )
        path /= np.maximum(np.linalg.norm(path, axis=2, keepdims=True), 1e-9)
        sizes = np.abs(array.field(path.reshape(-1, 3), weights)).reshape(path.shape[:2])
        inner = sizes[:, 1:-1]
        is_dip = (inner <= sizes[:, :-2]) & (
            inner * _LEAST_RISE < np.maximum.accumulate(sizes[:, :1:-1], axis=1)[:, ::-1]
        )
        is_deep = inner <= HALF_POWER * np.maximum.accumulate(inner, axis=1)
        # Beside a notch the way starts in the minimum.
        starts_low = (sizes[:, 0] < sizes[:, -1] / 2) & (lobes > 1)
        return np.asarray((is_dip & is_deep).any(axis=1) | starts_low | (lobes > _PATH_LOBES))

    def main_peak(self) -> tuple[Floats, Floats]:
        azimuth, elevation = self._beam.cover.centre
        axis = geometry.sky_directions(azimuth, elevation)
        offsets_deg = evenly((-180, 180), self._lobe_deg / 24)
        turns_rad, widths_deg = np.radians(offsets_deg)[:, None], []
        for tangent in geometry.sky_directions([azimuth + 90, azimuth], [0, elevation + 90]):
            path = np.cos(turns_rad) * axis + np.sin(turns_rad) * tangent
            visible = path[:, 2] >= -1e-12
            sizes = np.abs(self.at(np.stack(geometry.sky_angles_deg(path[visible]))))
            widths, _ = half_power_widths(sizes, int(np.abs(offsets_deg[visible]).argmin()))
            widths_deg.append(widths * (offsets_deg[1] - offsets_deg[0]))
        cosines = [self._summit(chart, weights, axis) @ axis[0] for chart, weights in self._cases]
        return np.max(widths_deg, axis=0), np.degrees(np.arccos(np.minimum(cosines, 1.0)))

    def _summit(self, chart: _Chart, weights: Complexes, axis: Floats) -> Floats:
        """Climb from the aim to the top of its lobe, in double precision, since the top is flat."""
        is_flat = geometry.is_flat(chart.array.positions)
        point = axis[0, :2] if is_flat else np.array(self._beam.cover.centre) / 90
        step, shrinks = chart.step, 0
        for _ in range(60):
            directions = chart_directions(chart.array.positions, point + _AROUND * step)
            best = int(np.abs(chart.array.response(directions) @ weights).argmax())
            point = point + _AROUND[best] * step
            step, shrinks = (step, shrinks) if best else (step / 4, shrinks + 1)
            if shrinks == 5:
                break
        return np.asarray(directions[best])

    def turning_points_deg(self, case: int) -> Floats:
        chart, weights = self._cases[case]
        body_deg = window_angles_deg(self._body, self._lobe_deg / 14)
        body = np.abs(chart.array.field(geometry.sky_directions(*body_deg), weights)).reshape(
            body_deg.shape[1:]
        )
        return np.hstack([self._peaks[case][0], body_deg[:, _local_maxima(body) | _local_maxima(-body)]])


def _as_highest(rows: Sequence[tuple[float, ...]]) -> Highest:
    columns = np.array(rows).T
    return Highest(columns[0], columns[1:])
