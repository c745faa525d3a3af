"""The cost of one beam's field: a soft maximum of its misses. Every optimizer minimizes this.

Each limit gives a ratio that is 1 at the limit, scaled so that 1.26 is as bad as 1 dB of sidelobe.
The cost is the sum of the ratios raised to the sharpness, 2 ** squarings. Past the knee a term grows
only as its logarithm, so a hopeless limit can't drown the others. Defaults add a weak term of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.search.jit import inlined, inner
from synth.types import Floats, Ints

# Columns of Masks.counts. A beam's rows are its cover, the guided rows, the rest, then two for each port.
COVER, GUIDED, MASKED, PORTS, ROWS = range(5)
# Rows of Masks.tables. A row's ratio is gain x relative power + offset.
LIMIT_GAIN, LIMIT_OFFSET, GUIDE_GAIN, GUIDE_OFFSET, IDEAL, FLATTEN, RMS_SHARE = TABLES = range(7)
# Rows of Masks.terms. Its first four columns are as the tables' rows, and act on the term's value.
RIPPLE, COVER_RMS, OUTSIDE_RMS, LOSS, SWR = TERMS = range(5)
SQUARINGS = 4  # a fifth column: how much sharper than the cost the term's own maximum is
# Rows of Scratch.rows, and of Scratch.terms.
POWER, SLOPE, RATIO, RAISED, GUIDE_RATIO, GUIDE_RAISED = range(6)
LEVEL, HIGH, DIP, LOW, PORT, PORT_RAISED = range(6, SCRATCH_ROWS := 12)
VALUE, SHARP_VALUE, _GUIDE_PULLS, PULL = range(4)
# Entries of Scratch.sums.
REFERENCE, ROW_PULL, GUIDE_PULL, HIGH_SUM, LOW_SUM, PORT_SUM, TAPER_PULL = range(SUMS := 7)

_GUIDE_WEIGHT = 0.03
_TAPER_WEIGHT = 3e-4  # once all else has a few dB of margin, attenuate as little as possible
_BACKSTOP_WEIGHT = 10.0  # the limit behind a default outweighs a hopeless one of the design's
_TERM_WEIGHT = 3.0  # a lobe has about this many rows near its top
_LEAST_RATIO = np.float32(0.01)
_ONE = np.float32(1)
_ZERO = np.float32(0)
LEAST_POWER = np.float32(1e-18)
# The least value whose power stays a normal number, by squarings; smaller ones are slow on some processors.
_FLOORS = (10 ** (-30 / 2.0 ** np.arange(16))).astype(np.float32)
_CEILINGS = 10 ** (280 / 2.0 ** np.arange(16))
_KNEES = 30 * 1.26 ** (2.0 ** np.arange(9))


class Masks(NamedTuple):
    """The beams' response matrices and limits, padded to one size."""

    real: Floats  # (beams, elements, rows), so that an element's column is contiguous
    imag: Floats
    counts: Ints  # (beams, 5)
    tables: Floats  # (beams, 7, rows)
    terms: Floats  # (beams, 5, 5)
    reach: Floats  # (beams, elements): each element's share of the most field toward the beam


class Scratch(NamedTuple):
    """What `beam_cost` works in, and leaves for the slopes. A pull is a slope over the sharpness."""

    rows: Floats
    terms: Floats
    sums: Floats


def scratch_for(masks: Masks) -> Scratch:
    rows = np.zeros((SCRATCH_ROWS, masks.real.shape[2]), np.float32)
    return Scratch(rows, np.zeros((PULL + 1, len(TERMS))), np.zeros(SUMS))


@inlined
def _raised(value: float, squarings: int) -> float:
    result = min(max(value, 1e-2), _CEILINGS[squarings])
    for _ in range(squarings):
        result *= result
    return result


@inlined
def _raise_all(values: Floats, count: int, top: float, squarings: int, out: Floats) -> float:
    """Store each (value / top) ** sharpness, and return their sum."""
    scale, floor = _ONE / np.float32(top), _FLOORS[squarings]
    total = _ZERO
    if squarings == 4:
        for row in range(count):
            x = max(values[row] * scale, floor)
            x *= x
            x *= x
            x *= x
            out[row] = x * x
            total += x * x
        return float(total)
    for row in range(count):
        out[row] = max(values[row] * scale, floor)
    for _ in range(squarings):
        total = _ZERO
        for row in range(count):
            out[row] *= out[row]
            total += out[row]
    return float(total)


