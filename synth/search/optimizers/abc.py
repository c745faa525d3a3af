"""Artificial bee colony, with the settings of Basu, Mahanti, Mondal and Sarkar.

The bees of one phase fly together, so that their trials are evaluated in one call.
"""

from collections.abc import Mapping

import numpy as np

from synth.search.kernels.jit import kernel
from synth.search.objective import Objective, count_setting
from synth.types import Floats, Ints

SETTINGS = {
    "colony": count_setting(40, 4, 10_000),
    "cycles": count_setting(1000),
    "limit": count_setting(20),
    "scout_period": count_setting(20),
}


@kernel
def step(x: Floats, visited: Ints, r: Floats, trials: Floats) -> None:
    """Each bee changes one dimension of its source, toward or away from another source."""
    sources, size = x.shape
    for bee in range(len(visited)):
        i, j = visited[bee], int(r[0, bee] * size)
        other = (i + 1 + int(r[1, bee] * (sources - 1))) % sources
        for column in range(size):
            trials[bee, column] = x[i, column]
        trials[bee, j] = min(max(x[i, j] + (2 * r[2, bee] - 1) * (x[i, j] - x[other, j]), 0.0), 1.0)


@kernel
def select(
    x: Floats, costs: Floats, failures: Ints, visited: Ints, trials: Floats, trial_costs: Floats
) -> None:
    for bee in range(len(visited)):
        i = visited[bee]
        failures[i] += 1
        if trial_costs[bee] < costs[i]:
            costs[i], failures[i] = trial_costs[bee], 0
            for column in range(x.shape[1]):
                x[i, column] = trials[bee, column]


def minimize(objective: Objective, settings: Mapping[str, float], random: np.random.Generator) -> None:
    x = objective.population(settings["colony"] // 2, random)
    costs, trials, sources = objective(x), np.empty_like(x), len(x)
    failures = np.zeros(sources, np.int64)

    def visit(visited: Ints) -> None:
        step(x, visited, random.random((3, sources)), trials)
        select(x, costs, failures, visited, trials, objective(trials))

    for cycle in range(1, objective.steps(settings["cycles"], 2 * sources) + 1):
        visit(np.arange(sources))
        fitness = np.cumsum(1 / (1 + costs))
        visit(np.searchsorted(fitness, random.random(sources) * fitness[-1]))
        spent = failures >= settings["limit"]
        if cycle % settings["scout_period"] == 0 and spent.any():
            x[spent] = objective.population(spent.sum(), random)
            costs[spent], failures[spent] = objective(x[spent]), 0
