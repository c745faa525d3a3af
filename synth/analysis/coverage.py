"""What several beams give together, if in each direction only the best of them counts."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from synth.design import Beam, Design
from synth.masks.aperture import Aperture
from synth.masks.mask import limits_as_losses, with_holes
from synth.masks.shapes.codebook import BOOK_METRICS, is_book, member_names
from synth.model import retune
from synth.model.band import Band
from synth.space.coordinates import evenly, lobe_deg, pairs
from synth.space.regions import Points, Region
from synth.table import Table
from synth.types import Bools, Floats, Ints

_SAMPLES_PER_LOBE, _EDGE_SAMPLES_PER_LOBE, _LEAST_SAMPLES, _MOST_SAMPLES = 12, 48, 1600, 60_000
# A beam's level falls by about this much for each lobe, where it meets the next.
_DB_PER_LOBE = 40.0
_SHRINK, _REFINEMENTS = 0.55, 9
_TIE_DB = 0.15


def member(book: Beam, name: str, cover: Region) -> Beam:
    """Return one beam of a book, with the limits that hold for each."""
    limits = {key: value for key, value in book.limits.items() if key not in {m.name for m in BOOK_METRICS}}
    return replace(book, name=name, cover=cover, limits=limits, book=book.name)


def with_members(design: Design, table: Table) -> Design:
    """Put each codebook's members in its place. The cover of each is where it is the best."""
    beams: list[Beam] = []
    others = {beam.name for beam in design.beams}
    for beam in design.beams:
        if not is_book(beam):
            beams.append(beam)
            continue
        names = member_names(beam.name, [name for name in table.codes if name not in others])
        cells = Coverage(design, table, beam, np.array([table.codes[name] for name in names])).cells(
            with_cusps=False
        )
        beams += [member(beam, name, cell) for name, cell in zip(names, cells, strict=True)]
    books = tuple(filter(is_book, design.beams))
    return replace(design, beams=tuple(beams), books=books) if books else design


