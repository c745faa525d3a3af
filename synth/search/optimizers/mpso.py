"""The modified particle swarm: both pulls share one draw, and the position is blended with the velocity."""

from collections.abc import Mapping

import numpy as np

from synth.search.kernels.jit import kernel
from synth.search.objective import Objective, Setting, count_setting, keep_better
from synth.types import Floats

SETTINGS = {
    "particles": count_setting(30, 2, 10_000),
    "steps": count_setting(200),
    "first_inertia": Setting(0.9, 0, 2),
    "last_inertia": Setting(0.4, 0, 2),
    "first_c1": Setting(2.5, 0, 10),
    "last_c1": Setting(0.5, 0, 10),
    "first_c2": Setting(0.5, 0, 10),
    "last_c2": Setting(2.5, 0, 10),
}


@kernel
def step(
    x: Floats, v: Floats, own: Floats, leader: Floats, r: Floats, w: float, c1: float, c2: float
) -> None:
    """The velocity is blended in as a position, so its range is that of the positions."""
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            r1, r2 = r[0, i, j], r[1, i, j]
            speed = w * v[i, j] + c1 * r1 * (own[i, j] - x[i, j]) + c2 * (1 - r1) * (leader[j] - x[i, j])
            v[i, j] = speed if 0 <= speed <= 1 else r[2, i, j]
            x[i, j] = r2 * x[i, j] + (1 - r2) * v[i, j]


def minimize(objective: Objective, settings: Mapping[str, float], random: np.random.Generator) -> None:
    x = objective.population(settings["particles"], random)
    v, own, own_costs = random.random(x.shape), x.copy(), objective(x)
    first, last = (
        [settings[f"{end}_{name}"] for name in ("inertia", "c1", "c2")] for end in ("first", "last")
    )
    for w, c1, c2 in np.linspace(first, last, objective.steps(settings["steps"], len(x))):
        step(x, v, own, own[own_costs.argmin()], random.random((3, *x.shape)), w, c1, c2)
        keep_better(own, own_costs, x, objective(x))
