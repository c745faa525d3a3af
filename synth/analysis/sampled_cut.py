"""A beam's patterns in a cut, for many tones and trials at once."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from synth.design import Beam, Cut, Region
from synth.masks.sampled_pattern import TINY, Highest
from synth.model import geometry
from synth.model.array import Array, fields_toward
from synth.space.regions import cut_span, evenly, in_cut, spans_of
from synth.types import Bools, Complexes, Floats, Ints

# Cubic interpolation is then good to 95 dB below the nearby field, and a parabola finds a peak to 0.003 dB.
_SAMPLES_PER_LOBE = 20
_MOST_ENTRIES_KEPT = 8e6
_LEAST_EXTENT = 4.0  # so that an element's own pattern is resolved on a small array
_MEASURED_STEP_DEG = 0.25
HALF_POWER = np.sqrt(0.5)


class CutGrid:
    """The angles at which a cut is sampled, for one array at all its tones."""

    def __init__(self, cut: Cut, arrays: Sequence[Array]) -> None:
        extent = max(_LEAST_EXTENT, *(geometry.extent(array.positions) for array in arrays))
        step_deg = float(np.degrees(1 / extent)) / _SAMPLES_PER_LOBE
        if arrays[0].element.kind == "measured":
            step_deg = min(step_deg, _MEASURED_STEP_DEG)
        self.cut, self.arrays = cut, arrays
        self.angles_deg = np.linspace(*cut.span, int((cut.span[1] - cut.span[0]) / step_deg) + 8)
        self._directions = geometry.cut_directions(cut.plane, self.angles_deg)
        self._responses: list[Complexes] | None = None

    def keep_responses(self) -> None:
        """Spend memory on the matrices, if not too much, for the sake of many tables on one array."""
        if len(self.angles_deg) * sum(len(array.positions) for array in self.arrays) < _MOST_ENTRIES_KEPT:
            self._responses = [array.response(self._directions, single=True) for array in self.arrays]

    def fields(self, tone: int, weights: Complexes) -> Complexes:
        """Return (rows of weights, angles), with the phase about the array's centre, so it turns slowly."""
        positions = self.arrays[tone].positions
        if self._responses is None:
            fields = self.arrays[tone].field(self._directions, weights.T).T
        else:
            fields = weights.astype(np.complex64) @ self._responses[tone].T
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


def _greatest(cases: int, rows: Ints, heights: Floats, angles_deg: Floats) -> Highest:
    field, found_deg = np.full(cases, -np.inf), np.zeros(cases)
    np.maximum.at(field, rows, heights)
    is_top = heights == field[rows]
    found_deg[rows[is_top]] = angles_deg[is_top]
    return Highest(np.where(np.isinf(field), np.nan, field + TINY), in_cut(found_deg))


def _first(flags: Bools) -> Ints:
    """Return the first true column of each row, or the number of columns where there is none."""
    return np.asarray(np.column_stack([flags, np.ones(len(flags), bool)]).argmax(axis=1))


def half_power_widths(whole: Floats, start: int) -> tuple[Floats, Ints]:
    """Return, in columns, the width of each row's lobe at `start`, infinite if it runs off; and its top."""
    each, columns, last = np.arange(len(whole)), np.arange(whole.shape[1]), whole.shape[1] - 1
    start = min(max(start, 1), last)
    up = start + _first(whole[:, start + 1 :] < whole[:, start:-1])
    down = start - 1 - _first((whole[:, : start - 1] < whole[:, 1:start])[:, ::-1])
    top = np.where(whole[:, start] >= whole[:, start - 1], up, down)
    before, peak, after = (whole[each, np.clip(top + side, 0, last)] for side in (-1, 0, 1))
    level = HALF_POWER * (peak + (after - before) ** 2 / (8 * (2 * peak - before - after) + TINY))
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
    return np.where((ends[0] >= 0) & (ends[1] <= last), crossings[1] - crossings[0], np.inf), top


