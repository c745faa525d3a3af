"""The search for a codebook: a joint descent on continuous phases, and then Lloyd's algorithm on real codes.

The descent minimizes a soft maximum, over directions, of the loss of the best member. That settles how the
members share out the cover. Each is then searched as an ordinary beam that must hold its own cell, and the
cells are drawn again.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.coverage import Coverage, member
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.masks.mask import Mask, limits_as_losses, masks_of
from synth.masks.shapes.codebook import member_names
from synth.masks.shapes.transport import transport_phases
from synth.model import shifter, steering
from synth.search.budget import Budget
from synth.search.kernels import lbfgs
from synth.search.multistart import Runner, one_blas_thread
from synth.search.problem.problem import Problem
from synth.search.problem.targets import Goal
from synth.search.settings import Settings
from synth.search.stages import StageSchedule
from synth.table import Table
from synth.types import Complexes, Floats, Ints

MOST_MEMBERS = 4096
# The descent's stages: samples to a lobe, and the exponent of its soft maxima.
_STAGES = ((3, 2), (6, 5), (12, 12))
_EVALUATIONS = 120
_DESCENT_WORK, _MOST_STARTS = 1.2e9, 12
_LLOYD_ROUNDS, _ASK_DB, _GIVE_DB = 8, 0.3, 0.5
_MOST_ENTRIES = 4e6  # directions times members
_FLOORS = ("coverage_loss_db", "edge_loss_db")


def search_book(
    design: Design, table: Table, book: Beam, old: Sequence[str], settings: Settings, runner: Runner
) -> dict[str, Ints]:
    """Return the codes of the book's members by name. `old` names those of a kept table, which stay."""
    redo = design.search.kept.redo if design.search.kept else ()
    kept = [name for name in old if name not in redo and book.name not in redo]
    with one_blas_thread():
        search = _BookSearch(
            design, table, book, np.array([table.codes[name] for name in kept], int), settings, runner
        )
        codes = search.run(np.array([table.codes[name] for name in old if name not in kept]))
    names = (f"{book.name}-{number}" for number in range(1, MOST_MEMBERS + len(old) + 1))
    found = dict(zip([*kept, *(name for name in names if name not in kept)], codes, strict=False))
    return {name: found[name] for name in member_names(book.name, found)}


