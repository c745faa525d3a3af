"""Copies of a beam that no code removes: grating lobes, the mirror lobe of one bit, and the back lobe."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from synth.design import Beam, Range
from synth.errors import DesignError
from synth.masks.aperture import Aperture
from synth.model import geometry
from synth.model.array import Array
from synth.space.coordinates import front_directions, is_flat, pairs, sky_angles_deg
from synth.space.domain import Domain
from synth.space.regions import Window
from synth.types import Bools, Floats, Span

# A copy whose peak is farther out of view than this leaves room for any default's main lobe.
_REACH_LOBES = 2.0
_MOST_PERIODS = 24
# Above about the sidelobes of equal amplitudes, a copy makes lower sidelobes elsewhere pointless.
STRONG_DB = -12.5


@dataclass(frozen=True)
class GratingLobe:
    kind: str
    region: Window  # the copy of the cover, or the part of the view that is nearest to it
    lobes_off: float  # how far out of view its peak is
    element_db: float  # the element's pattern there, against that at the beam

    @property
    def least_db(self) -> float:
        """About the lowest level there, which is that of a Chebyshev pattern whose main lobe ends there."""
        return self.element_db - 20 * math.log10(math.cosh(math.pi * self.lobes_off / 1.15))

    @property
    def is_strong(self) -> bool:
        return self.least_db > STRONG_DB


class GratingLobes:
    """Finds the copies of any beam of one design."""

    def __init__(self, aperture: Aperture) -> None:
        self._aperture, design = aperture, aperture.design
        is_free = isinstance(design.layout.gaps, Range)
        self._periods = np.zeros((1, 3)) if is_free else periods(aperture.positions)
        self._has_real_weights = _is_real(design.shifter.measured, design.shifter.code_count)
        # A flat array can't tell front from back, nor a line its two sides.
        in_view = design.domain.directions(np.linspace(*design.domain.view().span, 9))
        self._sees_behind = bool((in_view[:, 2] < -1e-9).any() or not in_view[:, 2].any())
        sizes, axes = np.linalg.eigh(aperture.spread)
        self._to_lobes = axes * np.sqrt(np.maximum(sizes, 0))
        self._last_view: tuple[Span, Floats, Floats] | None = None
        lengths = geometry.bounds(design.element.lengths, design.layout.elements)[1]
        self._array = Array(design, aperture.positions, lengths)

    def of(self, beam: Beam) -> list[GratingLobe]:
        """Return the copies that are in view or near it, the strongest first."""
        aperture, design = self._aperture, self._aperture.design
        if len(design.element.patterns) > 1:
            return []
        spans = [beam.cover.bounds.axis_span(upward) for upward in (False, True)]
        most = int(8 * np.radians(np.ptp(spans[0])) * aperture.spread.trace() ** 0.5) + 2 if design.cut else 9
        grid = pairs(*np.meshgrid(*(np.linspace(a, b, min(most, 300) if b > a else 1) for a, b in spans)))
        cover = design.domain.directions(*grid)
        copies = [(cover + period, self._periodic_kind(period)) for period in self._periods]
        copies = copies[0 if self._sees_behind else 1 :]
        if (mirror := self._mirror_shift(beam)) is not None:
            copies += [(mirror - cover + period, "mirror lobe") for period in self._periods]
        find, found = self._in_sky if design.cut is None else self._in_cut, []
        for copy, kind in copies:
            for region, lobes_off in find(beam, cover, copy):
                element_db = self._element_db(region) - self._element_db(beam.cover.bounds)
                found.append(GratingLobe(kind, region, lobes_off, element_db))
        return sorted(found, key=lambda copy: -copy.least_db)

    def _periodic_kind(self, period: Floats) -> str:
        if not period.any():
            return "back lobe"
        return "quantization lobe" if self._array.element.subarray else "grating lobe"

    def _mirror_shift(self, beam: Beam) -> Floats | None:
        """Real weights give the same level toward k and toward this less k. A curved front scatters it."""
        if not self._has_real_weights:
            return None
        array, feed = self._array.at(beam.distance), self._aperture.design.feed
        toward = self._aperture.domain.directions(*beam.cover.centre)
        source = np.zeros(3) if feed is None else np.array(feed.position) / np.linalg.norm(feed.position)
        if feed is not None or beam.distance is not None:
            terms = array.response(toward)[0] * np.exp(-2j * np.pi * array.positions @ (toward[0] + source))
            if abs((terms**2).sum()) < 0.7 * (np.abs(terms) ** 2).sum():
                return None
        return np.asarray(-2 * source)

    def _element_db(self, region: Window) -> float:
        if self._array.element.kind == "isotropic" and self._array.element.subarray is None:
            return 0.0
        # A little around the place, since a cosine is 0 at the horizon and not just before it.
        near = self._aperture.window(Beam("", "", region), [0.3, 0.3])
        angles_deg = (np.linspace(*near.axis_span(upward), 5) for upward in (False, True))
        try:
            fields = self._array.element_fields(geometry.directions(self._aperture.design, *angles_deg))
        except DesignError:
            return -100.0
        return 20 * math.log10(max(float(np.abs(fields).max()), 1e-5))

    def _view(self, span: Span) -> tuple[Floats, Floats]:
        """Return angles across the cut, and their places in lobes."""
        if self._last_view is None or self._last_view[0] != span:
            angles_deg = np.linspace(
                *span, min(max(361, int(24 * self._aperture.spread.trace() ** 0.5)), 4001)
            )
            places = geometry.directions(self._aperture.design, angles_deg) @ self._to_lobes
            self._last_view = span, angles_deg, places
        return self._last_view[1:]

    def _in_cut(self, beam: Beam, cover: Floats, copy: Floats) -> list[tuple[Window, float]]:
        angles_deg, view = self._view(self._aperture.domain.view(beam.cover.centre[0]).span)
        copy = copy @ self._to_lobes
        if np.max([view.min(axis=0) - copy.max(axis=0), copy.min(axis=0) - view.max(axis=0)]) > _REACH_LOBES:
            return []
        squares = ((copy**2).sum(axis=1) - 2 * view @ copy.T).min(axis=1) + (view**2).sum(axis=1)
        off = np.sqrt(np.maximum(squares, 0))
        # Two copies may be nearer each other than the reach, so the view is parted at each ridge between
        # them.
        is_ridge = np.pad((off[1:-1] > off[:-2] + 1e-9) & (off[1:-1] >= off[2:]) & (off[1:-1] > 0.2), 1)
        is_near = (off < _REACH_LOBES) & ~is_ridge
        found, (low, high) = [], beam.cover.bounds.span
        for start, end in np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2):
            least = float(off[start:end].min())
            nearest_deg = angles_deg[start:end][off[start:end] < least + 0.1]
            if nearest_deg[0] > high + 1 or nearest_deg[-1] < low - 1:
                peak_deg = angles_deg[start + off[start:end].argmin()]
                span = (peak_deg, peak_deg) if len(cover) == 1 else nearest_deg[[0, -1]]
                found.append((Window((round(float(span[0]), 1), round(float(span[1]), 1))), least))
        return found

    def _in_sky(self, beam: Beam, cover: Floats, copy: Floats) -> list[tuple[Window, float]]:
        aperture = self._aperture
        if not is_flat(aperture.positions):
            return []
        visible = front_directions(copy[:, :2])
        off = aperture.lobes(visible - copy)
        if off.min() >= _REACH_LOBES or aperture.lobes(copy.mean(axis=0) - cover.mean(axis=0)) < 0.5:
            return []
        angles_deg = np.round(sky_angles_deg(visible[off < off.min() + 0.1]), 1)
        return [(Window(*((float(row.min()), float(row.max())) for row in angles_deg)), float(off.min()))]


def copy_in_view(domain: Domain, positions: Floats, cosines: Floats) -> Bools:
    """Tell which copies of a beam are in view. A line can't tell where a direction is across it."""
    if np.ptp(positions[:, :2], axis=0).min() > 1e-9:
        return domain.sees(cosines)
    along = int(np.ptp(positions[:, :2], axis=0).argmax())
    own = domain.directions(*domain.chart(np.zeros((1, 3))).samples(domain.view(), 8))[:, along]
    return np.asarray((cosines[:, along] >= own.min() - 1e-9) & (cosines[:, along] <= own.max() + 1e-9))


