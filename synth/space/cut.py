"""The domain of one plane."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from synth.space.coordinates import Plane, cut_directions, pairs, wrapped_deg
from synth.space.domain import Chart, Domain
from synth.space.regions import EDGE_DEG, Region, Window
from synth.types import Bools, Floats, Span


@dataclass(frozen=True)
class Cut(Domain):
    """The plane and the angles where limits apply."""

    plane: Plane = "xz"
    span: Span = (-90.0, 90.0)
    axes, angle_names, place = (False,), ("angle",), "in the cut"

    @property
    def is_circle(self) -> bool:
        return self.span[1] - self.span[0] >= 360 - 1e-9

    def directions(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Floats:
        return cut_directions(self.plane, angles_deg)

    def view(self, centre_deg: float = 0.0) -> Window:
        return Window((centre_deg - 180, centre_deg + 180) if self.is_circle else self.span)

    def chart(self, positions: Floats) -> Chart:
        return _CutChart(self, positions)

    def edge(self, region: Region, step_deg: float) -> Floats:
        return pairs(np.unique(self.spans(region)))

    def sees(self, cosines: Floats) -> Bools:
        own = self.directions(np.linspace(*self.span, 721))[:, :2]
        is_within = ((cosines >= own.min(axis=0) - 1e-9) & (cosines <= own.max(axis=0) + 1e-9)).all(axis=1)
        return np.asarray(is_within & ((self.plane != "xy") | (np.abs(np.hypot(*cosines.T) - 1) < 0.01)))

    def spans(self, region: Region) -> tuple[Span, ...]:
        """Return the parts of the cut that a region holds, rising."""
        return _spans(self, region)

    def rms_angles_deg(self, centre_deg: float, count: int = 4001) -> Floats:
        """Return the angles of the RMS errors: even in the sine, where the cut is within a half plane."""
        low, high = self.view(centre_deg).span
        if high - low > 180:
            return np.linspace(low, high, count)
        normal = 0.0 if low >= -90 and high <= 90 else (low + high) / 2
        sines = np.linspace(np.sin(np.radians(low - normal)), np.sin(np.radians(high - normal)), count)
        return np.asarray(normal + np.degrees(np.arcsin(sines)))


@lru_cache(maxsize=4096)
def _spans(cut: Cut, region: Region) -> tuple[Span, ...]:
    if (points := region.points) is not None:
        return tuple((angle, angle) for angle in points[0, cut.contains(points)].tolist())
    view = cut.view(region.centre[0])
    (low, high), middle = view.span, view.centre[0]
    crossings_deg = np.array(region.crossings_deg)
    is_turned = np.abs(crossings_deg - middle) > 180
    crossings_deg[is_turned] = middle + wrapped_deg(crossings_deg[is_turned] - middle)
    ends_deg = np.unique([low, high, *np.clip(crossings_deg, low, high)])
    is_held = region.contains(pairs((ends_deg[1:] + ends_deg[:-1]) / 2), 0.0)
    spans: list[Span] = []
    for (start, end), held in zip(pairwise(ends_deg.tolist()), is_held, strict=True):
        if held and end - start > EDGE_DEG:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return tuple(spans)


class _CutChart(Chart):
    def __init__(self, cut: Cut, positions: Floats) -> None:
        self._cut, self._angles_deg = cut, np.linspace(*cut.span, 721)
        steps = np.diff(cut.directions(self._angles_deg), axis=0)
        sparse = positions[np.unique(np.linspace(0, len(positions) - 1, 256).astype(int))]
        # The floor resolves the element's own pattern, and the ends of a line, where lobes are wide.
        floor = np.radians(self._angles_deg[1] - self._angles_deg[0]) * 2
        self._lobes = np.append(0, np.cumsum(np.maximum(np.ptp(steps @ sparse.T, axis=1), floor)))
        if cut.is_circle:
            turns = np.arange(-3, 4)[:, None]
            self._angles_deg = (self._angles_deg[1:] + 360 * turns).ravel()
            self._lobes = (self._lobes[1:] + self._lobes[-1] * turns).ravel()

    def samples(self, region: Region, per_lobe: float) -> Floats:
        parts: list[Floats] = [np.zeros(0)]
        for span in self._cut.spans(region):
            first, last = np.interp(span, self._angles_deg, self._lobes)
            lobes = np.linspace(first, last, int((last - first) * per_lobe) + 2)[1:-1]
            parts += [np.array(span), np.interp(lobes, self._lobes, self._angles_deg)]
        return pairs(np.unique(np.concatenate(parts)))

    def edge(self, region: Region, per_lobe: float) -> Floats:
        return self._cut.edge(region, 0.0)

    def width_lobes(self, region: Region) -> float:
        ends = np.interp(np.reshape(self._cut.spans(region), (-1, 2)), self._angles_deg, self._lobes)
        return float(np.diff(ends).max(initial=0.0))
