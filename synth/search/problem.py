"""Beams that must be searched together, and the arrays that the kernels work on."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.analysis import figures
from synth.analysis.report import BeamReport
from synth.analysis.survey import Survey
from synth.design import Beam, Design
from synth.model import geometry
from synth.model.array import Array
from synth.model.shifter import chosen_states, peak_gains
from synth.search import cost
from synth.search.choices import Hardware
from synth.search.dimensions import Dimensions
from synth.search.mask import Mask, beam_mask
from synth.search.scales import bound, excess_db
from synth.types import Complexes, Floats, Ints

_ROWS_AT_ONCE = 1024
_VECTOR_ROWS = 16
_LARGE_ENTRIES = 4e6


@dataclass(frozen=True)
class Solution:
    """A table in the search's terms."""

    picks: Ints  # (beams, elements): indices into each element's states
    amplitudes: Floats  # (elements,)
    dimensions: Floats


@dataclass(frozen=True)
class Judged:
    """A solution with its exact figures."""

    solution: Solution
    surveys: list[Survey]
    reports: list[BeamReport]

    @cached_property
    def misses_db(self) -> Floats:
        """For each beam, how far its worst limit is missed; negative by the margin where all are met."""
        bounded = ([(figure, bound(figure)) for figure in report.figures] for report in self.reports)
        return np.array([max(excess_db(f, aim) for f, aim in row if aim is not None) for row in bounded])

    @cached_property
    def shortfalls_db(self) -> Floats:
        """The same for the defaults."""
        excesses = (
            [excess_db(f, f.default) for f in r.figures if f.default is not None] for r in self.reports
        )
        return np.array([max(row, default=-20.0) for row in excesses])

    @property
    def met(self) -> bool:
        return bool(self.misses_db.max() <= 0)

    @cached_property
    def beam_ranks(self) -> list[tuple[float, float]]:
        """Lower is better: first the limits, then the defaults, then the margin."""
        rest = np.maximum(self.shortfalls_db, self.misses_db)
        return list(zip(np.maximum(self.misses_db, 0).tolist(), rest.tolist(), strict=True))

    @cached_property
    def rank(self) -> tuple[float, float]:
        misses, rest = np.array(self.beam_ranks).T
        return float(misses.max() + misses.mean() / 4), float(rest.max() + rest.mean())

    def only(self, beam: int) -> "Judged":
        solution = replace(self.solution, picks=self.solution.picks[beam : beam + 1])
        return Judged(solution, [self.surveys[beam]], [self.reports[beam]])

    def with_beam(self, beam: int, own: "Judged") -> "Judged":
        """Swap in one beam's result, which must be on the same amplitudes and geometry."""
        picks, surveys, reports = self.solution.picks.copy(), list(self.surveys), list(self.reports)
        picks[beam], surveys[beam], reports[beam] = own.solution.picks[0], own.surveys[0], own.reports[0]
        return Judged(replace(self.solution, picks=picks), surveys, reports)


class Problem:
    """Shared by all threads, and never changed."""

    def __init__(self, design: Design, beams: Sequence[Beam], hardware: Hardware) -> None:
        self.design, self.beams, self.hardware = design, tuple(beams), hardware
        self.dimensions = Dimensions(design)
        self.elements = design.layout.elements
        self.peak_gains = peak_gains(design.shifter, self.elements)
        self.fixed_amplitudes = (
            None if design.amplitudes.values is None else np.array(design.amplitudes.values)
        )
        self.largest_positions = geometry.nominal_positions(design.layout, 1.0)

    @property
    def bytes_per_thread(self) -> float:
        """A rough figure for the matrices that an attempt makes for itself."""
        lobes = 2 * geometry.extent(self.largest_positions) + 8
        rows = 20 * lobes if self.design.cut else 6 * lobes**2
        return 60e6 + 24 * rows * self.elements * (len(self.beams) if self.dimensions.count else 1)

    def masks(self, judged: Judged | None = None) -> list[Mask]:
        """Return each beam's mask; given a judged table, with rows on the peaks that it really has."""
        design, positions = self.design, self.largest_positions
        if judged is None:
            return [beam_mask(design, beam, positions) for beam in self.beams]
        pairs = zip(self.beams, judged.surveys, strict=True)
        return [beam_mask(design, b, positions, s.extremes_deg, s.reference_direction) for b, s in pairs]

    def judge(self, solution: Solution, array: Array | None = None) -> Judged:
        design, array = self.design, array or self.dimensions.array(solution.dimensions)
        codes = self.hardware.codes_of(solution.picks)
        excitations = solution.amplitudes * np.array([chosen_states(design.shifter, row) for row in codes])
        surveys = figures.survey(design, array, self.beams, excitations)
        strongest = solution.amplitudes * self.peak_gains
        rows = zip(self.beams, surveys, excitations, strict=True)
        return Judged(solution, surveys, [figures.judge(design, array, *row, strongest) for row in rows])