def quantization_lobe_db(array: Array, toward: Floats) -> Floats:
    """Return the highest copy in view of a pencil steered to each direction, by the element's pattern."""
    own, highest = np.abs(array.element_fields(toward)).max(axis=1), np.full(len(toward), 1e-9)
    for period in periods(array.positions)[1:]:
        copies = toward[:, :2] + period[:2]
        is_seen = copy_in_view(array.design.domain, array.positions, copies)
        fields = np.abs(array.element_fields(front_directions(copies[is_seen]))).max(axis=1, initial=0.0)
        highest[is_seen] = np.maximum(highest[is_seen], fields)
    return np.asarray(20 * np.log10(highest / (own + 1e-9)))


def _is_real(measured: np.ndarray | None, code_count: int) -> bool:
    if measured is None:
        return code_count == 2
    return bool(code_count == 2 and abs((measured**2).sum()) > 0.9 * (np.abs(measured) ** 2).sum())


def periods(positions: Floats) -> Floats:
    """Return the shortest changes of direction that leave every element's phase as it was, 0 first."""
    offsets = positions[1:] - positions[0]
    offsets = offsets[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")]
    basis = offsets[:1]
    if not len(basis) or not basis.any():
        return np.zeros((1, 3))
    is_across = np.linalg.norm(np.cross(offsets, basis[0]), axis=1) > 1e-3
    basis = np.vstack([basis, offsets[is_across][:1]])
    orders = np.array(list(itertools.product(range(-8, 9), repeat=len(basis))))
    periods = orders @ np.linalg.pinv(basis).T
    sizes = np.linalg.norm(periods, axis=1)
    periods = periods[np.argsort(sizes, kind="stable")][: min(_MOST_PERIODS, int((sizes < 4.5).sum()))]
    return np.asarray(periods[np.abs(np.exp(2j * np.pi * periods @ positions.T).mean(axis=1)) > 0.9])
