"""Limited-memory BFGS within bounds, one evaluation at a time, so that a kernel or Python can drive it."""

from typing import NamedTuple

import numpy as np

from synth.search.kernels.jit import inner, kernel
from synth.search.kernels.records import Records
from synth.types import Floats

_MEMORY = 14
_PATIENCE = 12  # evaluations over which progress is judged
_LONGEST_STEP = 0.6  # for any one variable; a phase is in radians
# Rows of Descent.vectors, which are followed by the remembered steps and changes of gradient.
# POINT is where to evaluate next. A variable is fixed where its LOW and HIGH are equal.
POINT, GRADIENT, BEST, _LOW, _HIGH, _BEST_GRADIENT, _DIRECTION, _FREE, _STEPS = range(9)
_CHANGES = _STEPS + _MEMORY
_PROGRESS = np.dtype(
    [
        ("value", np.float64),  # at BEST
        ("evaluations", np.int64),
        ("most_evaluations", np.int64),
        ("tolerance", np.float64),  # stop when the value has fallen by less over _PATIENCE evaluations
        ("mark", np.float64),  # the value when that was last checked
        ("stored", np.int64),
        ("length", np.float64),  # of the step, along the direction
        ("scale", np.float64),  # the estimate of the inverse curvature
    ]
)
_PAIR = np.dtype([("curvature", np.float64), ("share", np.float64)])


class Descent(NamedTuple):
    vectors: Floats
    progress: Records  # (1,)
    pairs: Records  # one for each remembered step


def start(point: Floats, low: Floats, high: Floats, tolerance: float, most_evaluations: int) -> Descent:
    vectors, progress = np.zeros((_CHANGES + _MEMORY, len(point))), np.zeros(1, _PROGRESS)
    vectors[[POINT, _LOW, _HIGH]] = np.clip(point, low, high), low, high
    progress["tolerance"], progress["most_evaluations"] = tolerance, most_evaluations
    return Descent(vectors, progress, np.zeros(_MEMORY, _PAIR))


@inner
def _dot(v: Floats, first: int, second: int) -> float:
    total = 0.0
    for index in range(v.shape[1]):
        total += v[first, index] * v[second, index]
    return total


@kernel
def advance(descent: Descent, value: float) -> bool:
    """Take the value and the GRADIENT at POINT, and move POINT. Return False when BEST is final."""
    v, pairs, state = descent.vectors, descent.pairs, descent.progress[0]
    size, evaluations = v.shape[1], state.evaluations
    state.evaluations += 1
    promised = curvature = squared = gradient_squared = 0.0
    for i in range(size):
        step, change = v[POINT, i] - v[BEST, i], v[GRADIENT, i] - v[_BEST_GRADIENT, i]
        promised += v[_BEST_GRADIENT, i] * step
        curvature += change * step
        squared += change * change if step else 0.0
        gradient_squared += v[GRADIENT, i] ** 2

    if evaluations and value > state.value + 1e-4 * min(promised, 0.0):
        parabola = -promised / (2 * max(value - state.value - promised, 1e-300))
        state.length *= min(max(parabola, 0.1), 0.5)
    else:
        if not evaluations:
            state.scale, state.mark = 0.05 / max(np.sqrt(gradient_squared), 1e-12), value
        elif curvature > 1e-14:
            slot = state.stored % _MEMORY
            for i in range(size):
                step = v[_STEPS + slot, i] = v[POINT, i] - v[BEST, i]
                v[_CHANGES + slot, i] = v[GRADIENT, i] - v[_BEST_GRADIENT, i] if step else 0.0
            pairs[slot].curvature, state.scale = curvature, curvature / squared
            state.stored += 1
        else:
            state.scale *= 3  # the surface bends down, so stride out
        state.value = value
        for i in range(size):
            v[BEST, i], v[_BEST_GRADIENT, i] = v[POINT, i], v[GRADIENT, i]
            v[_FREE, i] = v[POINT, i] > v[_LOW, i] if v[GRADIENT, i] > 0 else v[POINT, i] < v[_HIGH, i]
            v[_DIRECTION, i] = -v[GRADIENT, i] * v[_FREE, i]
        oldest = max(state.stored - _MEMORY, 0)
        for age in range(state.stored - 1, oldest - 1, -1):
            slot = age % _MEMORY
            share = pairs[slot].share = _dot(v, _STEPS + slot, _DIRECTION) / pairs[slot].curvature
            for i in range(size):
                v[_DIRECTION, i] -= share * v[_CHANGES + slot, i]
        scale = state.scale
        for i in range(size):
            v[_DIRECTION, i] *= scale * v[_FREE, i]
        for age in range(oldest, state.stored):
            slot = age % _MEMORY
            share = pairs[slot].share - _dot(v, _CHANGES + slot, _DIRECTION) / pairs[slot].curvature
            for i in range(size):
                v[_DIRECTION, i] += share * v[_STEPS + slot, i]
        longest, fall = 1e-300, 0.0
        for i in range(size):
            is_blocked = v[POINT, i] <= v[_LOW, i] if v[_DIRECTION, i] < 0 else v[POINT, i] >= v[_HIGH, i]
            v[_DIRECTION, i] *= 0.0 if is_blocked else v[_FREE, i]
            longest, fall = max(longest, abs(v[_DIRECTION, i])), fall - v[_DIRECTION, i] * v[GRADIENT, i]
        if fall <= 0:
            state.stored = 0  # the bounds have spoilt the memory
            for i in range(size):
                v[_DIRECTION, i] = -v[GRADIENT, i] * v[_FREE, i] * scale
                longest = max(longest, abs(v[_DIRECTION, i]))
        state.length = min(1.0, _LONGEST_STEP / longest)

    length = state.length
    for i in range(size):
        v[POINT, i] = min(max(v[BEST, i] + length * v[_DIRECTION, i], v[_LOW, i]), v[_HIGH, i])
    if evaluations and evaluations % _PATIENCE == 0:
        if state.mark - state.value < state.tolerance:
            return False
        state.mark = state.value
    return bool(evaluations < state.most_evaluations)
