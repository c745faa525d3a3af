"""Particle swarm with falling inertia and reflecting walls, with the settings of Chang and Weng."""

from collections.abc import Mapping

import numpy as np

from synth.search.kernels.jit import kernel
from synth.search.objective import Objective, Setting, count_setting, keep_better
from synth.types import Floats

SETTINGS = {
    "particles": count_setting(81, 2, 10_000),
    "steps": count_setting(100),
    "c1": Setting(1.8, 0, 10),
    "c2": Setting(1.8, 0, 10),
    "first_inertia": Setting(0.9, 0, 2),
    "last_inertia": Setting(0.4, 0, 2),
    "top_speed": Setting(0.2, 1e-6, 1),
}


@kernel
def step(
    x: Floats, v: Floats, own: Floats, leader: Floats, r: Floats, w: float, c1: float, c2: float, top: float
) -> None:
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            pull = c1 * r[0, i, j] * (own[i, j] - x[i, j]) + c2 * r[1, i, j] * (leader[j] - x[i, j])
            speed = min(max(w * v[i, j] + pull, -top), top)
            moved = x[i, j] + speed
            x[i, j] = min(max(moved, 0.0), 1.0)
            v[i, j] = speed if x[i, j] == moved else -speed


def minimize(objective: Objective, settings: Mapping[str, float], random: np.random.Generator) -> None:
    top = float(settings["top_speed"])
    x = objective.population(settings["particles"], random)
    v, own, own_costs = random.uniform(-top, top, x.shape), x.copy(), objective(x)
    steps = objective.steps(settings["steps"], len(x))
    for w in np.linspace(settings["first_inertia"], settings["last_inertia"], steps):
        pulls = float(settings["c1"]), float(settings["c2"])
        step(x, v, own, own[own_costs.argmin()], random.random((2, *x.shape)), w, *pulls, top)
        keep_better(own, own_costs, x, objective(x))
