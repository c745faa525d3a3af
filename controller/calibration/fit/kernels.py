"""The loops over all elements and readings, compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from synth.types import Complexes, Ints

F = TypeVar("F", bound=Callable[..., object])


def _compiled(function: F) -> F:
    return cast(F, numba.njit(nogil=True, fastmath=True)(function))


@_compiled
def jacobian_sum(
    codes: Ints, steps: Ints, states: Complexes, losses: Complexes, by_code: Complexes, by_step: Complexes
) -> Complexes:
    """Return, for each reading, the sum over elements of state x loss x (by_code + by_step)."""
    total = np.zeros(codes.shape[1], np.complex128)
    for n in range(codes.shape[0]):
        for t in range(codes.shape[1]):
            code, step = np.uint16(codes[n, t]), np.uint16(steps[n, t])
            total[t] += states[n, code] * losses[n, step] * (by_code[n, code] + by_step[n, step])
    return total


@_compiled
def adjoint_sums(
    codes: Ints, steps: Ints, states: Complexes, losses: Complexes, values: Complexes
) -> tuple[Complexes, Complexes]:
    """The adjoint of `jacobian_sum`: return the sums that belong to each code and to each step."""
    by_code, by_step = np.zeros(states.shape, np.complex128), np.zeros(losses.shape, np.complex128)
    for n in range(codes.shape[0]):
        for t in range(codes.shape[1]):
            code, step = np.uint16(codes[n, t]), np.uint16(steps[n, t])
            term = (states[n, code] * losses[n, step]).conjugate() * values[t]
            by_code[n, code] += term
            by_step[n, step] += term
    return by_code, by_step


def field(codes: Ints, steps: Ints, states: Complexes, losses: Complexes) -> Complexes:
    """Return, for each reading, the sum over elements of state x loss."""
    return jacobian_sum(codes, steps, states, losses, np.ones_like(states), np.zeros_like(losses))


def binned(bins: Ints, values: Complexes, count: int) -> Complexes:
    return np.asarray(np.bincount(bins, values.real, count) + 1j * np.bincount(bins, values.imag, count))