class _BookSearch:
    def __init__(
        self, design: Design, table: Table, book: Beam, kept: Ints, settings: Settings, runner: Runner
    ) -> None:
        self.design, self.table, self.book, self.runner = design, table, book, runner
        self.problem, self.random = (
            Problem(design, [], settings),
            np.random.default_rng(abs(design.search.seed)),
        )
        self.kept, self.limits = kept.reshape(-1, len(table.amplitudes)), limits_as_losses(design, book)
        band, self.frequencies = self.problem.band, self.problem.first_frequencies
        self.arrays = [
            band.array(frequency, table.positions, table.lengths, book.distance)
            for frequency in self.frequencies
        ]
        self.levels = table.amplitudes * shifter.attenuator_errors(design.shifter, table.amplitudes)
        self.cover = Coverage(
            design, table, book, np.zeros((1, len(self.levels)), int), band.ratios[self.frequencies]
        )
        self.chart = design.domain.chart(self.arrays[0].aperture)
        self.samples_deg = self.chart.samples(self.cover.cover, 4)

    def run(self, redone: Ints) -> Ints:
        """Return (members, elements) codes, the kept ones first."""
        kept, count = len(self.kept), int(self.limits.get("count", 0))
        if count and count <= kept:
            return self.kept
        if not count and kept and not len(redone) and self._excess_db(self.kept) <= 0:
            return self.kept
        if len(redone) and (kept or count == len(redone)) and count in (0, kept + len(redone)):
            return self._on_codes(
                self.problem.hardware.phases_of(self.problem.hardware.indices_of(redone)), False
            )[1]
        if count:
            return self._on_codes(self._relaxed(count - kept)[1], True)[1]
        count, best = self._fewest_relaxed(), None
        while best is None or (best[0] > 0 and count <= self._enough):
            best = self._on_codes(self._relaxed(count)[1], False)
            count += 1 + int(count * min(best[0], 1) / 4)
        return best[1]

    @property
    def _enough(self) -> int:
        """So many pencils are a fifth of a lobe apart, and more would gain only hundredths of a dB."""
        return min(self.chart.samples(self.cover.cover, 5).shape[1], MOST_MEMBERS - len(self.kept))

    def _fewest_relaxed(self) -> int:
        """Bisect for the fewest new members that meet the limits with continuous phases."""
        own = np.array(
            [
                self._steered(angles_deg)
                for angles_deg in self.samples_deg.T[:: self.samples_deg.shape[1] // 200 + 1]
            ]
        )
        at_aims = Coverage(self.design, self.table, self.book, own).losses_db(
            self.samples_deg[:, :: self.samples_deg.shape[1] // 200 + 1]
        )
        if (least_db := float(at_aims.min(axis=0).max())) > 0:
            raise DesignError(
                f"No count of beams meets the limit of {self.book.name!r}: "
                "even a pencil steered straight at its weakest "
                f"direction falls {least_db:.2f} dB short. "
                "Loosen the limit by more than that, or give a count."
            )
        low, high = 0, max(1, self.samples_deg.shape[1] // 4 ** len(self.design.domain.axes))
        while high < self._enough and self._relaxed(high, 0.3)[0] > 0:
            low, high = high, min(math.ceil(high * 1.5), self._enough)
        while high - low > 1 + high // 64:
            middle = (low + high) // 2
            low, high = (low, middle) if self._relaxed(middle, 0.3)[0] <= 0 else (middle, high)
        return high

    def _steered(self, angles_deg: Floats) -> Ints:
        return steering.steered_codes(
            self.arrays[0], self.table.amplitudes, self.design.domain.directions(*angles_deg)
        )

    def _excess_db(self, codes: Ints) -> float:
        return Coverage(self.design, self.table, self.book, codes).worst()[0]

    def _relaxed(self, count: int, share: float = 1.0) -> tuple[float, Floats]:
        """Return the excess over the limits and the phases of the best of several descents."""
        stages = [self._objective(per_lobe, count, power) for per_lobe, power in _STAGES]
        starts = int(
            np.clip(
                share * self.design.search.effort * _DESCENT_WORK / (_EVALUATIONS * stages[1].work),
                1,
                _MOST_STARTS,
            )
        )
        found = [self._start(count) for _ in range(starts)]
        for stage in stages:
            if self.runner.progress:
                self.runner.progress(
                    f"Sharing out {self.book.name} among {count + len(self.kept)} beams", 0.0
                )
            ranked = sorted((stage.minimize(phases) for phases in found), key=lambda result: result[0])
            found = [phases for _, phases in ranked[: math.ceil(len(ranked) / 3)]]
        return stages[-1].worst_db(found[0]) + self.problem.aperture.state_loss_db, found[0]

    def _objective(self, per_lobe: float, count: int, power: float) -> "_SoftCoverage":
        angles_deg = self.chart.samples(self.cover.cover, per_lobe)
        angles_deg = angles_deg[:, self.random.permutation(angles_deg.shape[1])[: int(_MOST_ENTRIES / count)]]
        toward, hardware = self.design.domain.directions(*angles_deg), self.problem.hardware
        demands = self.cover.demands(angles_deg)
        is_lit = (demands > 1e-6 * demands.max()).all(axis=0)
        rows = [
            array.response(toward[is_lit]) * self.levels / own[is_lit, None]
            for array, own in zip(self.arrays, demands, strict=True)
        ]
        series = hardware.choices.series[self.frequencies][
            :, hardware.kind, hardware.choices.series.shape[2] // 2
        ]
        is_free = hardware.choices.elements["state_count"] > 1
        held = hardware.choices.states[self.frequencies][:, hardware.kind, 0] * ~is_free * hardware.gain_scale
        kept = np.zeros((0, is_lit.sum()))
        if len(self.kept):
            kept = 10 ** (
                -Coverage(self.design, self.table, self.book, self.kept).losses_db(angles_deg[:, is_lit]) / 10
            )
        matrices = np.array(rows) * (series * is_free * hardware.gain_scale)[:, None]
        return _SoftCoverage(
            matrices,
            np.einsum("tmn,tn->tm", rows, held),
            hardware.choices.rates[self.frequencies],
            kept,
            power,
            count,
        )

    def _start(self, count: int) -> Floats:
        """Part what the kept members leave by k-means, and spread each member over its own cluster."""
        toward, aperture = self.design.domain.directions(*self.samples_deg), self.problem.aperture
        if len(self.kept):
            losses_db = (
                Coverage(self.design, self.table, self.book, self.kept)
                .losses_db(self.samples_deg)
                .min(axis=0)
            )
            toward = toward[
                np.argsort(-losses_db)[: max(count, len(toward) * count // (count + len(self.kept)))]
            ]
        sizes, axes = np.linalg.eigh(aperture.spread)
        places = toward @ (axes * np.sqrt(np.maximum(sizes, 0)))
        centres = places[self.random.choice(len(places), count, replace=count > len(places))]
        for _ in range(30):
            nearest = ((centres**2).sum(axis=1) - 2 * places @ centres.T).argmin(axis=1)
            members = np.eye(count)[nearest].T
            centres = np.where(
                members.any(axis=1)[:, None],
                members @ places / np.maximum(members.sum(axis=1), 1)[:, None],
                centres,
            )
        phases, array, supply = [], self.arrays[0], (self.table.amplitudes * aperture.illumination) ** 2
        for index, centre in enumerate(centres):
            aim = toward[[((places - centre) ** 2).sum(axis=1).argmin()]]
            own = np.vstack([aim, toward[nearest == index]]) - aim
            steered = steering.steering_phases_rad(array, self.table.amplitudes, aim)
            spread = transport_phases(
                array.positions,
                supply,
                own,
                np.ones(len(own)),
                self.random.uniform(0.3, 1),
                self.random.choice([-1, 1]),
            )
            phases.append(steered + spread + self.random.normal(0, 0.02, len(spread)))
        return np.array(phases)

    def _on_codes(self, phases: Floats, to_the_end: bool) -> tuple[float, Ints]:
        """Lloyd's algorithm from those phases. Return the excess over the limits, and all members' codes."""
        hardware, kept = self.problem.hardware, len(self.kept)
        if not hardware.wraps:
            starts, widths = hardware.reachable_rad
            phases = phases - phases.min(axis=1, keepdims=True) + np.median(starts)
            phases -= 2 * np.pi * np.ceil(np.maximum(phases - starts - widths, 0) / (2 * np.pi))
        codes = np.vstack([self.kept, hardware.codes_of(hardware.nearest(phases))])
        budget = Budget.of(self.problem.settings, self.design.domain).scaled(
            self.design.search.effort * min(0.1, 2 / len(codes))
        )
        best, excess_db, misses = (np.inf, np.inf, codes), self._excess_db(codes), 0
        for number in range(_LLOYD_ROUNDS):
            cells = Coverage(self.design, self.table, self.book, codes).cells(with_cusps=True)[kept:]
            beams = [member(self.book, str(index), cell) for index, cell in enumerate(cells)]
            # Each member is asked for more than the book has; or for less, while its own limits are missed.
            slack_db = excess_db + (_GIVE_DB if misses else -_ASK_DB)
            floors = {name: self.limits[name] for name in _FLOORS if name in self.limits} or {_FLOORS[0]: 0.0}
            searches = []
            for index, mask in enumerate(self._masks(beams)):
                asked = mask.limits | {name: limit + slack_db for name, limit in floors.items()}
                problem = self.problem.with_goals([Goal.of(replace(mask, limits=asked))])
                parent = problem.judge_codes(codes[None, kept + index], self.table.amplitudes)
                seed = [abs(self.design.search.seed), number, index]
                searches.append(StageSchedule(problem, budget, seed).improved(parent))
            results = self.runner.results(searches)
            codes = np.vstack(
                [self.kept, *(hardware.codes_of(result.solution.indices) for result in results)]
            )
            excess_db, before_db = self._excess_db(codes), excess_db
            misses = sum(len(result.beams[0].written_misses.keys() - floors) for result in results)
            best = min(best, (misses, excess_db, codes), key=lambda row: row[:2])
            is_stalled = number and excess_db > before_db - 0.01
            if not misses and (is_stalled or (excess_db < -0.05 and not to_the_end)):
                break
        return best[1], np.vstack([self.kept, self._in_rows(best[2])])

    def _masks(self, members: list[Beam]) -> list[Mask]:
        """Members with no limits of their own differ only in their cells, so one mask serves for all."""
        if not members[0].is_bare:
            return masks_of(self.design, members)
        (mask,) = masks_of(self.design, members[:1])
        return [replace(mask, beam=beam, reference=beam.cover, body=beam.cover) for beam in members]

    def _in_rows(self, codes: Ints) -> Ints:
        """Return the new members row by row across the cover, from the lowest, and each row by azimuth."""
        cells = Coverage(self.design, self.table, self.book, codes).cells(with_cusps=False)[len(self.kept) :]
        azimuths, elevations = np.transpose([cell.angles_deg.mean(axis=1) for cell in cells])
        height = float(np.median([np.ptp(cell.angles_deg[1]) for cell in cells]))
        rows, start = np.zeros(len(cells)), -np.inf
        for index in np.argsort(elevations, kind="stable"):
            start = elevations[index] if elevations[index] > start + height / 2 else start
            rows[index] = start
        return codes[len(self.kept) :][np.lexsort((azimuths, rows))]


class _SoftCoverage:
    """The soft maximum over directions of the best member's loss, from (members, elements) phases."""

    def __init__(
        self, matrices: Complexes, held: Complexes, rates: Floats, kept: Floats, power: float, count: int
    ) -> None:
        self._matrices, self._held = matrices.astype(np.complex64), held.astype(np.complex64)[:, None]
        self._rates, self._kept, self._power = rates[:, None, None], kept.astype(np.float32), power
        self.work = count * matrices.size * 0.2 + count * held.size * 12 + 1e5

    def _fields(self, phases: Floats) -> tuple[Complexes, Complexes, Floats]:
        weights = np.exp(1j * self._rates * phases).astype(np.complex64)
        fields = weights @ self._matrices.swapaxes(1, 2) + self._held
        return weights, fields, fields.real**2 + fields.imag**2 + np.float32(1e-12)

    def worst_db(self, phases: Floats) -> float:
        return float(
            -10 * np.log10(np.vstack([self._fields(phases)[2].min(axis=0), self._kept]).max(axis=0).min())
        )

    def __call__(self, phases: Floats) -> tuple[float, Floats]:
        weights, fields, powers = self._fields(phases)
        least = powers.min(axis=0)
        logs = np.log(np.vstack([least, self._kept]))
        # The best member is picked more sharply than the worst direction, or crowded members would seem
        # strong.
        shares = np.exp(np.maximum(2 * self._power * (logs - logs.max(axis=0)), -60))
        best = logs.max(axis=0) + np.log(shares.sum(axis=0)) / (2 * self._power)
        stress = np.exp(np.maximum(self._power * (best.min() - best), -20))
        by_log = shares[: len(phases)] * (stress / stress.sum() / shares.sum(axis=0))
        by_field = fields * ((powers == least) * (by_log / least))
        gradient = 2 * (self._rates * weights * (by_field.conj() @ self._matrices)).imag.sum(axis=0)
        return float(np.log(stress.sum()) / self._power - best.min()), gradient

    def minimize(self, phases: Floats) -> tuple[float, Floats]:
        far = np.full(phases.size, 1e6)
        descent, is_going = lbfgs.start(phases.ravel(), -far, far, 1e-3, _EVALUATIONS), True
        while is_going:
            value, gradient = self(descent.vectors[lbfgs.POINT].reshape(phases.shape))
            descent.vectors[lbfgs.GRADIENT] = gradient.ravel()
            is_going = lbfgs.advance(descent, value)
        return float(descent.progress["value"][0]), descent.vectors[lbfgs.BEST].reshape(phases.shape)
