"""A beam's patterns in a cut, for many frequencies and trials at once."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from synth.masks.mask import Mask
from synth.masks.sampled_pattern import HALF_POWER, TINY, Extreme, Level, extreme_of, over_level
from synth.model.array import Array, fields_toward
from synth.space.coordinates import LEAST_EXTENT, evenly, extent, pairs
from synth.space.cut import Cut
from synth.space.regions import Region, Window
from synth.types import Bools, Complexes, Floats, Ints

# Cubic interpolation is then good to 95 dB below the nearby field, and a parabola finds a peak to 0.003 dB.
_SAMPLES_PER_LOBE = 20
_MOST_ENTRIES_KEPT = 8e6
_MEASURED_STEP_DEG = 0.25
_FIELDS_AT_ONCE = 4e6
_LEAST_CONTRAST = 1.0001  # a pattern that varies less has no peak


class CutGrid:
    """The angles at which a cut is sampled, for one array at all its frequencies."""

    def __init__(self, cut: Cut, arrays: Sequence[Array], keep: bool) -> None:
        """With `keep`, it spends memory on the matrices, if not too much, for the sake of many tables."""
        size = max(LEAST_EXTENT, *(extent(array.aperture) for array in arrays))
        if (distance := arrays[0].distance) is not None:  # near the elements, the pattern changes faster
            size /= max(1 - float(np.linalg.norm(arrays[0].aperture, axis=1).max()) / distance, 0.2)
        step_deg = float(np.degrees(1 / size)) / _SAMPLES_PER_LOBE
        if arrays[0].element.kind == "measured":
            step_deg = min(step_deg, _MEASURED_STEP_DEG)
        self.cut, self.arrays = cut, arrays
        self.angles_deg = np.linspace(*cut.span, int((cut.span[1] - cut.span[0]) / step_deg) + 8)
        self._directions = cut.directions(self.angles_deg)
        self._responses: list[Complexes] | None = None
        if keep and len(self.angles_deg) * sum(len(array.positions) for array in arrays) < _MOST_ENTRIES_KEPT:
            self._responses = [array.response(self._directions, single=True) for array in arrays]

    def patterns(self, masks: Sequence[Mask], weights: Sequence[Complexes]) -> Iterator["SampledCut"]:
        """Yield each beam's, from its (frequencies, trials, elements) weights. They share a matrix."""
        trials = weights[0].shape[1]
        batch = max(1, int(_FIELDS_AT_ONCE / (len(self.angles_deg) * len(self.arrays) * trials)))
        for start in range(0, len(masks), batch):
            joined = np.concatenate(weights[start : start + batch], axis=1)
            fields = np.stack([self._fields(frequency, own) for frequency, own in enumerate(joined)])
            for index, mask in enumerate(masks[start : start + batch]):
                own = slice(index * trials, (index + 1) * trials)
                yield SampledCut(self, mask, joined[:, own], fields[:, own].reshape(-1, len(self.angles_deg)))

    def _fields(self, frequency: int, weights: Complexes) -> Complexes:
        """Return (rows of weights, angles), with the phase about the array's centre, so it turns slowly."""
        positions = self.arrays[frequency].positions
        if self._responses is None:
            fields = self.arrays[frequency].field(self._directions, weights.T).T
        else:
            fields = weights.astype(np.complex64) @ self._responses[frequency].T
        centre = (positions.max(axis=0) + positions.min(axis=0)) / 2
        if np.abs(centre).max() > 0.5:
            fields = fields * np.exp(-2j * np.pi * (self._directions @ centre))
        return np.asarray(fields, np.complex64, order="C")


