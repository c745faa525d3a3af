"""What the published optimizers minimize: the default search's cost, on real codes, over the unit cube."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from synth.errors import DesignError
from synth.search import work
from synth.search.budget import Effort
from synth.search.kernels.anneal import anneal, chain_for
from synth.search.local import annealing
from synth.search.problem.problem import SearchResult, Solution
from synth.search.problem.workspace import Workspace
from synth.types import Floats

_LOG2_P = 4
_POLISH_SWEEPS = 300


@dataclass(frozen=True)
class Setting:
    default: float
    least: float
    greatest: float
    is_whole: bool = False

    def check(self, key: str, value: float) -> None:
        if not self.least <= value <= self.greatest or (self.is_whole and value % 1):
            kind = "a whole number" if self.is_whole else "a number"
            raise DesignError(f"{key} is {value:g}; give {kind} from {self.least:g} to {self.greatest:g}.")


def count_setting(default: int, least: int = 1, greatest: int = 1_000_000) -> Setting:
    return Setting(default, least, greatest, is_whole=True)


class Objective:
    """A point holds each beam's phases in turns, then the free amplitudes, then the free dimensions."""

    def __init__(self, space: Workspace, effort: Effort) -> None:
        self._space, self._effort, problem = space, effort, space.problem
        self._phases = len(problem.goals) * problem.elements
        self._groups = 0 if problem.fixed_amplitudes is not None else int(problem.hardware.group.max()) + 1
        self.size = self._phases + self._groups + problem.dimensions.count
        self._point_work = space.evaluation_work / 2 + 40 * self.size
        if problem.dimensions.count:
            self._point_work += space.geometry_work * 0.6
        self._chain = chain_for(space.arrays, moves=0, log2_p=_LOG2_P)
        self._best_cost, self.best_point = np.inf, np.full(self.size, 0.5)

    def population(self, members: float, random: np.random.Generator) -> Floats:
        if members * self.size > 2e7:
            raise DesignError(
                f"{members:g} members of {self.size} variables are too many. Use fewer, or auto."
            )
        return random.random((int(members), self.size))

    def steps(self, wanted: float, points_each: float) -> int:
        """Return the steps to take: those wanted, unless they would pass the whole search's budget."""
        return int(np.clip(self._effort.allowance / (points_each * self._point_work), 1, wanted))

    def __call__(self, points: Floats) -> Floats:
        """Return the cost of each row: its soft worst miss as a ratio, about 1 at the limits."""
        space, costs = self._space, np.empty(len(points))
        has_geometry = space.problem.dimensions.count > 0
        batch = 1 if has_geometry else max(1, int(1e8 / self._point_work))
        for start in range(0, len(points), batch):
            part = slice(start, start + batch)
            tables = self._decode(points[part])
            if has_geometry:
                space.move_to(tables.dimensions)
            indices, amplitudes, stop = tables.indices, tables.amplitudes, self._effort.stop
            anneal(
                space.arrays,
                space.choices,
                self._chain,
                indices,
                amplitudes,
                costs[part],
                space.scratch,
                stop,
            )
            self._effort.spend(len(indices) * self._point_work + 2 * work.CALL_WORK)
        if costs.min() < self._best_cost:
            self._best_cost, self.best_point = costs.min(), points[costs.argmin()].copy()
        return np.exp(np.minimum(costs, 600))

    def _decode(self, points: Floats) -> Solution:
        """Return all the points' indices and amplitudes, on one more axis, and the first's dimensions."""
        problem, choices = self._space.problem, self._space.choices
        turns, levels, shares = np.split(points, [self._phases, self._phases + self._groups], axis=1)
        starts, widths = (0.0, 2 * np.pi) if problem.hardware.wraps else problem.hardware.reachable_rad
        indices = problem.hardware.nearest(starts + widths * turns.reshape(-1, problem.elements))
        if problem.fixed_amplitudes is None:
            least = choices.least_amplitude
            amplitudes = problem.hardware.on_steps(least + (1 - least) * levels[:, problem.hardware.group])
        else:
            amplitudes = np.tile(problem.fixed_amplitudes, (len(points), 1))
        dimensions = problem.dimensions
        free = dimensions.low + shares[0] * (dimensions.high - dimensions.low)
        free = dimensions.allowed(free) if dimensions.count else free
        return Solution(
            indices.reshape(len(points), -1, problem.elements), np.ascontiguousarray(amplitudes), free
        )

    def best(self) -> Solution:
        tables = self._decode(self.best_point[None])
        return Solution(tables.indices[0], tables.amplitudes[0], tables.dimensions)


Minimize = Callable[[Objective, Mapping[str, float], np.random.Generator], None]


def published_attempt(
    minimize: Minimize,
    settings: Mapping[str, float],
    space: Workspace,
    effort: Effort,
    index: int,
    best: SearchResult | None,
) -> SearchResult:
    """One whole run from a random population, and then the local search unless it is switched off."""
    objective = Objective(space, effort)
    minimize(objective, settings, effort.random)
    solution = objective.best()
    if space.problem.dimensions.count:
        space.move_to(solution.dimensions)
    if not space.problem.design.search.polish:
        return annealing.judged(space, solution, effort)
    bar_db = np.inf if best is None else float(best.misses_db.max())
    return annealing.polished(space, solution, effort, annealing.sweep_work(space, _POLISH_SWEEPS), bar_db)


def keep_better(points: Floats, costs: Floats, trials: Floats, trial_costs: Floats) -> None:
    """Replace, in place, each point that its trial matches or beats."""
    wins = trial_costs <= costs
    points[wins], costs[wins] = trials[wins], trial_costs[wins]