class Workspace:
    """One thread's matrices for a problem, at one geometry."""

    def __init__(self, problem: Problem, masks: list[Mask], dimensions: Floats) -> None:
        self.problem, self.beam_masks = problem, masks
        self.choices = problem.hardware.choices
        ports = [problem.elements * (beam.swr is not None) for beam in problem.beams]
        counts = []
        for mask, port_count in zip(masks, ports, strict=True):
            masked = -(-len(mask.directions) // _VECTOR_ROWS) * _VECTOR_ROWS
            counts.append([mask.cover, mask.guided, masked, port_count, masked + 2 * port_count])
        rows = -(-max(count[cost.ROWS] for count in counts) // _VECTOR_ROWS) * _VECTOR_ROWS
        tables = np.zeros((len(masks), len(cost.TABLES), rows), np.float32)
        for table, mask in zip(tables, masks, strict=True):
            table[:, : len(mask.directions)] = mask.tables
        shape = (len(masks), problem.elements, rows)
        self.masks = cost.Masks(
            real=np.zeros(shape, np.float32),
            imag=np.zeros(shape, np.float32),
            counts=np.array(counts, np.int64),
            tables=tables,
            terms=np.array([mask.terms for mask in masks]),
            reach=np.zeros(shape[:2]),
        )
        self.scales = np.ones(len(masks))
        self.scratch = cost.scratch_for(self.masks)
        self.move_to(dimensions)

    def move_to(self, dimensions: Floats, radiations: list[Complexes] | None = None) -> None:
        """Fill the matrices for a geometry. `radiations` receives each beam's matrix before coupling."""
        self.dimensions, masks = dimensions, self.masks
        self.array = array = self.problem.dimensions.array(dimensions)
        gains = self.problem.peak_gains / self.problem.hardware.gain_scale
        for beam, mask in enumerate(self.beam_masks):
            # Scaled so that no pattern's unit can leave the range of single precision.
            reach = np.abs(array.response(mask.directions[mask.reference_row, None])[0])
            scale = self.scales[beam] = 1 / max(float(reach @ gains), 1e-9)
            masks.reach[beam] = reach * gains * scale
            step = len(mask.directions) if radiations is not None else _ROWS_AT_ONCE
            for start in range(0, len(mask.directions), step):
                block = array.radiation(mask.directions[start : start + step], single=True)
                if radiations is not None:
                    radiations.append(block)
                if array.to_currents is not None:
                    block = block @ array.to_currents.astype(np.complex64)
                self._store(beam, start, block * np.float32(scale))
            if masks.counts[beam, cost.PORTS]:
                self._store(beam, masks.counts[beam, cost.MASKED], np.vstack(array.waves()))

    def _store(self, beam: int, start: int, block: Complexes) -> None:
        rows = slice(start, start + len(block))
        self.masks.real[beam, :, rows], self.masks.imag[beam, :, rows] = block.real.T, block.imag.T

    def view(self, beams: slice = slice(None)) -> "Workspace":
        """Return a workspace on the same matrices, or on some beams' alone, for another task or thread."""
        other = copy.copy(self)
        other.masks = cost.Masks._make(np.asarray(part)[beams] for part in self.masks)
        other.beam_masks, other.scratch = self.beam_masks[beams], cost.scratch_for(other.masks)
        other.problem = copy.copy(self.problem)
        other.problem.beams = self.problem.beams[beams]
        return other

    @property
    def is_large(self) -> bool:
        """Whether a second set of matrices would take so much memory that beams are refined one at a time."""
        return self.masks.real.size >= _LARGE_ENTRIES

    @property
    def rows(self) -> int:
        return int(self.masks.counts[:, cost.ROWS].sum())