class Coverage:
    """Losses of (members, elements) codes over a book's cover. One member must serve the whole band."""

    def __init__(
        self, design: Design, table: Table, book: Beam, codes: Ints, ratios: Floats | None = None
    ) -> None:
        band = Band(design, retune.verdict_ratios(design, codes) if ratios is None else ratios)
        self._domain, self._arrays = design.domain, band.arrays(table.positions, table.lengths, book.distance)
        self._weights = np.stack(
            [own.weights[:, 0] for own in band.excitations(table.amplitudes, codes)], axis=2
        )
        self._full, self._limits = band.full_gains, limits_as_losses(design, book)
        self.cover = with_holes(Aperture(design), book, book.cover)
        self._lobe_deg = min(lobe_deg(array.aperture) for array in self._arrays)

    def demands(self, angles_deg: Floats, figure: str | None = None) -> Floats:
        """Return (frequencies, m): the field that a figure counts its loss from.

        With no figure, it is the field that the book's limits ask for; or with no limit, that of its
        coverage.
        """
        if figure is None:
            limits = {n: v for n, v in self._limits.items() if n in ("coverage_loss_db", "edge_loss_db")}
            asked = (
                self.demands(angles_deg, n) / 10 ** (v / 20)
                for n, v in (limits or {"coverage_loss_db": 0.0}).items()
            )
            return np.asarray(np.max(list(asked), axis=0))
        rows, toward = zip(self._arrays, self._full, strict=True), self._domain.directions(*angles_deg)
        if figure == "edge_loss_db":
            return np.outer([array.peak_magnitudes @ full for array, full in rows], np.ones(len(toward)))
        return np.array([array.in_phase(toward, full) for array, full in rows])

    def losses_db(self, angles_deg: Floats, figure: str | None = None) -> Floats:
        """Return (members, m): each member's worst across the band. With no figure, its excess."""
        # Just above the horizon, a loss against the element's own pattern is still defined.
        angles_deg = np.where(np.abs(angles_deg) == 90, angles_deg * (1 - 1e-5), angles_deg)
        toward, least = self._domain.directions(*angles_deg), np.full((1, 1), np.inf, np.float32)
        for array, weights, demand in zip(
            self._arrays, self._weights, self.demands(angles_deg, figure), strict=True
        ):
            parts = np.array_split(np.arange(len(toward)), len(toward) // 4096 + 1)
            sizes = np.concatenate(
                [np.abs(array.field(toward[part], weights)).astype(np.float32) for part in parts]
            )
            least = np.minimum(least, (sizes.T + np.float32(1e-20)) / (demand + 1e-20).astype(np.float32))
        return np.asarray(-20 * np.log10(least))

    @cached_property
    def grid_deg(self) -> Floats:
        """(2, rows, columns): even steps in both angles across the cover's bounds."""
        spans = [self.cover.bounds.axis_span(upward) for upward in (False, True)]
        area = np.prod([high - low + 0.1 for low, high in spans])
        enough_deg = (
            (area / _LEAST_SAMPLES) ** 0.5
            if spans[1][1] > spans[1][0]
            else np.ptp(spans[0]) / _LEAST_SAMPLES * 4
        )
        step_deg = max(
            min(self._lobe_deg / _SAMPLES_PER_LOBE, enough_deg), float(np.sqrt(area / _MOST_SAMPLES))
        )
        return np.array(np.meshgrid(*(evenly(span, step_deg) for span in spans)))

    @cached_property
    def inside(self) -> Bools:
        angles_deg = self.grid_deg.reshape(2, -1)
        return np.reshape(
            self.cover.contains(angles_deg) & self._domain.contains(angles_deg), self.grid_deg.shape[1:]
        )

    def on_grid_db(self, figure: str | None = None) -> Floats:
        """Return (members, rows, columns)."""
        return self.losses_db(self.grid_deg.reshape(2, -1), figure).reshape(-1, *self.inside.shape)

    def shares(self) -> Floats:
        """Return each grid point's share of the cover's solid angle, or of its span."""
        areas = np.cos(np.radians(self.grid_deg[1])) * self.inside
        for edge in (areas[0], areas[-1], areas[:, 0], areas[:, -1]):
            edge /= 2
        return np.asarray(areas / max(areas.sum(), 1e-30))

    def cusps(
        self, on_grid_db: Floats, figure: str | None = None, only_worst: bool = False
    ) -> tuple[Floats, Floats]:
        """Return directions where the best member's loss has a local maximum, with that loss.

        Those are mostly cusps between beams, so a shrinking grid follows each. `only_worst` drops the
        hopeless.
        """
        best_db = np.where(self.inside, on_grid_db.min(axis=0), -np.inf)
        padded = np.pad(best_db, 1, constant_values=-np.inf)
        around = np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).max(axis=(2, 3))
        is_peak = (best_db >= around) & self.inside
        angles_deg, found_db = self.grid_deg[:, is_peak], best_db[is_peak]
        steps_deg = np.ptp(self.grid_deg, axis=(1, 2)) / np.maximum(np.array(self.inside.shape[::-1]) - 1, 1)
        offsets_deg = np.unique(
            pairs(np.arange(-2, 3), np.arange(-2, 3)[:, None]) * steps_deg[:, None], axis=1
        )
        for round_ in range(1, _REFINEMENTS + 1):
            doubt_db = _DB_PER_LOBE * steps_deg.max() / self._lobe_deg * _SHRINK ** (round_ - 1)
            kept = np.argsort(-found_db, kind="stable")[: 12 * len(on_grid_db) + 200]
            kept = kept[found_db[kept] >= found_db.max(initial=-np.inf) - doubt_db] if only_worst else kept
            trials = (angles_deg[:, kept, None] + offsets_deg[:, None] * _SHRINK**round_).reshape(2, -1)
            is_held = self.cover.contains(trials) & self._domain.contains(trials)
            trials_db = np.where(is_held, self.losses_db(trials, figure).min(axis=0), -np.inf).reshape(
                len(kept), -1
            )
            angles_deg = trials[:, np.arange(len(kept)) * offsets_deg.shape[1] + trials_db.argmax(axis=1)]
            found_db = trials_db.max(axis=1)
        edge_deg = self._domain.edge(self.cover, self._lobe_deg / _EDGE_SAMPLES_PER_LOBE)
        crossings_deg = _crossings(edge_deg[:, None], self.losses_db(edge_deg, figure)[:, None])
        edge_deg = np.hstack(
            [edge_deg, crossings_deg[:, self.cover.contains(crossings_deg, -self._lobe_deg / 500)]]
        )
        edge_db = self.losses_db(edge_deg, figure).min(axis=0)
        is_peak = (edge_db >= np.roll(edge_db, 1)) & (edge_db >= np.roll(edge_db, -1))
        is_peak[edge_deg.shape[1] - crossings_deg.shape[1] :] = True
        return np.hstack([angles_deg, edge_deg[:, is_peak]]), np.append(found_db, edge_db[is_peak])

    def worst(self, figure: str | None = None) -> tuple[float, tuple[float, float]]:
        """Return the worst loss of the best member, and its direction."""
        angles_deg, losses_db = self.cusps(self.on_grid_db(figure), figure, only_worst=True)
        azimuth, elevation = angles_deg[:, losses_db.argmax()].tolist()
        return float(losses_db.max()), (azimuth, elevation)

    def cells(self, with_cusps: bool) -> list[Points]:
        """Return where each member is the best. `with_cusps` adds each cell's border, for a search."""
        on_grid_db = self.on_grid_db()
        angles_deg, losses_db = self.grid_deg[:, self.inside], on_grid_db[:, self.inside]
        if with_cusps or not angles_deg.size:
            across = _crossings(self.grid_deg[:, ::2], on_grid_db[:, ::2])
            up = _crossings(self.grid_deg[:, :, ::2].swapaxes(1, 2), on_grid_db[:, :, ::2].swapaxes(1, 2))
            inner = np.hstack([self.grid_deg[:, ::2, ::2].reshape(2, -1), across, up])
            edge_deg = self._domain.edge(self.cover, self._lobe_deg / 8)
            inner = inner[:, self.cover.contains(inner) & self._domain.contains(inner)]
            angles_deg = np.hstack([inner, edge_deg, self.cusps(on_grid_db)[0]])
            losses_db = self.losses_db(angles_deg)
        behind_db = losses_db - losses_db.min(axis=0)
        has_elevation = len(self._domain.axes) > 1
        return [
            Points(angles_deg[:, own <= max(own.min(), _TIE_DB * with_cusps)], has_elevation)
            for own in behind_db
        ]


def _crossings(angles_deg: Floats, losses_db: Floats) -> Floats:
    """Return where the best member changes along each line of (2, lines, m) directions, by interpolation."""
    winners = losses_db.argmin(axis=0)
    lines, places = np.nonzero(winners[:, 1:] != winners[:, :-1])
    first, second = winners[lines, places], winners[lines, places + 1]
    before, after = (
        np.abs(losses_db[first, lines, at] - losses_db[second, lines, at]) for at in (places, places + 1)
    )
    starts, ends = angles_deg[:, lines, places], angles_deg[:, lines, places + 1]
    return np.asarray(starts + (ends - starts) * before / (before + after + 1e-12))
