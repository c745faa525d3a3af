"""Yang's accelerated particle swarm: a pull toward the swarm's best, and noise that shrinks.

Mubeen gives no settings, so these are ours.
"""

from collections.abc import Mapping

import numpy as np

from synth.search.kernels.jit import kernel
from synth.search.objective import Objective, Setting, count_setting
from synth.types import Floats

SETTINGS = {
    "particles": count_setting(30, 2, 10_000),
    "steps": count_setting(200),
    "beta": Setting(0.5, 0, 1),
    "first_alpha": Setting(0.2, 1e-9, 1),
    "last_alpha": Setting(0.005, 1e-9, 1),
}


@kernel
def step(x: Floats, leader: Floats, noise: Floats, alpha: float, beta: float) -> None:
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            x[i, j] = min(max((1 - beta) * x[i, j] + beta * leader[j] + alpha * noise[i, j], 0.0), 1.0)


def minimize(objective: Objective, settings: Mapping[str, float], random: np.random.Generator) -> None:
    x = objective.population(settings["particles"], random)
    objective(x)
    steps = objective.steps(settings["steps"], len(x))
    for alpha in np.geomspace(settings["first_alpha"], settings["last_alpha"], steps):
        step(x, objective.best_point, random.standard_normal(x.shape), alpha, float(settings["beta"]))
        objective(x)
