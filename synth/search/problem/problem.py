"""Beams that must be searched together, their solutions, and the exact figures that rank those."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.analysis.measurement import Measurement, measure
from synth.analysis.sampled_cut import CutGrid
from synth.design import Design
from synth.masks.aperture import Aperture
from synth.model import geometry, retune
from synth.model.band import Band
from synth.search import tuning
from synth.search.problem.dimensions import Dimensions
from synth.search.problem.states import hardware
from synth.search.problem.targets import Goal
from synth.table import Table
from synth.types import Floats, Ints


@dataclass(frozen=True)
class Solution:
    """A table in the search's terms."""

    indices: Ints  # (beams, elements): of each element's state, in order of phase
    amplitudes: Floats  # (elements,)
    dimensions: Floats


@dataclass(frozen=True, eq=False)
class BeamResult:
    """One beam's exact figures, against its goal."""

    goal: Goal
    found: Measurement

    @cached_property
    def values(self) -> dict[str, float]:
        return {name: float(self.found.worst(name)[0]) for name in self.found.values}

    @cached_property
    def excesses_db(self) -> dict[str, float]:
        """How far each limit is missed; negative by the margin."""
        return {name: aim.excess_db(self.values[name]) for name, aim in self.goal.limits.items()}

    @cached_property
    def miss_db(self) -> float:
        return max(self.excesses_db.values())

    @cached_property
    def shortfall_db(self) -> float:
        """The same for the defaults."""
        return max(
            (aim.excess_db(self.values[name]) for name, aim in self.goal.defaults.items()), default=-20.0
        )

    @cached_property
    def waste_db(self) -> float:
        """What ranks tables that meet their limits: short defaults, thin margins, and lost power."""
        shortfalls = (max(aim.excess_db(self.values[name]), 0) for name, aim in self.goal.defaults.items())
        return sum(shortfalls) + max(self.miss_db, -tuning.WANTED_MARGIN_DB) + self.values["eirp_loss_db"]


@dataclass(frozen=True)
class SearchResult:
    """A solution with its exact figures."""

    solution: Solution
    outcomes: list[BeamResult]

    @cached_property
    def misses_db(self) -> Floats:
        return np.array([outcome.miss_db for outcome in self.outcomes])

    @cached_property
    def shortfalls_db(self) -> Floats:
        return np.array([outcome.shortfall_db for outcome in self.outcomes])

    @property
    def met(self) -> bool:
        return bool(self.misses_db.max() <= 0)

    @cached_property
    def rank(self) -> tuple[float, float]:
        """Lower is better: first the limits, and then the rest."""
        misses_db, amplitudes = np.maximum(self.misses_db, 0), self.solution.amplitudes
        range_db = -20 * np.log10(max(amplitudes.min() / amplitudes.max(), 1e-3))
        waste_db = np.mean([outcome.waste_db for outcome in self.outcomes]) + 0.03 * range_db
        return float(misses_db.max() + misses_db.mean() / 4), float(waste_db)

    def only(self, beam: int) -> "SearchResult":
        return SearchResult(
            replace(self.solution, indices=self.solution.indices[beam : beam + 1]), [self.outcomes[beam]]
        )

    def with_beam(self, beam: int, own: "SearchResult") -> "SearchResult":
        """Swap in one beam's result, which must be on the same amplitudes and geometry."""
        indices, outcomes = self.solution.indices.copy(), list(self.outcomes)
        indices[beam], outcomes[beam] = own.solution.indices[0], own.outcomes[0]
        return SearchResult(replace(self.solution, indices=indices), outcomes)


def better(first: SearchResult, second: SearchResult) -> SearchResult:
    return second if second.rank < first.rank else first


class Problem:
    """Shared by all threads."""

    def __init__(self, design: Design, goals: Sequence[Goal]) -> None:
        self.design, self.goals = design, tuple(goals)
        self.band, self.aperture, self.dimensions = Band(design), Aperture(design), Dimensions(design)
        self.hardware, self.elements = hardware(self.band), design.layout.elements
        self.fixed_amplitudes = (
            None if design.amplitudes.values is None else np.array(design.amplitudes.values)
        )
        self.largest_positions = geometry.nominal_positions(design.layout, 1.0)
        self.samples: dict[object, tuple[Floats, Floats]] = {}  # kept by `workspace`, which alone needs them
        self._grid = None
        if design.cut is not None and not self.dimensions.count:
            self._grid = CutGrid(design.cut, self.band.arrays(*self.dimensions.geometry(np.zeros(0))))
            self._grid.keep_responses()

    def with_goals(self, goals: Sequence[Goal]) -> "Problem":
        other = copy.copy(self)
        other.goals = tuple(goals)
        return other

    @cached_property
    def first_tones(self) -> list[int]:
        """The tones that an attempt starts with: the design's own, the band's edges, and enough between."""
        ratios = self.band.ratios
        count = 2 + int(retune.lobes_swept(self.design) / tuning.LOBES_BETWEEN_TONES)
        wanted = np.linspace(ratios.min(), ratios.max(), count)
        return sorted({0, *np.abs(ratios - wanted[:, None]).argmin(axis=1).tolist()})

    @property
    def bytes_per_thread(self) -> float:
        """A rough figure for the matrices that an attempt makes for itself."""
        lobes = 2 * geometry.extent(self.largest_positions) + 8
        rows = (20 * lobes if self.design.cut else 6 * lobes**2) * len(self.first_tones)
        return 60e6 + 24 * rows * self.elements * (len(self.goals) if self.dimensions.count else 1)

    def judge(self, solution: Solution) -> SearchResult:
        solution = replace(
            solution, amplitudes=self.hardware.on_steps(solution.amplitudes / solution.amplitudes.max())
        )
        grid = self._grid
        arrays = grid.arrays if grid else self.band.arrays(*self.dimensions.geometry(solution.dimensions))
        excitations = self.band.excitations(solution.amplitudes, self.hardware.codes_of(solution.indices))
        masks = [goal.mask for goal in self.goals]
        found = measure(
            self.design, arrays, masks, excitations, aimed_only=True, spare_images=True, grid=grid
        )
        return SearchResult(solution, [BeamResult(*pair) for pair in zip(self.goals, found, strict=True)])

    def rejudged(self, judged: SearchResult) -> SearchResult:
        """Return another problem's result for the same beams, against these goals."""
        pairs = zip(self.goals, judged.outcomes, strict=True)
        return SearchResult(judged.solution, [BeamResult(goal, outcome.found) for goal, outcome in pairs])

    def table(self, solution: Solution) -> Table:
        positions, lengths = self.dimensions.geometry(solution.dimensions)
        names = (goal.mask.beam.name for goal in self.goals)
        codes = dict(zip(names, self.hardware.codes_of(solution.indices), strict=True))
        return Table(
            positions, solution.amplitudes, codes, lengths if self.design.element.kind == "dipole" else None
        )
