"""From weights to the field in each row, and from slopes by the field back to slopes by the weights."""

import numpy as np

from synth.search.kernels import records as at
from synth.search.kernels.jit import inner
from synth.search.kernels.records import Patterns
from synth.types import Floats

LEAST_POWER = np.float32(1e-18)
_ZERO = np.float32(0)


@inner
def radiate(
    patterns: Patterns, pattern: int, weights: Floats, summed: Floats, fields: Floats, slot: int, work: Floats
) -> None:
    """Fill fields[slot], real and imaginary, and work[POWER], from weights shaped (2, elements)."""
    response, fact = patterns.response, patterns.facts[pattern]
    columns, start = response.shape[2], np.uint64(0)
    for row in range(fact.end):
        fields[slot, 0, row] = fields[slot, 1, row] = 0
    for line in range(fact.lines):
        end = np.uint64(patterns.line_ends[pattern, line])
        for tier in range(patterns.stacking.shape[2]):
            factor, kept = patterns.stacking[pattern, line, tier], np.float32(tier > 0)
            for column in range(columns):
                element = np.uint64(tier * columns + column)
                real, imag = weights[0, element], weights[1, element]
                summed[0, column] = kept * summed[0, column] + factor.real * real - factor.imag * imag
                summed[1, column] = kept * summed[1, column] + factor.real * imag + factor.imag * real
        # Two columns at a time halve the passes over the field.
        for first in range(0, columns, 2):
            second = min(first + 1, columns - 1)
            share = np.float32(second - first)
            a, b, c, d = (
                summed[0, first],
                summed[1, first],
                share * summed[0, second],
                share * summed[1, second],
            )
            for row in range(start, end):
                x, y = response[pattern, 0, first, row], response[pattern, 1, first, row]
                u, v = response[pattern, 0, second, row], response[pattern, 1, second, row]
                fields[slot, 0, row] += a * x - b * y + c * u - d * v
                fields[slot, 1, row] += a * y + b * x + c * v + d * u
        start = end
    for row in range(fact.end):
        real, imag = fields[slot, 0, row], fields[slot, 1, row]
        work[at.POWER, row] = real * real + imag * imag + LEAST_POWER


@inner
def gather(patterns: Patterns, pattern: int, by_field: Floats, summed: Floats, by_weight: Floats) -> None:
    """The adjoint of `radiate`: fill `by_weight` from by_field[pattern]."""
    response, start = patterns.response, np.uint64(0)
    columns = response.shape[2]
    for line in range(patterns.facts[pattern].lines):
        end = np.uint64(patterns.line_ends[pattern, line])
        for column in range(columns):
            real = imag = _ZERO
            for row in range(start, end):
                x, y = response[pattern, 0, column, row], response[pattern, 1, column, row]
                real += by_field[pattern, 0, row] * x + by_field[pattern, 1, row] * y
                imag += by_field[pattern, 1, row] * x - by_field[pattern, 0, row] * y
            summed[0, column], summed[1, column] = real, imag
        for tier in range(patterns.stacking.shape[2]):
            factor, kept = patterns.stacking[pattern, line, tier], np.float32(line > 0)
            for column in range(columns):
                element, real, imag = np.uint64(tier * columns + column), summed[0, column], summed[1, column]
                by_weight[0, element] = kept * by_weight[0, element] + factor.real * real + factor.imag * imag
                by_weight[1, element] = kept * by_weight[1, element] + factor.real * imag - factor.imag * real
        start = end
