"""Differential evolution (rand/1/bin), with the settings of Basu and Mahanti."""

from collections.abc import Mapping

import numpy as np

from synth.search.kernels.jit import kernel
from synth.search.objective import Objective, Setting, count_setting, keep_better
from synth.types import Floats, Ints

SETTINGS = {
    "members": count_setting(30, 4, 2_000),
    "steps": count_setting(200),
    "f": Setting(0.8, 0, 2),
    "cr": Setting(0.9, 0, 1),
}


@kernel
def step(x: Floats, donors: Ints, forced: Ints, r: Floats, f: float, cr: float, trials: Floats) -> None:
    """One dimension, `forced`, always comes from the mutant. A mutant out of range is drawn afresh."""
    for i in range(x.shape[0]):
        a, b, c = x[donors[i, 0]], x[donors[i, 1]], x[donors[i, 2]]
        for j in range(x.shape[1]):
            mutant = a[j] + f * (b[j] - c[j])
            mutant = mutant if 0 <= mutant <= 1 else r[1, i, j]
            trials[i, j] = mutant if r[0, i, j] < cr or j == forced[i] else x[i, j]


def minimize(objective: Objective, settings: Mapping[str, float], random: np.random.Generator) -> None:
    x = objective.population(settings["members"], random)
    costs, trials, members = objective(x), np.empty_like(x), len(x)
    for _ in range(objective.steps(settings["steps"], members)):
        # Three distinct members, none of them the parent.
        donors = np.argsort(random.random((members, members)) + np.eye(members), axis=1)[:, :3].copy()
        forced, r = random.integers(objective.size, size=members), random.random((2, *x.shape))
        step(x, donors, forced, r, float(settings["f"]), float(settings["cr"]), trials)
        keep_better(x, costs, trials, objective(trials))
