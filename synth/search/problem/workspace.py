"""The arrays that the kernels work on, for one problem at one geometry."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from synth.design import Region
from synth.model import geometry
from synth.model.array import Array, phasors
from synth.search import tuning
from synth.search.kernels import records
from synth.search.problem.constraints import Rows, lay_out
from synth.search.problem.problem import BeamResult, Problem, SearchResult
from synth.search.problem.sampling import samples
from synth.types import Complexes, Floats

_ROWS_AT_ONCE = 1024
_VECTOR_ROWS = 16
_LARGE_ENTRIES = 8e6
# Smaller grids are as quick with one matrix.
_LEAST_LATTICE_ELEMENTS = 100


@dataclass(frozen=True)
class Pattern:
    """One beam at one tone."""

    beam: int
    tone: int
    rows: Rows


def _columns(problem: Problem) -> int:
    """Return the columns of the response: a grid's own, where its sum splits in two, or else all elements."""
    design = problem.design
    if design.cut or problem.dimensions.count or problem.elements < _LEAST_LATTICE_ELEMENTS:
        return problem.elements
    array = Array(design, problem.largest_positions)
    return problem.elements if array.lattice is None or array.has_swr else len(array.lattice[0])


def patterns_of(problem: Problem, judged: SearchResult | None = None) -> list[Pattern]:
    """Return the patterns to search. Given a judged table, they have rows and tones where it is worst."""
    columns, patterns = _columns(problem), []
    for beam, goal in enumerate(problem.goals):
        outcome = judged.outcomes[beam] if judged else None
        tones = (
            problem.first_tones if outcome is None else sorted({*problem.first_tones, *_worst_tones(outcome)})
        )
        for tone in tones:
            own, extra_deg, toward = goal, None, None
            if outcome is not None:
                extra_deg = outcome.found.look.turning_points_deg(tone)
                toward = geometry.directions(problem.design, *outcome.found.reference.angles_deg[:, tone])
                own = replace(goal, mask=goal.mask.with_main_lobe(_main_lobe(outcome)))
            if tone:  # away from the design's frequency, squint shows as loss, and not as overshoot
                own = replace(
                    own, limits={name: aim for name, aim in own.limits.items() if name != "overshoot_db"}
                )
            key = (own.mask.beam.name, own.mask.segments["sidelobe_db"], tone)
            if (found := problem.samples.get(key)) is None:
                positions = problem.largest_positions * problem.band.ratios[tone]
                found = samples(problem.design, own.mask, positions, columns)
            if outcome is None:
                problem.samples[key] = found
            rows = lay_out(problem.aperture, own, found, extra_deg, toward)
            patterns.append(Pattern(beam, tone, replace(rows, power_weight=rows.power_weight / len(tones))))
    return patterns