@inlined
def _largest(values: Floats, count: int) -> float:
    """Positive floats sort as their bits do, and the integer maximum vectorizes."""
    bits = values.view(np.int32)
    top = np.int32(0)
    for row in range(count):
        top = max(top, bits[row])
    return float(np.int32(top).view(np.float32))


@inlined
def _row_ratios(
    power: Floats, gains: Floats, offsets: Floats, count: int, scale: float, out: Floats
) -> float:
    factor = np.float32(scale)
    for row in range(count):
        out[row] = max(gains[row] * (power[row] * factor) + offsets[row], _LEAST_RATIO)
    return _largest(out, count)


@inlined
def _term(value: float, gain: float, offset: float, squarings: int) -> tuple[float, float]:
    """Return a term's cost, and its pull on the value."""
    ratio = gain * value + offset
    if ratio <= _LEAST_RATIO:
        return 0.0, 0.0
    raised = _TERM_WEIGHT * _raised(ratio, squarings)
    return raised, gain * raised / ratio


@inlined
def _bent(term: float, knee: float) -> float:
    return term if term <= knee else knee * (1 + math.log(term / knee))


@inlined
def to_misses(cost: float, squarings: int) -> float:
    """Turn a sum of costs into the natural logarithm of a ratio, on which steps and tolerances are set."""
    knee = _KNEES[squarings]
    return (math.log(cost) if cost <= knee else math.log(knee) + cost / knee - 1) / (1 << squarings)


@inlined
def misses_slope(cost: float, squarings: int) -> float:
    """Return the slope of `to_misses`."""
    return 1 / (min(cost, _KNEES[squarings]) * (1 << squarings))


@inlined
def _measure_ripple(masks: Masks, beam: int, scale: float, squarings: int, scratch: Scratch) -> None:
    cover, flatten, rows = masks.counts[beam, COVER], masks.tables[beam, FLATTEN], scratch.rows
    power, levels, dips, factor = rows[POWER], rows[LEVEL], rows[DIP], np.float32(scale)
    for row in range(cover):
        level = power[row] * factor * flatten[row] + np.float32(1e-7)
        levels[row], dips[row] = level, _ONE / level
    sharper = squarings + int(masks.terms[beam, RIPPLE, SQUARINGS])
    highest, deepest = _largest(levels, cover), _largest(dips, cover)
    high_sum = scratch.sums[HIGH_SUM] = _raise_all(levels, cover, highest, sharper, rows[HIGH])
    low_sum = scratch.sums[LOW_SUM] = _raise_all(dips, cover, deepest, sharper, rows[LOW])
    softening = math.exp(math.log(high_sum * low_sum / 4) / (1 << sharper))
    scratch.terms[SHARP_VALUE, RIPPLE] = highest * deepest
    scratch.terms[VALUE, RIPPLE] = highest * deepest * softening


@inlined
def _measure_rms(masks: Masks, beam: int, scale: float, scratch: Scratch) -> None:
    cover, masked = masks.counts[beam, COVER], masks.counts[beam, MASKED]
    shares, ideal, power = masks.tables[beam, RMS_SHARE], masks.tables[beam, IDEAL], scratch.rows[POWER]
    inside = outside = _ZERO
    for row in range(cover):
        error = np.sqrt(power[row] * np.float32(scale)) - ideal[row]
        inside += shares[row] * error * error
    shares, power = shares[cover:], power[cover:]
    for row in range(masked - cover):
        outside += shares[row] * power[row]
    for kind in (VALUE, SHARP_VALUE):
        scratch.terms[kind, COVER_RMS], scratch.terms[kind, OUTSIDE_RMS] = inside, outside * scale


@inlined
def _measure_reflection(masks: Masks, beam: int, squarings: int, scratch: Scratch) -> None:
    masked, ports, rows = masks.counts[beam, MASKED], masks.counts[beam, PORTS], scratch.rows
    for port in range(ports):
        rows[PORT, port] = rows[POWER, masked + port] / rows[POWER, masked + ports + port]
    top = scratch.terms[SHARP_VALUE, SWR] = _largest(rows[PORT], ports)
    total = scratch.sums[PORT_SUM] = _raise_all(rows[PORT], ports, top, squarings, rows[PORT_RAISED])
    scratch.terms[VALUE, SWR] = top * math.exp(math.log(total / _TERM_WEIGHT) / (1 << squarings))


