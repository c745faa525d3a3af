"""Beams that must be searched together, their solutions, and the exact figures that rank those."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from synth.analysis.measurement import Measurement, Meter
from synth.design import Design
from synth.masks.aperture import Aperture
from synth.model import geometry, retune
from synth.model.band import Band
from synth.search.problem.dimensions import Dimensions
from synth.search.problem.states import hardware
from synth.search.problem.targets import Goal, Target
from synth.search.settings import SETTINGS, Settings
from synth.space.coordinates import extent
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
    wanted_margin_db: float

    @cached_property
    def values(self) -> dict[str, float]:
        return {name: float(self.found.worst(name)[0]) for name in self.found.values}

    @cached_property
    def excesses_db(self) -> dict[str, float]:
        """How far each limit is missed; negative by the margin."""
        return {name: target.excess_db(self.values[name]) for name, target in self.goal.limits.items()}

    @cached_property
    def written_misses(self) -> dict[str, float]:
        """The excess of each missed limit, apart from those that stand behind soft targets."""
        return {name: db for name, db in self.excesses_db.items() if db > 0 and name in self.goal.mask.limits}

    @cached_property
    def miss_db(self) -> float:
        return max(self.excesses_db.values(), default=-20.0)

    @cached_property
    def shortfall_db(self) -> float:
        """The same for the soft targets."""
        return max(
            (target.excess_db(self.values[name]) for name, target in self.goal.soft_targets.items()),
            default=-20.0,
        )

    @cached_property
    def waste_db(self) -> float:
        """What ranks tables that meet their limits: short soft targets, thin margins, and lost power."""
        shortfalls = (
            max(target.excess_db(self.values[name]), 0) for name, target in self.goal.soft_targets.items()
        )
        return (
            sum(shortfalls)
            + max(self.miss_db, -self.wanted_margin_db)
            + self.values.get("edge_loss_db", self.values["eirp_loss_db"])
        )


@dataclass(frozen=True)
class SearchResult:
    """A solution with its exact figures."""

    solution: Solution
    beams: list[BeamResult]

    @cached_property
    def misses_db(self) -> Floats:
        return np.array([outcome.miss_db for outcome in self.beams])

    @cached_property
    def shortfalls_db(self) -> Floats:
        return np.array([outcome.shortfall_db for outcome in self.beams])

    @cached_property
    def written_misses(self) -> dict[tuple[int, str], float]:
        return {(n, name): db for n, own in enumerate(self.beams) for name, db in own.written_misses.items()}

    @property
    def met(self) -> bool:
        return bool(self.misses_db.max() <= 0)

    @cached_property
    def rank(self) -> tuple[float, float]:
        """Lower is better: first the limits, and then the rest."""
        misses_db, amplitudes = np.maximum(self.misses_db, 0), self.solution.amplitudes
        range_db = -20 * np.log10(max(amplitudes.min() / amplitudes.max(), 1e-3))
        waste_db = np.mean([outcome.waste_db for outcome in self.beams]) + 0.03 * range_db
        return float(misses_db.max() + misses_db.mean() / 4), float(waste_db)

    def only(self, beam: int) -> "SearchResult":
        return SearchResult(
            replace(self.solution, indices=self.solution.indices[beam : beam + 1]), [self.beams[beam]]
        )

    def with_beam(self, beam: int, own: "SearchResult") -> "SearchResult":
        """Swap in one beam's result, which must be on the same amplitudes and geometry."""
        indices, beams = self.solution.indices.copy(), list(self.beams)
        indices[beam], beams[beam] = own.solution.indices[0], own.beams[0]
        return SearchResult(replace(self.solution, indices=indices), beams)


def better(first: SearchResult, second: SearchResult) -> SearchResult:
    return second if second.rank < first.rank else first


