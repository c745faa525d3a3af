"""The arrays that the kernels work on, for one problem at one geometry."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from synth.model import geometry
from synth.model.array import Array
from synth.search import work
from synth.search.kernels import records
from synth.search.problem.constraints import Rows, lay_out
from synth.search.problem.problem import BeamResult, Problem, SearchResult
from synth.search.problem.sampling import samples
from synth.space.regions import Region, Without
from synth.types import Complexes, Floats

_ROWS_AT_ONCE = 1024
_VECTOR_ROWS = 16
_LARGE_ENTRIES = 8e6
# Smaller grids are as quick with one matrix.
_LEAST_LATTICE_ELEMENTS = 100


@dataclass(frozen=True)
class Pattern:
    """One beam at one frequency."""

    beam: int
    frequency: int
    rows: Rows


def _columns(problem: Problem) -> int:
    """Return the columns of the response: a grid's own, where its sum splits in two, or else all elements."""
    design = problem.design
    if design.cut or problem.dimensions.count or problem.elements < _LEAST_LATTICE_ELEMENTS:
        return problem.elements
    if any(goal.mask.beam.distance for goal in problem.goals):
        return problem.elements
    array = Array(design, geometry.nominal_positions(design.layout))
    return (
        problem.elements
        if array.lattice is None or array.to_currents is not None or array.has_swr
        else len(array.lattice.xs)
    )


def patterns_of(problem: Problem, judged: SearchResult | None = None) -> list[Pattern]:
    """Return the patterns to search. With a judged table, they are also sampled where it is worst."""
    columns, patterns = _columns(problem), []
    for beam, goal in enumerate(problem.goals):
        outcome = judged.beams[beam] if judged else None
        frequencies = (
            problem.first_frequencies
            if outcome is None
            else sorted({*problem.first_frequencies, *_worst_frequencies(outcome)})
        )
        for frequency in frequencies:
            own, extra_deg, toward = goal, None, None
            if outcome is not None:
                places_deg = [own[:, frequency, None] for own in outcome.found.places_deg.values()]
                extra_deg = np.hstack([outcome.found.pattern.turning_points_deg(frequency), *places_deg])
                toward = geometry.directions(
                    problem.design, *outcome.found.reference.angles_deg[:, frequency]
                )
                own = replace(goal, mask=replace(goal.mask, main_lobe=_main_lobe(outcome)))
            if frequency:  # away from the design's frequency, squint shows as loss, and not as overshoot
                own = replace(
                    own, limits={name: aim for name, aim in own.limits.items() if name != "overshoot_db"}
                )
            key = (own.mask.beam.name, own.mask.reference, own.mask.main_lobe, frequency)
            if (found := problem.samples.get(key)) is None:
                points = problem.largest_aperture * problem.band.ratios[frequency]
                found = samples(problem.aperture, own.mask, points, columns, problem.settings)
            if outcome is None:
                problem.samples[key] = found
            rows = lay_out(problem.aperture, problem.settings, own, found, extra_deg, toward)
            patterns.append(
                Pattern(beam, frequency, replace(rows, power_weight=rows.power_weight / len(frequencies)))
            )
    return patterns


def _worst_frequencies(outcome: BeamResult) -> set[int]:
    return {
        int(outcome.found.values[name][:, 0].argmax())
        for name in outcome.goal.limits
        if name != "overshoot_db"
    }


def _main_lobe(outcome: BeamResult) -> Region:
    """Return the room for the main lobe, less any part where a separate lobe has grown."""
    mask, found = outcome.goal.mask, outcome.found.main_lobe
    if mask.beam.main_lobe is not None or found is None:
        return mask.main_lobe
    grown = Without(mask.main_lobe, (found,))
    return (
        mask.main_lobe
        if mask.domain.is_empty(grown)
        else Without(mask.main_lobe, (mask.domain.outside([found]),))
    )


