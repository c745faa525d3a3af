"""The cost and its gradient where phases and amplitudes are continuous.

A point holds each beam's phases in turn, then one amplitude for each group of elements that share one.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.search import cost, lbfgs
from synth.search.choices import Choices
from synth.search.cost import Masks, Scratch, beam_cost, misses_slope, radiate, to_misses
from synth.search.jit import kernel
from synth.search.lbfgs import Descent, advance
from synth.search.row_slopes import row_slopes
from synth.types import Floats, Ints


class Slopes(NamedTuple):
    """What `evaluate` leaves behind. All but the first are slopes of the logarithm of one beam's cost."""

    point: Floats
    fields: Floats  # (beams, 2, rows): by the real and the imaginary part of each row
    beams: Floats  # (beams, 2): by the in-phase sum; and the slope of the whole value by that logarithm
    amplitudes: Floats  # (beams, elements)
    weights: Floats  # (beams, 2, elements): the weights themselves
    states: Floats  # (4, elements): scratch for the cosine, the sine, the gain and its slope


def slopes_for(masks: Masks, variables: int) -> Slopes:
    beams, elements, rows = masks.real.shape
    fields, weights = (np.zeros((beams, 2, size), np.float32) for size in (rows, elements))
    return Slopes(
        np.zeros(variables),
        fields,
        np.zeros((beams, 2)),
        np.zeros((beams, elements)),
        weights,
        np.zeros((4, elements)),
    )


@kernel
def evaluate(
    masks: Masks,
    choices: Choices,
    point: Floats,
    gains: Floats,
    squarings: int,
    scratch: Scratch,
    slopes: Slopes,
) -> float:
    """Return the misses at a point. `gains` holds each chosen state's gain, and -1 where none is chosen."""
    beams, elements, _ = masks.real.shape
    amplitudes, states = point[beams * elements :], slopes.states
    total = 0.0
    for beam in range(beams):
        weights, field, in_phase = slopes.weights[beam], slopes.fields[beam], 0.0
        for element in range(elements):
            phase = np.float32(point[beam * elements + element])
            cosine, sine = float(math.cos(phase)), float(math.sin(phase))
            gain, gain_slope = gains[beam, element], 0.0
            if gain < 0:
                series = choices.gain_series[choices.kind[element]]
                gain, real, imag = series[0], 1.0, 0.0
                for order in range(1, len(series) // 2 + 1):
                    real, imag = real * cosine - imag * sine, real * sine + imag * cosine
                    gain += series[2 * order - 1] * real + series[2 * order] * imag
                    gain_slope += order * (series[2 * order] * real - series[2 * order - 1] * imag)
            states[0, element], states[1, element], states[2, element], states[3, element] = (
                cosine,
                sine,
                gain,
                gain_slope,
            )
            amplitude = amplitudes[choices.group[element]]
            weights[0, element], weights[1, element] = amplitude * gain * cosine, amplitude * gain * sine
            in_phase += amplitude * masks.reach[beam, element]
        radiate(masks, beam, weights, field, scratch.rows[cost.POWER])
        own, _, _ = beam_cost(masks, beam, in_phase, squarings, scratch)
        total += own
        slopes.beams[beam, 0] = row_slopes(masks, beam, in_phase, (1 << squarings) / own, scratch)
        slopes.beams[beam, 1] = own

        count, by_power, by_real, by_imag = (
            masks.counts[beam, cost.ROWS],
            scratch.rows[cost.SLOPE],
            field[0],
            field[1],
        )
        for row in range(count):
            # Slopes that can't matter are dropped before they become denormal numbers.
            twice = np.float32(2) * by_power[row] if abs(by_power[row]) > np.float32(1e-20) else np.float32(0)
            by_real[row] *= twice
            by_imag[row] *= twice
        for element in range(elements):
            column_real, column_imag = masks.real[beam, element], masks.imag[beam, element]
            along = across = np.float32(0)
            for row in range(count):
                along += by_real[row] * column_real[row] + by_imag[row] * column_imag[row]
                across += by_imag[row] * column_real[row] - by_real[row] * column_imag[row]
            cosine, sine, gain = states[0, element], states[1, element], states[2, element]
            outward, around = along * cosine + across * sine, across * cosine - along * sine
            amplitude = amplitudes[choices.group[element]]
            slopes.point[beam * elements + element] = amplitude * (
                gain * around + states[3, element] * outward
            )
            slopes.amplitudes[beam, element] = (
                gain * outward + slopes.beams[beam, 0] * masks.reach[beam, element]
            )

    for index in range(beams * elements, len(slopes.point)):
        slopes.point[index] = 0.0
    for beam in range(beams):
        share = slopes.beams[beam, 1] = slopes.beams[beam, 1] * misses_slope(total, squarings)
        for element in range(elements):
            slopes.point[beam * elements + element] *= share
            slopes.point[beams * elements + choices.group[element]] += (
                share * slopes.amplitudes[beam, element]
            )
    return to_misses(total, squarings)


@kernel
def descend(
    masks: Masks,
    choices: Choices,
    descent: Descent,
    gains: Floats,
    squarings: int,
    scratch: Scratch,
    slopes: Slopes,
    stop: Ints,
) -> int:
    """Run a descent to its end, or until `stop` is set. Return the number of evaluations."""
    while True:
        value = evaluate(masks, choices, descent.point, gains, squarings, scratch, slopes)
        if not advance(descent, value, slopes.point) or stop[0]:
            return int(descent.numbers[lbfgs.EVALUATIONS])
