"""A beam's patterns over the whole half space in front of the array."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from synth.analysis.sky_grid import Grid, SkyGrids, Summits, summits
from synth.masks.mask import Mask
from synth.masks.sampled_pattern import HALF_POWER, TINY, Extreme, Level, extreme_of, over_level
from synth.model.array import fields_toward
from synth.space.coordinates import arcs_deg, offset_from, pairs, sky_angles_deg, sky_directions
from synth.space.hemisphere import HEMISPHERE
from synth.space.regions import Region, Ring
from synth.types import Bools, Complexes, Floats

# Summits within this share of the highest are climbed on the exact field, up to so many.
_CLOSE, _ROUGH_CLOSE, _MOST_CLIMBED = 0.97, 0.7, 32
# A peak is tested for a dip between it and the beam over so many lobes. Farther off, it is a sidelobe.
_PATH_LOBES = 6
_PEAKS_TESTED = 32
_LEAST_RISE = 1.0001  # above the noise of single precision
_BEARINGS = 36  # of the great circles along which a width is taken
_AROUND = np.array([(across, up) for across in (0, -1, 1) for up in (0, -1, 1)], float)


class SampledHemisphere:
    """See `SampledPattern`. `weights` is (frequencies, trials, elements)."""

    def __init__(self, grids: SkyGrids, mask: Mask, weights: Complexes) -> None:
        self._grids, self._chart, self._weights = grids, grids.chart, weights
        self._aim, self._body = mask.beam.cover.centre, mask.body
        self._cases = [(frequency, row) for frequency, rows in enumerate(weights) for row in rows]
        self._summits = cache(self._find_summits)

    def at(self, angles_deg: Floats) -> Complexes:
        return fields_toward(self._grids.arrays, self._weights, sky_directions(*angles_deg))

    def _sizes(self, case: int, directions: Floats, single: bool = True) -> Floats:
        frequency, weights = self._cases[case]
        return np.abs(self._grids.arrays[frequency].field(directions, weights, single))

    def highest(self, region: Region, level: Level | None = None) -> Extreme:
        return self._extreme(region, level, 1)

    def lowest(self, region: Region, level: Level | None = None) -> Extreme:
        return self._extreme(region, level, -1)

    def _find_summits(self, grid: Grid, level: Level | None, sign: int) -> list[Summits]:
        """For each case, the peaks of its field over the level; or the peaks of minus its square."""
        levels = np.atleast_2d(1.0 if level is None else np.maximum(level(grid.angles_deg), 1e-9))
        found = []
        for frequency, weights in self._cases:
            ratios = grid.magnitudes[frequency](weights)
            if level is not None:
                ratios = ratios / levels[frequency % len(levels)].reshape(ratios.shape)
            found.append(
                summits(np.where(grid.is_seen, ratios if sign > 0 else -(ratios**2), -np.inf), grid.axes)
            )
            if grid is self._grids.whole and sign > 0:
                found[-1] = self._with_rim(found[-1], frequency, weights, level)
        return found

    def _with_rim(self, found: Summits, frequency: int, weights: Complexes, level: Level | None) -> Summits:
        points, fields = self._grids.rim
        sizes = np.abs(fields[frequency](weights))
        is_peak = (sizes > np.roll(sizes, 1)) & (sizes >= np.roll(sizes, -1))
        points, sizes = points[is_peak], sizes[is_peak]
        if level is not None:
            sizes = sizes / self._level(level, frequency, sky_angles_deg(self._chart.directions(points)))
        is_rough = np.append(found.is_rough, np.ones(len(sizes), bool))
        return Summits(np.vstack([found.points, points]), np.append(found.heights, sizes), is_rough)

    @staticmethod
    def _level(level: Level, frequency: int, angles_deg: Floats) -> Floats:
        levels = np.atleast_2d(np.maximum(level(angles_deg), 1e-9))
        return np.asarray(levels[frequency % len(levels)])

    def _angles_deg(self, points: Floats) -> Floats:
        return sky_angles_deg(self._chart.directions(points))

    def _climbed(
        self, points: Floats, step: Floats, score: Callable[[Floats], Floats], rounds: int = 3
    ) -> tuple[Floats, Floats]:
        """A compass search from each point. Return where each ends, and the score of its direction there."""
        each = np.arange(len(points))
        for shrink in 2.5 ** np.arange(1, rounds + 1):
            trials = points[:, None] + _AROUND * step * (1.5 / shrink)
            scores = score(self._chart.directions(trials.reshape(-1, 2))).reshape(len(points), len(_AROUND))
            points = trials[each, scores.argmax(axis=1)]
        return points, scores.max(axis=1, initial=-np.inf)

    def _extreme(self, region: Region, level: Level | None, sign: int) -> Extreme:
        if (points := region.points) is not None:
            return extreme_of(over_level(np.abs(self.at(points)), level, points), points, sign)
        edge_deg, fields = self._grids.edge(region)
        sizes = np.array([np.abs(fields[frequency](weights)) for frequency, weights in self._cases])
        sizes = sizes.astype(np.float64)
        found = extreme_of(over_level(sizes, level, edge_deg) if edge_deg.size else sizes, edge_deg, sign)
        grid = self._grids.grid(region)
        for case, own in enumerate(self._summits(grid, level, sign) if edge_deg.size else ()):

            def score(directions: Floats, case: int = case) -> Floats:
                angles_deg, ratios = sky_angles_deg(directions), self._sizes(case, directions)
                ratios /= 1.0 if level is None else self._level(level, self._cases[case][0], angles_deg)
                return np.where(region.contains(angles_deg), sign * ratios, -np.inf)

            inside = region.contains(self._angles_deg(own.points))
            hopes = (
                own.heights[inside] if sign > 0 else 1 / np.sqrt(np.maximum(-own.heights[inside], TINY**2))
            )
            bar = max(hopes.max(initial=0.0), found.field[case] ** sign)
            hopes = hopes / np.where(own.is_rough[inside], _ROUGH_CLOSE, _CLOSE)
            chosen = np.argsort(-hopes, kind="stable")[: min(int((hopes >= bar).sum()), _MOST_CLIMBED)]
            if len(chosen):
                points, scores = self._climbed(own.points[inside][chosen], grid.step, score)
                if scores.max() > sign * found.field[case]:
                    found.field[case] = sign * scores.max() + TINY
                    found.angles_deg[:, case] = self._angles_deg(points)[:, scores.argmax()]
        return found

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Extreme, Region]:
        found = Extreme(np.full(len(self._cases), np.nan), np.zeros((2, len(self._cases))))
        whole, lobe_deg = self._grids.whole, self._chart.lobe_deg
        for case, own in enumerate(self._summits(whole, None, 1)):
            beyond = np.flatnonzero(~self._body.contains(self._angles_deg(own.points), -lobe_deg / 6))
            order = beyond[np.argsort(-own.heights[beyond], kind="stable")]
            for start in range(0, len(order), _PEAKS_TESTED):
                part = order[start : start + _PEAKS_TESTED]
                if own.heights[part[0]] < _CLOSE * found.field[case]:
                    break
                points, sizes = self._climbed(own.points[part], whole.step, partial(self._sizes, case))
                sizes[~self._are_separate(case, self._chart.directions(points))] = 0
                if sizes.max() > np.nan_to_num(found.field[case]):
                    found.field[case], found.angles_deg[:, case] = (
                        sizes.max() + TINY,
                        self._angles_deg(points)[:, sizes.argmax()],
                    )
                if start >= 2 * _PEAKS_TESTED and found.field[case] > 0:
                    break
        peaks_deg = found.angles_deg[:, ~np.isnan(found.field)][:, :16].T.tolist()
        main_lobe = HEMISPHERE.outside([Ring((az, el), (0, lobe_deg / 3)) for az, el in peaks_deg])
        if np.isnan(found.field).any():
            # With no lobe at all, the pattern falls to the horizon, and the level there stands for it.
            level = np.abs(self.at(self._chart.edge(HEMISPHERE.view(), 12))).max(axis=1) + TINY
            level[level > HALF_POWER * self.highest(self._body).field] = np.nan
            found = Extreme(np.where(np.isnan(found.field), level, found.field), found.angles_deg)
        return found, main_lobe

    @cached_property
    def _body_edge(self) -> Floats:
        return sky_directions(*self._chart.edge(self._body, 8))

    def _are_separate(self, case: int, ends: Floats) -> Bools:
        """Tell which peaks have a deep minimum on the way to them from the nearest edge of the body."""
        starts = self._body_edge[(ends @ self._body_edge.T).argmax(axis=1)]
        lobes = np.linalg.norm((ends - starts) * np.ptp(self._grids.arrays[0].aperture, axis=0), axis=1)
        is_separate, near = lobes > _PATH_LOBES, np.flatnonzero(lobes <= _PATH_LOBES)
        # The steps shorten toward the peak, where a minimum may be close.
        shares = np.sin(np.linspace(0, np.pi / 2, 10 * _PATH_LOBES))[:, None]
        path = starts[near, None] + shares * (ends - starts)[near, None]
        path /= np.maximum(np.linalg.norm(path, axis=2, keepdims=True), 1e-9)
        sizes = self._sizes(case, path.reshape(-1, 3)).reshape(path.shape[:2])
        inner, ahead = sizes[:, 1:-1], np.maximum.accumulate(sizes[:, :1:-1], axis=1)[:, ::-1]
        is_dip = (inner <= sizes[:, :-2]) & (inner * _LEAST_RISE < ahead)
        is_deep = inner <= HALF_POWER * np.maximum.accumulate(inner, axis=1)
        # A path that starts in a difference beam's null crosses no dip, but still ends on a separate lobe.
        starts_low = (sizes[:, 0] < sizes[:, -1] / 2) & (lobes[near] > 1)
        is_separate[near] = (is_dip & is_deep).any(axis=1) | starts_low
        return np.asarray(is_separate)

    def main_peak(self) -> tuple[Floats, Floats]:
        peaks_deg = np.hstack([self._summit_deg(case) for case in range(len(self._cases))])
        widths_deg = np.array([self._widest_deg(case, (az, el)) for case, (az, el) in enumerate(peaks_deg.T)])
        sizes = np.abs(self.at(offset_from(self._aim, [[0], [10], [40]], [0, 75, 150, 225])))
        is_level = sizes.max(axis=1) < _LEAST_RISE * sizes.min(axis=1)
        return widths_deg, np.where(is_level, np.inf, arcs_deg(self._aim, peaks_deg))

    def _summit_deg(self, case: int) -> Floats:
        """Climb from the aim to the top of its lobe, in double precision, since the top is flat."""
        point, step, shrinks = self._chart.points(pairs(*self._aim)), self._chart.lobe / 12, 0
        for _ in range(80):
            best = int(
                self._sizes(case, self._chart.directions(point + _AROUND * step), False).round(12).argmax()
            )
            point = point + _AROUND[best] * step
            step, shrinks = (step, shrinks) if best else (step / 4, shrinks + 1)
            if shrinks == 4:
                break
        return self._angles_deg(point)

    def _widest_deg(self, case: int, peak: tuple[float, float]) -> float:
        """Return the widest half-power width through the peak; infinite if the horizon comes first."""
        half = HALF_POWER * self._sizes(case, sky_directions(*peak))[0]
        bearings_deg = np.arange(2 * _BEARINGS)[:, None] * 180 / _BEARINGS

        def excess(arcs: Floats) -> Floats:
            directions = sky_directions(*offset_from(peak, arcs, bearings_deg))
            sizes = self._sizes(case, np.column_stack([directions[:, :2], np.abs(directions[:, 2])]))
            return np.asarray(
                np.where(directions[:, 2] < 0, half, sizes - half).reshape(len(bearings_deg), -1)
            )

        step_deg, arcs = self._chart.lobe_deg / 5, np.full(len(bearings_deg), np.inf)
        for block in 1 + np.arange(int(30 / step_deg) * 6).reshape(-1, 6):
            is_low = excess(block * step_deg) < 0
            arcs = np.minimum(
                arcs, np.where(is_low.any(axis=1), block[is_low.argmax(axis=1)] * step_deg, np.inf)
            )
            if np.isfinite(arcs).all():
                break
        else:
            return np.inf
        ends = np.column_stack([arcs - step_deg, arcs])
        values = excess(ends)
        for _ in range(3):  # regula falsi
            arcs = ends[:, 0] + np.diff(ends)[:, 0] * values[:, 0] / np.maximum(-np.diff(values)[:, 0], TINY)
            own = excess(arcs[:, None])[:, 0]
            ends[np.arange(len(own)), (own < 0) * 1], values[np.arange(len(own)), (own < 0) * 1] = arcs, own
        widths = arcs.reshape(2, -1).sum(axis=0)
        before, top, after = np.roll(widths, 1 - widths.argmax())[:3]
        return float(top + (after - before) ** 2 / (8 * (2 * top - before - after) + TINY))

    def turning_points_deg(self, case: int) -> Floats:
        parts = [self._angles_deg(self._summits(self._grids.whole, None, 1)[case].points)]
        for sign in (1, -1) if self._body.points is None else ():
            angles_deg = self._angles_deg(
                self._summits(self._grids.grid(self._body), None, sign)[case].points
            )
            parts.append(angles_deg[:, self._body.contains(angles_deg)])
        return np.hstack(parts)