def _summits(values: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the row, the fractional column and the height of each local maximum, the ends included."""
    rises = np.ones((len(values), values.shape[1] + 1), bool)
    rises[:, 1:-1], rises[:, -1] = values[:, 1:] >= values[:, :-1], False
    rows, columns = np.nonzero(rises[:, :-1] & ~rises[:, 1:])
    own = values[rows, columns].astype(float)
    if values.shape[1] < 3:
        return rows, columns.astype(float), own
    middles = np.clip(columns, 1, values.shape[1] - 2)
    before, middle, after = (values[rows, middles + side].astype(float) for side in (-1, 0, 1))
    slope, bend = (after - before) / 2, 2 * middle - before - after
    # A step, such as the edge of an element's pattern, is no parabola.
    is_smooth = (bend > 0) & ((own <= 0) | (np.minimum(before, after) > own / 2))
    offsets = np.where(is_smooth, np.clip(slope / np.where(is_smooth, bend, 1), -1, 1), columns - middles)
    heights = np.where(is_smooth, middle + offsets * (slope - bend * offsets / 2), own)
    return rows, offsets + middles.astype(float), heights


def _greatest(cases: int, rows: Ints, heights: Floats, angles_deg: Floats) -> Extreme:
    field, found_deg = np.full(cases, -np.inf), np.zeros(cases)
    np.maximum.at(field, rows, heights)
    is_top = heights == field[rows]
    found_deg[rows[is_top]] = angles_deg[is_top]
    return Extreme(np.where(np.isinf(field), np.nan, field + TINY), pairs(found_deg))


def _first(flags: Bools) -> Ints:
    """Return the first true column of each row, or the number of columns where there is none."""
    return np.asarray(np.column_stack([flags, np.ones(len(flags), bool)]).argmax(axis=1))


def half_power_widths(whole: Floats, start: int) -> tuple[Floats, Ints, Floats]:
    """Return, in columns, the width of each row's lobe at `start`, or infinity; its top; and its middle."""
    each, columns, last = np.arange(len(whole)), np.arange(whole.shape[1]), whole.shape[1] - 1
    start = min(max(start, 1), last)
    up = start + _first(whole[:, start + 1 :] < whole[:, start:-1])
    down = start - 1 - _first((whole[:, : start - 1] < whole[:, 1:start])[:, ::-1])
    top = np.where(whole[:, start] >= whole[:, start - 1], up, down)
    before, peak, after = (whole[each, np.clip(top + side, 0, last)] for side in (-1, 0, 1))
    rise = (after - before) ** 2 / np.maximum(
        8 * (2 * peak - before - after), 4 * np.abs(after - before) + TINY
    )
    level = HALF_POWER * (peak + rise)
    is_low = whole < level[:, None]
    ends = (
        last - _first((is_low & (columns < top[:, None]))[:, ::-1]),
        _first(is_low & (columns > top[:, None])),
    )
    crossings = []
    for outer, inward in ((np.maximum(ends[0], 0), 1), (np.minimum(ends[1], last), -1)):
        lower, low, high, higher = (whole[each, np.clip(outer + inward * n, 0, last)] for n in (-1, 0, 1, 2))
        rise, bend = np.maximum(high - low, TINY), (lower - low - high + higher) / 2 * (outer % last > 0)
        share = np.clip((level - low) / rise, 0, 1)
        crossings.append(outer + inward * (share + bend * share * (1 - share) / (2 * rise)))
    return (
        np.where((ends[0] >= 0) & (ends[1] <= last), crossings[1] - crossings[0], np.inf),
        top,
        (crossings[0] + crossings[1]) / 2,
    )


class SampledCut:
    """See `SampledPattern`. `weights` is (frequencies, trials, elements), and `fields` (cases, grid)."""

    def __init__(self, grid: CutGrid, mask: Mask, weights: Complexes, fields: Complexes) -> None:
        cut, arrays, grid_deg = grid.cut, grid.arrays, grid.angles_deg
        self._cut, self._arrays, self._weights = cut, arrays, weights
        self._aim_deg, spans = mask.beam.cover.centre[0], cut.spans(mask.body)
        self._body_deg = np.array([spans[0][0], spans[-1][1]])
        self._grid_deg, self._fields, self._cases = grid_deg, fields, len(fields)
        self._step_deg = float(grid_deg[1] - grid_deg[0])
        self._angles_deg, self._whole = grid_deg, np.abs(fields)
        if cut.is_circle:
            first = int(np.floor((self._aim_deg - 180 - grid_deg[0]) / self._step_deg))
            columns = first + np.arange(len(grid_deg) + 1)
            self._angles_deg = grid_deg[0] + self._step_deg * columns
            self._whole = self._whole[:, columns % (len(grid_deg) - 1)]
        self._rows, places, self._heights = _summits(self._whole)
        self._peaks_deg = self._angles_deg[0] + self._step_deg * places

    def at(self, angles_deg: Floats) -> Complexes:
        return fields_toward(self._arrays, self._weights, self._cut.directions(angles_deg[0]))

    def _between(self, angles_deg: Floats) -> Floats:
        """Return (cases, angles): the size of the field, by cubic interpolation."""
        grid, field = self._grid_deg, self._fields
        offsets_deg = (angles_deg - grid[0]) % 360 if self._cut.is_circle else angles_deg - grid[0]
        places = offsets_deg / self._step_deg
        first = np.clip(places.astype(np.intp) - 1, 0, len(grid) - 4)
        t = (places - first).astype(np.float32)
        outer, inner = (t - 1) * (t - 2) / 6, t * (t - 3) / 2
        total = outer * t * field[:, first + 3] - outer * (t - 3) * field[:, first]
        total += inner * (t - 2) * field[:, first + 1] - inner * (t - 1) * field[:, first + 2]
        return np.asarray(np.abs(total), float)

    def highest(self, region: Region, level: Level | None = None) -> Extreme:
        if level is not None or region.points is not None:
            return self._extreme(region, level, 1)
        ends_deg = np.ravel(self._cut.spans(region))
        inside = region.contains(pairs(self._peaks_deg), 0.0)
        return _greatest(
            self._cases,
            np.concatenate([self._rows[inside], np.arange(self._cases).repeat(len(ends_deg))]),
            np.concatenate([self._heights[inside], self._between(ends_deg).ravel()]),
            np.concatenate([self._peaks_deg[inside], np.tile(ends_deg, self._cases)]),
        )

    def lowest(self, region: Region, level: Level | None = None) -> Extreme:
        return self._extreme(region, level, -1)

    def _extreme(self, region: Region, level: Level | None, sign: int) -> Extreme:
        if (points := region.points) is not None:
            return extreme_of(over_level(np.abs(self.at(points)), level, points), points, sign)
        parts: list[tuple[Ints, Floats, Floats]] = [(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))]
        for span in self._cut.spans(region):
            angles_deg = evenly(span, self._step_deg)
            ratios = over_level(self._between(angles_deg), level, pairs(angles_deg))
            # The bottom of a dip is a parabola in power, however deep it is.
            rows, places, heights = _summits(ratios if sign > 0 else -(ratios**2))
            parts.append((rows, heights, np.interp(places, np.arange(len(angles_deg)), angles_deg)))
        found = _greatest(self._cases, *map(np.concatenate, zip(*parts, strict=True)))
        return (
            found
            if sign > 0
            else Extreme(np.sqrt(np.maximum(TINY - found.field, 0)) + TINY, found.angles_deg)
        )

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Extreme, Region]:
        whole, count = self._whole, self._whole.shape[1]
        depths = np.where(open_ends, np.inf, self._between(self._body_deg) * HALF_POWER)
        is_dip = np.zeros(whole.shape, bool)
        is_dip[:, 1:-1] = (whole[:, 1:-1] <= whole[:, :-2]) & (whole[:, 1:-1] < whole[:, 2:])
        before, after = (int(np.searchsorted(self._angles_deg, end)) for end in self._body_deg)
        low = before - 1 - _first((is_dip[:, :before] & (whole[:, :before] <= depths[:, :1]))[:, ::-1])
        high = after + _first(is_dip[:, after:] & (whole[:, after:] <= depths[:, 1:]))
        low_deg, high_deg = (self._angles_deg[0] + self._step_deg * end for end in (low, high))
        is_past = (self._peaks_deg < low_deg[self._rows]) | (self._peaks_deg > high_deg[self._rows])
        found = _greatest(self._cases, self._rows[is_past], self._heights[is_past], self._peaks_deg[is_past])
        # With no lobe at all, the pattern falls to the ends of the cut, and their level stands for it.
        ends = np.fmax.reduce(np.where(whole[:, [0, -1]] <= depths, whole[:, [0, -1]] + TINY, np.nan), axis=1)
        span = np.round(self._angles_deg[[max(low.min(), 0), min(high.max(), count - 1)]], 2).tolist()
        return Extreme(np.where(np.isnan(found.field), ends, found.field), found.angles_deg), Window(
            tuple(span)
        )

    def main_peak(self) -> tuple[Floats, Floats]:
        aim_deg = self._aim_deg
        widths, tops, _ = half_power_widths(self._whole, int(np.searchsorted(self._angles_deg, aim_deg)))
        own = np.abs(self._peaks_deg - self._angles_deg[tops][self._rows]) <= 1.01 * self._step_deg
        peak = _greatest(self._cases, self._rows[own], self._heights[own], self._peaks_deg[own])
        is_level = self._whole.max(axis=1) < _LEAST_CONTRAST * self._whole.min(axis=1)
        errors_deg = np.where(np.isnan(peak.field) | is_level, np.inf, np.abs(peak.angles_deg[0] - aim_deg))
        return widths * self._step_deg, errors_deg

    @cached_property
    def _dips(self) -> tuple[Ints, Floats]:
        rows, places, _ = _summits(-(self._whole**2))
        angles_deg = self._angles_deg[0] + self._step_deg * places
        inside = (angles_deg > self._body_deg[0]) & (angles_deg < self._body_deg[1])
        return rows[inside], angles_deg[inside]

    def turning_points_deg(self, case: int) -> Floats:
        rows, dips_deg = self._dips
        return pairs(np.concatenate([self._peaks_deg[self._rows == case], dips_deg[rows == case]]))