def _worst_tones(outcome: BeamResult) -> set[int]:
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
    return Region((max(mask.main_lobe.span[0], found.span[0]), min(mask.main_lobe.span[1], found.span[1])))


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
            for name in ("half_end", "reference_end", "default_end", "power_weight"):
                fact[name] = getattr(rows, name)
            fact["beam"], fact["tone"], fact["mask_end"] = (
                pattern.beam,
                pattern.tone,
                _padded(len(rows.directions)),
            )
            fact["default_end"] = _padded(rows.default_end)
            fact["end"] = fact["mask_end"] + 2 * problem.elements * bool(rows.terms[records.SWR]["weight"])
            changes = (np.abs(np.diff(rows.directions[:, 1])) > 1e-8) & (columns < problem.elements)
            line_ends.append([*(np.flatnonzero(changes) + 1), fact["end"]])
            fact["lines"] = len(line_ends[-1])
        count, most_rows, most_lines = len(patterns), _padded(facts["end"].max()), facts["lines"].max()
        self.arrays = records.Patterns(
            facts=facts,
            response=np.zeros((count, 2, columns, most_rows), np.float32),
            stacking=np.ones((count, most_lines, problem.elements // columns), np.complex64),
            line_ends=np.array([ends + ends[-1:] * (most_lines - len(ends)) for ends in line_ends], np.int64),
            rows=np.zeros((count, len(records.ROW_PLANES), most_rows), np.float32),
            terms=np.array([pattern.rows.terms for pattern in patterns]),
            reach=np.zeros((count, problem.elements)),
        )
        for planes, pattern in zip(self.arrays.rows, patterns, strict=True):
            planes[:, : len(pattern.rows.directions)] = pattern.rows.planes
        self.scales, self.scratch = np.ones(count), records.scratch_for(self.arrays)
        self.move_to(dimensions)

    def move_to(self, dimensions: Floats, radiations: list[Complexes] | None = None) -> None:
        """Fill the matrices for a geometry. `radiations` receives each pattern's matrix before coupling."""
        problem, arrays = self.problem, self.arrays
        self.dimensions, place = dimensions, problem.dimensions.geometry(dimensions)
        self.tones = {tone: problem.band.array(tone, *place) for tone in {0, *arrays.facts["tone"].tolist()}}
        for index, pattern in enumerate(self.patterns):
            array, directions = self.tones[pattern.tone], pattern.rows.directions
            # Scaled so that all elements in phase, at full amplitude, give 1.
            gains = problem.band.peak_gains[pattern.tone] / problem.hardware.gain_scale
            reach = array.reach(directions[pattern.rows.loss_row, None])[0] * gains
            scale = self.scales[index] = 1 / max(float(reach.sum()), 1e-9)
            arrays.reach[index] = reach * scale
            if array.lattice is not None and arrays.stacking.shape[2] > 1:
                xs, ys = array.lattice
                heights = directions[np.minimum(arrays.line_ends[index], len(directions)) - 1, 1]
                arrays.stacking[index] = phasors(np.outer(heights, ys), True)
                across = phasors(np.outer(directions[:, 0], xs), True)
                self._store(index, 0, across * array.element_fields(directions) * scale)
                continue
            step = len(directions) if radiations is not None else _ROWS_AT_ONCE
            for start in range(0, len(directions), step):
                block = array.radiation(directions[start : start + step], single=True)
                if radiations is not None:
                    radiations.append(block)
                if array.to_currents is not None:
                    block = block @ array.to_currents.astype(np.complex64)
                self._store(index, start, block * np.float32(scale))
            if arrays.facts[index]["end"] > arrays.facts[index]["mask_end"]:
                self._store(index, arrays.facts[index]["mask_end"], np.vstack(array.waves()))

    def _store(self, pattern: int, start: int, block: Complexes) -> None:
        rows = slice(start, start + len(block))
        self.arrays.response[pattern, 0, :, rows] = block.real.T
        self.arrays.response[pattern, 1, :, rows] = block.imag.T

    def view(self, beam: int | None = None) -> "Workspace":
        """Return a workspace on the same matrices, or on one beam's alone, for another task or thread."""
        other = copy.copy(self)
        if beam is not None:
            own = np.flatnonzero(self.arrays.facts["beam"] == beam)
            part = slice(own[0], own[-1] + 1)
            facts = self.arrays.facts[part].copy()
            facts["beam"] = 0
            other.arrays = records.Patterns._make([facts, *(whole[part] for whole in self.arrays[1:])])
            other.patterns = [replace(pattern, beam=0) for pattern in self.patterns[part]]
            other.problem = self.problem.with_goals(self.problem.goals[beam : beam + 1])
        other.scratch = records.scratch_for(other.arrays)
        return other

    @property
    def array(self) -> Array:
        return self.tones[0]

    @property
    def is_large(self) -> bool:
        """Whether a second set of matrices would take so much memory that beams are refined one at a time."""
        return self.arrays.response.size >= _LARGE_ENTRIES

    @property
    def rows(self) -> int:
        return int(self.arrays.facts["end"].sum())

    @property
    def columns(self) -> int:
        return int(self.arrays.response.shape[2])

    @property
    def evaluation_work(self) -> float:
        lines = int(self.arrays.facts["lines"].sum())
        return tuning.evaluation_work(
            self.rows, self.columns, self.problem.elements, lines, len(self.patterns)
        )

    @property
    def move_work(self) -> float:
        """The work of a move that changes every beam."""
        return tuning.move_work(self.rows, int(self.arrays.facts["lines"].sum()), len(self.patterns))

    @property
    def geometry_work(self) -> float:
        has_dipoles = self.array.element.kind == "dipole"
        return tuning.geometry_work(self.rows, self.problem.elements, len(self.patterns), has_dipoles)