class SampledCut:
    """See `SampledPattern`. `weights` is (tones, trials, elements), and `fields` (cases, grid)."""

    def __init__(
        self, grid: CutGrid, beam: Beam, body: Region, weights: Complexes, fields: Complexes
    ) -> None:
        cut, arrays, grid_deg = grid.cut, grid.arrays, grid.angles_deg
        self.cut = cut
        self._beam, self._body, self._arrays, self._weights = beam, body, arrays, weights
        self._grid_deg, self._fields, self._cases = grid_deg, fields, len(fields)
        self._step_deg = float(grid_deg[1] - grid_deg[0])
        self._angles_deg, self._whole = grid_deg, np.abs(fields)
        if cut.is_circle:
            first = int(np.floor((cut_span(cut, beam)[0] - grid_deg[0]) / self._step_deg))
            columns = first + np.arange(len(grid_deg) + 1)
            self._angles_deg = grid_deg[0] + self._step_deg * columns
            self._whole = self._whole[:, columns % (len(grid_deg) - 1)]
        self._rows, places, self._heights = _summits(self._whole)
        self._peaks_deg = self._angles_deg[0] + self._step_deg * places

    def at(self, angles_deg: Floats) -> Complexes:
        return fields_toward(
            self._arrays, self._weights, geometry.cut_directions(self.cut.plane, angles_deg[0])
        )

    def _between(self, angles_deg: Floats) -> Floats:
        """Return (cases, angles): the size of the field, by cubic interpolation."""
        grid, field = self._grid_deg, self._fields
        offsets_deg = (angles_deg - grid[0]) % 360 if self.cut.is_circle else angles_deg - grid[0]
        places = offsets_deg / self._step_deg
        first = np.clip(places.astype(np.intp) - 1, 0, len(grid) - 4)
        t = (places - first).astype(np.float32)
        outer, inner = (t - 1) * (t - 2) / 6, t * (t - 3) / 2
        total = outer * t * field[:, first + 3] - outer * (t - 3) * field[:, first]
        total += inner * (t - 2) * field[:, first + 1] - inner * (t - 1) * field[:, first + 2]
        return np.asarray(np.abs(total), float)

    def highest(self, regions: Sequence[Region], outside: bool = False) -> Highest:
        if outside and not regions:
            return _greatest(self._cases, self._rows, self._heights, self._peaks_deg)
        spans = np.array(spans_of(self.cut, self._beam, regions, outside)).reshape(-1, 2)
        inside = ((self._peaks_deg > spans[:, :1]) & (self._peaks_deg < spans[:, 1:])).any(axis=0)
        ends_deg = spans.ravel()
        if len(ends_deg) == 2 and ends_deg[0] == ends_deg[1]:
            angles_deg = in_cut(ends_deg[:1])
            return Highest(np.abs(self.at(angles_deg)[:, 0]) + TINY, angles_deg.repeat(self._cases, axis=1))
        ends = self._between(ends_deg)
        return _greatest(
            self._cases,
            np.concatenate([self._rows[inside], np.arange(self._cases).repeat(len(ends_deg))]),
            np.concatenate([self._heights[inside], ends.ravel()]),
            np.concatenate([self._peaks_deg[inside], np.tile(ends_deg, self._cases)]),
        )

    def extremes(self, region: Region, shape: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        angles_deg = evenly(region.span, self._step_deg)
        ratios = self._between(angles_deg) / shape(angles_deg)
        found = np.full((2, self._cases), -np.inf)
        # The bottom of a dip is a parabola in power, however deep it is.
        for own, values in zip(found, (-(ratios**2), ratios), strict=True):
            rows, _, heights = _summits(values)
            np.maximum.at(own, rows, heights)
        return np.sqrt(np.maximum(-found[0], 0)) + TINY, found[1] + TINY

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Highest, Region | None]:
        whole, count = self._whole, self._whole.shape[1]
        depths = np.where(open_ends, np.inf, self._between(np.array(self._body.span)) * HALF_POWER)
        is_dip = np.zeros(whole.shape, bool)
        is_dip[:, 1:-1] = (whole[:, 1:-1] <= whole[:, :-2]) & (whole[:, 1:-1] < whole[:, 2:])
        before, after = (int(np.searchsorted(self._angles_deg, end)) for end in self._body.span)
        low = before - 1 - _first((is_dip[:, :before] & (whole[:, :before] <= depths[:, :1]))[:, ::-1])
        high = after + _first(is_dip[:, after:] & (whole[:, after:] <= depths[:, 1:]))
        low_deg, high_deg = (self._angles_deg[0] + self._step_deg * end for end in (low, high))
        is_past = (self._peaks_deg < low_deg[self._rows]) | (self._peaks_deg > high_deg[self._rows])
        found = _greatest(self._cases, self._rows[is_past], self._heights[is_past], self._peaks_deg[is_past])
        # With no lobe at all, the pattern falls to the ends of the cut, and their level stands for it.
        ends = np.fmax.reduce(np.where(whole[:, [0, -1]] <= depths, whole[:, [0, -1]] + TINY, np.nan), axis=1)
        span = np.round(self._angles_deg[[max(low.min(), 0), min(high.max(), count - 1)]], 2).tolist()
        return Highest(np.where(np.isnan(found.field), ends, found.field), found.angles_deg), Region(
            tuple(span)
        )

    def main_peak(self) -> tuple[Floats, Floats]:
        aim_deg = self._beam.cover.span[0]
        widths, tops = half_power_widths(self._whole, int(np.searchsorted(self._angles_deg, aim_deg)))
        own = np.abs(self._peaks_deg - self._angles_deg[tops][self._rows]) <= 1.01 * self._step_deg
        peak = _greatest(self._cases, self._rows[own], self._heights[own], self._peaks_deg[own])
        errors_deg = np.where(np.isnan(peak.field), np.inf, np.abs(peak.angles_deg[0] - aim_deg))
        return widths * self._step_deg, errors_deg

    @cached_property
    def _dips(self) -> tuple[Ints, Floats]:
        rows, places, _ = _summits(-(self._whole**2))
        angles_deg = self._angles_deg[0] + self._step_deg * places
        inside = (angles_deg > self._body.span[0]) & (angles_deg < self._body.span[1])
        return rows[inside], angles_deg[inside]

    def turning_points_deg(self, case: int) -> Floats:
        rows, dips_deg = self._dips
        return in_cut(np.concatenate([self._peaks_deg[self._rows == case], dips_deg[rows == case]]))
