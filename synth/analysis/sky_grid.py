"""Where patterns are sampled over the hemisphere, and how their peaks are found between the samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from synth.model.array import Array
from synth.space.coordinates import pairs, sky_angles_deg
from synth.space.hemisphere import HEMISPHERE, SkyChart
from synth.space.regions import Region
from synth.types import Bools, Complexes, Floats

# A grid has as many samples to a lobe as this many in all allow, within these.
_GRID_SAMPLES, _SAMPLES_PER_LOBE = 16_000, (6.0, 24.0)
_EDGE_SAMPLES_PER_LOBE = 24
# An element's pattern falls to 0 at the horizon, so a lobe beyond it shows as a sliver about this far inside.
_RIM_LOBES = 1 / 30
_REGIONS_KEPT = 64

_Field = Callable[[Complexes], Complexes]


@dataclass(frozen=True)
class Summits:
    """Local maxima, as a grid estimates them."""

    points: Floats  # (k, 2), on the chart
    heights: Floats
    is_rough: Bools  # at the horizon, where the estimate may be well short


def summits(values: Floats, axes: Sequence[Floats]) -> Summits:
    """Fit a quadratic to each local maximum and its eight neighbours. Values of -inf are out of view."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    across = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    is_peak = (
        (values > across[:-2])
        & (values >= across[2:])
        & (values > padded[1:-1, :-2])
        & (values >= padded[1:-1, 2:])
    )
    rows, columns = np.nonzero(is_peak)
    near = padded[rows + np.arange(3)[:, None, None], columns + np.arange(3)[:, None]].astype(float)
    is_rough = np.isinf(near).any(axis=(0, 1))
    own = near[1, 1].copy()
    near[:, :, is_rough] = 0
    by_x, by_y = (near[1, 2] - near[1, 0]) / 2, (near[2, 1] - near[0, 1]) / 2
    xx, yy = 2 * near[1, 1] - near[1, 0] - near[1, 2], 2 * near[1, 1] - near[0, 1] - near[2, 1]
    xy = np.clip(
        (near[0, 2] + near[2, 0] - near[0, 0] - near[2, 2]) / 4,
        *(side * 0.9 * np.sqrt(xx * yy) for side in (-1, 1)),
    )
    xx, yy = (bend + 1e-6 * (xx + yy) + 1e-100 for bend in (xx, yy))
    x, y = np.clip(np.array([yy * by_x - xy * by_y, xx * by_y - xy * by_x]) / (xx * yy - xy**2), -1, 1)
    points = [
        axis[index] + shift * (axis[1] - axis[0])
        for axis, index, shift in zip(axes, (columns, rows), (x, y), strict=True)
    ]
    return Summits(np.transpose(points), own + (x * by_x + y * by_y) / 2, is_rough)


@dataclass(eq=False)
class Grid:
    """A box of the chart, with a function for each frequency from weights to the field's size there."""

    chart: SkyChart
    axes: tuple[Floats, Floats]
    magnitudes: list[Callable[[Complexes], Floats]] = field(default_factory=list)

    @cached_property
    def points(self) -> Floats:
        return pairs(self.axes[0], self.axes[1][:, None]).T

    @cached_property
    def angles_deg(self) -> Floats:
        return sky_angles_deg(self.chart.directions(self.points))

    @cached_property
    def is_seen(self) -> Bools:
        return self.chart.is_seen(self.points).reshape(len(self.axes[1]), -1)

    @property
    def step(self) -> Floats:
        return np.array([axis[1] - axis[0] for axis in self.axes])


class SkyGrids:
    """The grids and edges of one array at all its frequencies. With `keep`, dense matrices are kept too."""

    def __init__(self, arrays: Sequence[Array], keep: bool) -> None:
        self.arrays, self._keep = arrays, keep
        self.chart = SkyChart(max((array.aperture for array in arrays), key=lambda points: np.ptp(points)))
        self.grid, self.edge = lru_cache(_REGIONS_KEPT)(self._grid), lru_cache(_REGIONS_KEPT)(self._edge)

    @cached_property
    def whole(self) -> Grid:
        return self._filling(np.array([[-1.0, -1.0], [1.0, 1.0]]))

    @cached_property
    def rim(self) -> tuple[Floats, list[_Field]]:
        """Points all round, just above the horizon."""
        horizon = self.chart.points(self.chart.edge(HEMISPHERE.view(), 8))
        points = horizon * (1 - _RIM_LOBES * self.chart.lobe.min())
        return points, [array.toward(self.chart.directions(points), self._keep) for array in self.arrays]

    def _grid(self, region: Region) -> Grid:
        box = self.chart.box(region)
        return self.whole if np.diff(box, axis=0).prod() > 1.5 else self._filling(box)

    def _edge(self, region: Region) -> tuple[Floats, list[_Field]]:
        angles_deg = self.chart.edge(region, _EDGE_SAMPLES_PER_LOBE)
        directions = HEMISPHERE.directions(*angles_deg)
        return angles_deg, [array.toward(directions, self._keep) for array in self.arrays]

    def _filling(self, box: Floats) -> Grid:
        lobes = np.prod(np.diff(box, axis=0) / self.chart.lobe + 0.2)
        samples = _GRID_SAMPLES / (1 if self.arrays[0].lattice else 4)
        grid = Grid(
            self.chart, self.chart.axes(box, float(np.clip(np.sqrt(samples / lobes), *_SAMPLES_PER_LOBE)))
        )
        grid.magnitudes = [self._magnitudes(array, grid) for array in self.arrays]
        return grid

    def _magnitudes(self, array: Array, grid: Grid) -> Callable[[Complexes], Floats]:
        if self.chart.is_uv:
            return array.on_uv_grid(*grid.axes, self._keep)
        fields = array.toward(self.chart.directions(grid.points), self._keep)
        return lambda weights: np.abs(fields(weights)).reshape(len(grid.axes[1]), -1)