class Problem:
    """Shared by all threads."""

    def __init__(
        self,
        design: Design,
        goals: Sequence[Goal],
        settings: Settings = SETTINGS,
        more_ratios: Sequence[float] = (),
    ) -> None:
        """`more_ratios` are frequencies at which the verdict found an earlier table wanting."""
        self.design, self.goals, self.settings, self.more_ratios = (
            design,
            tuple(goals),
            settings,
            tuple(more_ratios),
        )
        self.band = Band(design, retune.with_ratios(design, retune.band_ratios(design), more_ratios))
        self.aperture, self.dimensions = Aperture(design), Dimensions(design)
        self.hardware, self.elements = hardware(self.band, settings.range_weight), design.layout.elements
        self.fixed_amplitudes = (
            None if design.amplitudes.values is None else np.array(design.amplitudes.values)
        )
        self.largest_aperture = geometry.largest_aperture(design)
        self.samples: dict[object, tuple[Floats, Floats]] = {}  # kept by `workspace`, which alone needs them
        # Where the geometry is fixed, one meter and its matrices serve every table.
        self.meter = (
            None
            if self.dimensions.count
            else Meter(self.band, *self.dimensions.geometry(np.zeros(0)), keep=True)
        )

    def with_amplitudes(self, **changes: Any) -> "Problem":
        design = replace(self.design, amplitudes=replace(self.design.amplitudes, **changes))
        return Problem(design, self.goals, self.settings, self.more_ratios)

    def with_limits(self, targets: Mapping[tuple[int, str], Target]) -> "Problem":
        """Return the problem with other targets for some figures of some beams."""
        own = (
            {name: target for (owner, name), target in targets.items() if owner == n}
            for n in range(len(self.goals))
        )
        return self.with_goals([goal.with_limits(part) for goal, part in zip(self.goals, own, strict=True)])

    def with_goals(self, goals: Sequence[Goal]) -> "Problem":
        other = copy.copy(self)
        other.goals = tuple(goals)
        return other

    @cached_property
    def first_frequencies(self) -> list[int]:
        """The frequencies that an attempt starts with: the design's own, the edges, and enough between."""
        ratios = self.band.ratios
        count = 2 + int(retune.lobes_swept(self.design) / self.settings.lobes_between_frequencies)
        wanted = np.append(np.linspace(ratios.min(), ratios.max(), count), self.more_ratios)
        return sorted({0, *np.abs(ratios - wanted[:, None]).argmin(axis=1).tolist()})

    @property
    def bytes_per_thread(self) -> float:
        """A rough figure for the matrices that an attempt makes for itself."""
        lobes = 2 * extent(self.largest_aperture) + 8
        rows = (20 * lobes if self.design.cut else 6 * lobes**2 / self.elements**0.5) * len(
            self.first_frequencies
        )
        return 60e6 + 24 * rows * self.elements * (len(self.goals) if self.dimensions.count else 1)

    def judge(self, solution: Solution) -> SearchResult:
        solution = replace(
            solution, amplitudes=self.hardware.on_steps(solution.amplitudes / solution.amplitudes.max())
        )
        meter = self.meter or Meter(self.band, *self.dimensions.geometry(solution.dimensions))
        excitations = self.band.excitations(solution.amplitudes, self.hardware.codes_of(solution.indices))
        found = meter.measure([goal.mask for goal in self.goals], excitations, aimed_only=True)
        return self._result(solution, found)

    def rejudged(self, judged: SearchResult) -> SearchResult:
        """Return another problem's result for the same beams, against these goals."""
        return self._result(judged.solution, (outcome.found for outcome in judged.beams))

    def _result(self, solution: Solution, found: Iterable[Measurement]) -> SearchResult:
        rows = zip(self.goals, found, strict=True)
        return SearchResult(solution, [BeamResult(*row, self.settings.wanted_margin_db) for row in rows])

    def judge_codes(self, codes: Ints, amplitudes: Floats) -> SearchResult:
        return self.judge(Solution(self.hardware.indices_of(codes), amplitudes, np.zeros(0)))

    def table(self, solution: Solution) -> Table:
        positions, lengths = self.dimensions.geometry(solution.dimensions)
        names = (goal.mask.beam.name for goal in self.goals)
        codes = dict(zip(names, self.hardware.codes_of(solution.indices), strict=True))
        return Table(
            positions, solution.amplitudes, codes, lengths if self.design.element.kind == "dipole" else None
        )