@inner
def beam_cost(
    masks: Masks, beam: int, in_phase: float, squarings: int, scratch: Scratch
) -> tuple[float, float, float]:
    """Return the cost of scratch.rows[POWER], the worst ratio, and the part of the cost that is no limit's.

    `in_phase` is the field that the amplitudes would give if all elements added in phase.
    """
    counts, tables, terms = masks.counts[beam], masks.tables[beam], masks.terms[beam]
    rows, values, pulls, sums = scratch.rows, scratch.terms[VALUE], scratch.terms[PULL], scratch.sums
    power, knee, masked, guided = rows[POWER], _KNEES[squarings], counts[MASKED], counts[GUIDED]
    guide_pulls = scratch.terms[_GUIDE_PULLS]
    sums[REFERENCE] = _largest(power, counts[COVER])
    scale = 1 / sums[REFERENCE]

    worst = _row_ratios(power, tables[LIMIT_GAIN], tables[LIMIT_OFFSET], masked, scale, rows[RATIO])
    row_sum = _raise_all(rows[RATIO], masked, worst, squarings, rows[RAISED])
    row_cost = _raised(worst, squarings) * row_sum
    sums[ROW_PULL] = min(row_cost, knee) / row_sum
    cost, guides, guide_top = _bent(row_cost, knee), 0.0, 0.0
    if guided:
        top = _row_ratios(power, tables[GUIDE_GAIN], tables[GUIDE_OFFSET], guided, scale, rows[GUIDE_RATIO])
        guide_top = _raised(top, squarings)
        guides = guide_top * _raise_all(rows[GUIDE_RATIO], guided, top, squarings, rows[GUIDE_RAISED])

    values[LOSS] = scratch.terms[SHARP_VALUE, LOSS] = in_phase * in_phase * scale
    if terms[RIPPLE, LIMIT_GAIN]:
        _measure_ripple(masks, beam, scale, squarings, scratch)
    if terms[COVER_RMS, LIMIT_GAIN] or terms[OUTSIDE_RMS, LIMIT_GAIN]:
        _measure_rms(masks, beam, scale, scratch)
    if counts[PORTS]:
        _measure_reflection(masks, beam, squarings, scratch)
    for term in range(len(values)):
        pulls[term] = guide_pulls[term] = 0.0
        if terms[term, LIMIT_GAIN]:
            gain, offset, weight = terms[term, LIMIT_GAIN], terms[term, LIMIT_OFFSET], 1.0
            if terms[term, GUIDE_GAIN]:
                raised, guide_pulls[term] = _term(
                    values[term], terms[term, GUIDE_GAIN], terms[term, GUIDE_OFFSET], squarings
                )
                guides, weight = guides + raised, _BACKSTOP_WEIGHT
            raised, pull = _term(values[term], gain, offset, squarings)
            cost += weight * _bent(raised, knee)
            pulls[term] = weight * pull * knee / max(raised, knee)
            worst = max(worst, gain * scratch.terms[SHARP_VALUE, term] + offset)

    guide_pull = _GUIDE_WEIGHT / (1 + guides)
    sums[GUIDE_PULL] = guide_pull * guide_top
    for term in range(len(values)):
        pulls[term] += guide_pull * guide_pulls[term]
    taper_cost = _TAPER_WEIGHT / (in_phase * in_phase + 1e-6)
    sums[TAPER_PULL] = -2 * in_phase * taper_cost / (in_phase * in_phase + 1e-6) / (1 << squarings)
    rest = taper_cost + _GUIDE_WEIGHT * (math.log(1 + guides) if guides > 1e-4 else guides)
    return cost + rest, worst, rest


@inner
def radiate(masks: Masks, beam: int, weights: Floats, field: Floats, power: Floats) -> None:
    """Fill `field` (real and imaginary rows) and `power` from weights, shape (2, elements)."""
    count, elements = masks.counts[beam, ROWS], weights.shape[1]
    real, imag = field[0], field[1]
    for row in range(count):
        real[row] = imag[row] = 0
    for first in range(0, elements, 2):
        second = min(first + 1, elements - 1)
        share = np.float32(second - first)
        a, b, c, d = (
            weights[0, first],
            weights[1, first],
            share * weights[0, second],
            share * weights[1, second],
        )
        p, q, r, s = (
            masks.real[beam, first],
            masks.imag[beam, first],
            masks.real[beam, second],
            masks.imag[beam, second],
        )
        for row in range(count):
            x, y, u, v = p[row], q[row], r[row], s[row]
            real[row] += a * x - b * y + c * u - d * v
            imag[row] += a * y + b * x + c * v + d * u
    for row in range(count):
        power[row] = real[row] * real[row] + imag[row] * imag[row] + LEAST_POWER
