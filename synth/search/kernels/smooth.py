"""Descent on the cost where phases and amplitudes are continuous.

A point holds each beam's phases in turn, then one amplitude for each group of elements that share one.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.search.kernels import lbfgs
from synth.search.kernels.adjoint import field_gradient
from synth.search.kernels.cost import pattern_cost, soft_miss, soft_miss_slope
from synth.search.kernels.fields import gather, radiate
from synth.search.kernels.jit import inner, kernel
from synth.search.kernels.lbfgs import Descent, advance
from synth.search.kernels.records import Choices, Patterns, Records, Scratch
from synth.types import Complexes, Floats, Ints

_PATTERN_SLOPES = np.dtype([("cost", np.float64), ("by_in_phase", np.float64)])


class Gradients(NamedTuple):
    """What an evaluation leaves behind. The slopes are those of the logarithm of each pattern's cost."""

    fields: Floats  # (patterns, 2, rows): by the real and the imaginary part of each row
    patterns: Records  # (patterns,)
    states: Complexes  # (patterns, 2, elements): each weight at amplitude 1, and its slope by the phase


def gradients_for(patterns: Patterns) -> Gradients:
    count, elements = patterns.magnitudes.shape
    return Gradients(
        np.zeros((count, 2, patterns.rows.shape[2]), np.float32),
        np.zeros(count, _PATTERN_SLOPES),
        np.zeros((count, 2, elements), complex),
    )


@inner
def _smooth_state(
    series: Complexes, frequency: int, kind: int, rate: float, phase: float
) -> tuple[complex, complex]:
    """Return the stand-in for a state at any phase, and its slope by that phase."""
    angle = np.float32(phase * rate)
    carrier, middle = complex(math.cos(angle), math.sin(angle)), series.shape[2] // 2
    value, slope = series[frequency, kind, middle], 0j
    turn = 1 + 0j
    for order in range(1, middle + 1):
        turn *= carrier  # only shifters that wrap have harmonics, and their rate is 1
        up, down = (
            series[frequency, kind, middle + order] * turn,
            series[frequency, kind, middle - order] * turn.conjugate(),
        )
        value, slope = value + up + down, slope + order * (up - down)
    return carrier * value, 1j * carrier * (rate * value + slope)


@kernel
def descend(
    patterns: Patterns,
    choices: Choices,
    descent: Descent,
    indices: Ints,
    attenuator_errors: Complexes,
    log2_p: int,
    scratch: Scratch,
    slopes: Gradients,
    advancing: bool,
    stop: Ints,
) -> tuple[float, float]:
    """Run a descent to its end, or until `stop` is set; or without `advancing`, evaluate its point once.

    `indices` is (beams, elements): each chosen state, and -1 where the phase is free.
    Return the last value, and its slope by the sum of the costs.
    """
    v, elements, weights, sums = descent.vectors, choices.elements, scratch.weights, scratch.sums[0]
    count, first_amplitude = len(elements), indices.size
    while True:
        total = 0.0
        for index in range(v.shape[1]):
            v[lbfgs.GRADIENT, index] = 0.0
        for element in range(count if choices.range_weight else 0):
            place = first_amplitude + elements[element].group
            total += choices.range_weight / v[lbfgs.POINT, place]
            v[lbfgs.GRADIENT, place] -= choices.range_weight / v[lbfgs.POINT, place] ** 2

        for pattern in range(len(patterns.facts)):
            fact, in_phase = patterns.facts[pattern], 0.0
            for element in range(count):
                kind, index = elements[element].kind, indices[fact.beam, element]
                if index < 0:
                    phase = v[lbfgs.POINT, fact.beam * count + element]
                    state, by_phase = _smooth_state(
                        choices.series, fact.frequency, kind, choices.rates[fact.frequency], phase
                    )
                else:
                    state, by_phase = complex(choices.states[fact.frequency, kind, index]), 0j
                factor, cell = (
                    attenuator_errors[element] * patterns.illumination[pattern, element],
                    patterns.cells[pattern, element],
                )
                state *= factor
                slopes.states[pattern, 0, element] = state
                slopes.states[pattern, 1, element] = by_phase * factor
                amplitude = v[lbfgs.POINT, first_amplitude + elements[element].group]
                weights[0, cell], weights[1, cell] = amplitude * state.real, amplitude * state.imag
                in_phase += amplitude * patterns.magnitudes[pattern, element]

            radiate(patterns, pattern, weights, scratch.line_weights, slopes.fields, pattern, scratch.rows)
            aim_real = float(slopes.fields[pattern, 0, 0])
            cost, _, _ = pattern_cost(
                fact,
                patterns.rows,
                patterns.terms,
                pattern,
                in_phase,
                aim_real,
                log2_p,
                scratch.rows,
                scratch.terms,
                sums,
            )
            by_in_phase = field_gradient(
                fact,
                patterns.rows,
                pattern,
                in_phase,
                (1 << log2_p) / cost,
                scratch.rows,
                scratch.terms,
                sums,
                slopes.fields,
            )
            gather(patterns, pattern, slopes.fields, scratch.line_weights, scratch.by_weight)
            total += cost
            slopes.patterns[pattern].cost, slopes.patterns[pattern].by_in_phase = cost, by_in_phase
            for element in range(count):
                cell = patterns.cells[pattern, element]
                by_weight = cost * complex(scratch.by_weight[0, cell], -scratch.by_weight[1, cell])
                place = first_amplitude + elements[element].group
                by_phase = by_weight * slopes.states[pattern, 1, element]
                v[lbfgs.GRADIENT, fact.beam * count + element] += v[lbfgs.POINT, place] * by_phase.real
                v[lbfgs.GRADIENT, place] += (by_weight * slopes.states[pattern, 0, element]).real
                v[lbfgs.GRADIENT, place] += cost * by_in_phase * patterns.magnitudes[pattern, element]

        value, slope = soft_miss(total, log2_p), soft_miss_slope(total, log2_p)
        for index in range(v.shape[1]):
            v[lbfgs.GRADIENT, index] *= slope
        if not advancing or not advance(descent, value) or stop[0]:
            return value, slope