def _padded(count: int) -> int:
    return -(-count // _VECTOR_ROWS) * _VECTOR_ROWS


class Workspace:
    """Threads may share one's matrices through `view`, unless the geometry is free."""

    def __init__(self, problem: Problem, patterns: list[Pattern], dimensions: Floats) -> None:
        self.problem, self.patterns, self.choices = problem, patterns, problem.hardware.choices
        columns, facts = _columns(problem), np.zeros(len(patterns), records.PATTERN)
        line_ends = []
        for fact, pattern in zip(facts, patterns, strict=True):
            rows = pattern.rows
            for name in ("half_end", "reference_end", "soft_end", "power_weight"):
                fact[name] = getattr(rows, name)
            fact["beam"], fact["frequency"], fact["mask_end"] = (
                pattern.beam,
                pattern.frequency,
                _padded(len(rows.directions)),
            )
            fact["soft_end"] = _padded(rows.soft_end)
            fact["end"] = fact["mask_end"] + 2 * problem.elements * bool(rows.terms[records.SWR]["weight"])
            changes = (np.abs(np.diff(rows.directions[:, 1])) > 1e-8) & (columns < problem.elements)
            line_ends.append([*(np.flatnonzero(changes) + 1), fact["end"]])
            fact["lines"] = len(line_ends[-1])
        count, most_rows, most_lines = len(patterns), _padded(facts["end"].max()), facts["lines"].max()
        self._lattice = (
            Array(problem.design, geometry.nominal_positions(problem.design.layout)).lattice
            if columns < problem.elements
            else None
        )
        cells = np.arange(problem.elements) if self._lattice is None else self._lattice.cells
        self.arrays = records.Patterns(
            facts=facts,
            response=np.zeros((count, 2, columns, most_rows), np.float32),
            stacking=np.ones((count, most_lines, cells.max() // columns + 1), np.complex64),
            line_ends=np.array([ends + ends[-1:] * (most_lines - len(ends)) for ends in line_ends], np.int64),
            rows=np.zeros((count, len(records.ROW_PLANES), most_rows), np.float32),
            terms=np.array([pattern.rows.terms for pattern in patterns]),
            cells=np.tile(cells, (count, 1)),
            illumination=np.ones((count, problem.elements), complex),
            magnitudes=np.zeros((count, problem.elements)),
        )
        for planes, pattern in zip(self.arrays.rows, patterns, strict=True):
            planes[:, : len(pattern.rows.directions)] = pattern.rows.planes
        self.scales, self.scratch = np.ones(count), records.scratch_for(self.arrays)
        self.move_to(dimensions)

    def move_to(self, dimensions: Floats, radiations: list[Complexes] | None = None) -> None:
        """Fill the matrices for a geometry. `radiations` receives each pattern's matrix before coupling."""
        problem, arrays = self.problem, self.arrays
        self.dimensions, place = dimensions, problem.dimensions.geometry(dimensions)
        wanted = dict.fromkeys(
            [(0, None), *((p.frequency, problem.goals[p.beam].mask.beam.distance) for p in self.patterns)]
        )
        self._arrays = {
            (frequency, distance): problem.band.array(frequency, *place, distance)
            for frequency, distance in wanted
        }
        for index, pattern in enumerate(self.patterns):
            array, directions = self.array_of(pattern.beam, pattern.frequency), pattern.rows.directions
            scale = self._scale(index, array)
            if self._lattice is not None and array.lattice is not None:
                heights = directions[np.minimum(arrays.line_ends[index], len(directions)) - 1, 1]
                across, up = array.lattice.phasors(directions[:, 0], heights)
                arrays.stacking[index] = up.T
                arrays.illumination[index] = 1 if array.illumination is None else array.illumination
                self._store(
                    index, 0, across.T * (array.element_fields(directions) * scale).astype(np.complex64)
                )
                continue
            step = len(directions) if radiations is not None else _ROWS_AT_ONCE
            for start in range(0, len(directions), step):
                block = array.radiation(directions[start : start + step], single=True)
                if radiations is not None:
                    radiations.append(block)
                self._store(index, start, array.at_ports(block) * np.float32(scale))
            if arrays.facts[index]["end"] > arrays.facts[index]["mask_end"]:
                self._store(
                    index,
                    arrays.facts[index]["mask_end"],
                    np.vstack(array.waves()) * (1 if array.illumination is None else array.illumination),
                )

    def _scale(self, index: int, array: Array) -> float:
        """Return the factor by which all elements in phase at full amplitude give 1, and apply it."""
        problem, arrays, pattern = self.problem, self.arrays, self.patterns[index]
        rows, band = pattern.rows, problem.band
        strongest, full = (
            own[pattern.frequency] / problem.hardware.gain_scale for own in (band.peak_gains, band.full_gains)
        )
        magnitudes = array.magnitudes(rows.directions[rows.loss_row, None])[0]
        scale = self.scales[index] = 1 / max(float((magnitudes * full).sum()), 1e-12)
        arrays.magnitudes[index] = magnitudes * strongest * scale
        covered, demands = rows.reference_end, [np.zeros(rows.reference_end)]
        for name, target in rows.absolute.items():
            in_phase = (
                array.in_phase(rows.directions[:covered], full)
                if name == "coverage_loss_db"
                else array.peak_magnitudes @ full
            )
            demand = (in_phase * scale) ** 2 / target.metric.power(target.value)
            if name == "peak_loss_db":
                term, own = arrays.terms[index, records.EIRP_LOSS], rows.terms[records.EIRP_LOSS]
                term["limit_gain"] = max(own["limit_gain"], demand * (1 - own["limit_offset"]))
            else:
                demands.append(demand / rows.planes[records.FLATTEN, :covered])
        if demands[1:]:
            term = arrays.terms[index, records.EDGE]
            term["limit_gain"] = (1 - term["limit_offset"]) * np.max(demands)
            arrays.rows[index, records.FLATTEN, :covered] = np.max(demands) / np.maximum(
                np.max(demands, axis=0), 1e-6 * np.max(demands)
            )
        return scale

    def _store(self, pattern: int, start: int, block: Complexes) -> None:
        rows = slice(start, start + len(block))
        self.arrays.response[pattern, 0, :, rows] = block.real.T
        self.arrays.response[pattern, 1, :, rows] = block.imag.T

    def view(self) -> "Workspace":
        """Return a workspace on the same matrices, for another thread."""
        other = copy.copy(self)
        other.scratch = records.scratch_for(self.arrays)
        return other

    @property
    def array(self) -> Array:
        return self._arrays[0, None]

    def array_of(self, beam: int, frequency: int = 0) -> Array:
        return self._arrays[frequency, self.problem.goals[beam].mask.beam.distance]

    @property
    def is_large(self) -> bool:
        """Whether a second set of matrices would take so much memory that beams are refined one at a time."""
        return self.arrays.response.size >= _LARGE_ENTRIES and len(self.problem.goals) > 1

    @property
    def is_exact(self) -> bool:
        """Whether the rows are all the directions that count, so that no peak can lie between them."""
        facts, goals = self.arrays.facts, self.problem.goals
        is_listed = all(goal.mask.reference.points is not None for goal in goals)
        return (
            is_listed
            and all(len(p.rows.directions) == p.rows.reference_end for p in self.patterns)
            and len(facts) == len(goals) * len(self.problem.band.ratios)
        )

    @property
    def rows(self) -> int:
        return int(self.arrays.facts["end"].sum())

    @property
    def columns(self) -> int:
        return int(self.arrays.response.shape[2])

    @property
    def evaluation_work(self) -> float:
        lines = int(self.arrays.facts["lines"].sum())
        return work.evaluation_work(self.rows, self.columns, self.problem.elements, lines, len(self.patterns))

    @property
    def move_work(self) -> float:
        """The work of a move that changes every beam."""
        return work.move_work(self.rows, int(self.arrays.facts["lines"].sum()), len(self.patterns))

    @property
    def geometry_work(self) -> float:
        has_dipoles = self.array.element.kind == "dipole"
        return work.geometry_work(self.rows, self.problem.elements, len(self.patterns), has_dipoles)
