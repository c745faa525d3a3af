"""Limited-memory BFGS within bounds, one evaluation at a time, so that a kernel or Python can drive it."""

from typing import NamedTuple

import numpy as np

from synth.search.jit import inlined, kernel
from synth.types import Floats

_MEMORY = 14
_PATIENCE = 12  # evaluations over which progress is judged
_LONGEST_STEP = 0.6  # for any one variable; a phase is in radians
# Rows of Descent.vectors, which are followed by the remembered steps and changes of gradient.
BEST, _GRADIENT, _DIRECTION, _FREE, _STEPS = range(5)
_CHANGES = _STEPS + _MEMORY
# Entries of Descent.numbers, which are followed by two for each remembered step.
VALUE, EVALUATIONS, _STORED, _LENGTH, _SCALE, _MARK, _CURVATURES = range(7)
_SHARES = _CURVATURES + _MEMORY


class Descent(NamedTuple):
    point: Floats  # where to evaluate next
    low: Floats  # a variable is fixed where its bounds are equal
    high: Floats
    vectors: Floats
    numbers: Floats
    tolerance: float  # stop when the value has fallen by less over _PATIENCE evaluations
    most_evaluations: int


def start(point: Floats, low: Floats, high: Floats, tolerance: float, most_evaluations: int) -> Descent:
    vectors, numbers = np.zeros((_CHANGES + _MEMORY, len(point))), np.zeros(_SHARES + _MEMORY)
    return Descent(np.clip(point, low, high), low, high, vectors, numbers, tolerance, most_evaluations)


@inlined
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@inlined
def _add(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@kernel
def advance(descent: Descent, value: float, gradient: Floats) -> bool:
    """Take the value and gradient at `point`, and move it. Return False when vectors[BEST] is final."""
    point, low, high, vectors, numbers, tolerance, most_evaluations = descent
    best, old_gradient, direction, free = (
        vectors[BEST],
        vectors[_GRADIENT],
        vectors[_DIRECTION],
        vectors[_FREE],
    )
    size, evaluations = len(point), int(numbers[EVALUATIONS])
    numbers[EVALUATIONS] += 1
    promised = 0.0
    for index in range(size):
        promised += old_gradient[index] * (point[index] - best[index])

    if evaluations and value > numbers[VALUE] + 1e-4 * min(promised, 0.0):
        parabola = -promised / (2 * max(value - numbers[VALUE] - promised, 1e-300))
        numbers[_LENGTH] *= min(max(parabola, 0.1), 0.5)
    else:
        stored = int(numbers[_STORED])
        curvature = squared = 0.0
        for index in range(size):
            if point[index] != best[index]:
                curvature += (gradient[index] - old_gradient[index]) * (point[index] - best[index])
                squared += (gradient[index] - old_gradient[index]) ** 2
        if not evaluations:
            numbers[_SCALE], numbers[_MARK] = 0.05 / max(np.sqrt(_dot(gradient, gradient)), 1e-12), value
        elif curvature > 1e-14:
            slot = stored % _MEMORY
            for index in range(size):
                step = vectors[_STEPS + slot, index] = point[index] - best[index]
                vectors[_CHANGES + slot, index] = gradient[index] - old_gradient[index] if step else 0.0
            numbers[_CURVATURES + slot], numbers[_SCALE] = curvature, curvature / squared
            stored += 1
        else:
            numbers[_SCALE] *= 3  # the surface bends down, so stride out
        numbers[VALUE] = value
        for index in range(size):
            best[index], old_gradient[index] = point[index], gradient[index]
            free[index] = point[index] > low[index] if gradient[index] > 0 else point[index] < high[index]
            direction[index] = -gradient[index] * free[index]
        oldest = max(stored - _MEMORY, 0)
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % _MEMORY
            numbers[_SHARES + slot] = _dot(vectors[_STEPS + slot], direction) / numbers[_CURVATURES + slot]
            _add(direction, -numbers[_SHARES + slot], vectors[_CHANGES + slot])
        for index in range(size):
            direction[index] *= numbers[_SCALE] * free[index]
        for age in range(oldest, stored):
            slot = age % _MEMORY
            share = _dot(vectors[_CHANGES + slot], direction) / numbers[_CURVATURES + slot]
            _add(direction, numbers[_SHARES + slot] - share, vectors[_STEPS + slot])
        longest = 1e-300
        for index in range(size):
            blocked = point[index] <= low[index] if direction[index] < 0 else point[index] >= high[index]
            direction[index] *= 0.0 if blocked else free[index]
            longest = max(longest, abs(direction[index]))
        if _dot(direction, gradient) >= 0:
            stored = 0  # the bounds have spoilt the memory
            for index in range(size):
                direction[index] = -gradient[index] * free[index] * numbers[_SCALE]
                longest = max(longest, abs(direction[index]))
        numbers[_STORED], numbers[_LENGTH] = stored, min(1.0, _LONGEST_STEP / longest)

    for index in range(size):
        point[index] = min(max(best[index] + numbers[_LENGTH] * direction[index], low[index]), high[index])
    if evaluations and evaluations % _PATIENCE == 0:
        if numbers[_MARK] - numbers[VALUE] < tolerance:
            return False
        numbers[_MARK] = numbers[VALUE]
    return evaluations < most_evaluations
