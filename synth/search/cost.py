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
# Rows of Masks.terms, and its columns. A term's ratio is gain x value + offset.
RIPPLE, COVER_RMS, OUTSIDE_RMS, LOSS, SWR = TERMS = range(5)
KIND, GAIN, OFFSET, SQUARINGS = range(4)
UNUSED, LIMIT, GUIDE = range(3)
# Rows of the scratch array.
POWER, SLOPE, _RATIO, _RAISED, _GUIDE_RATIO, _GUIDE_RAISED, _LEVEL, _HIGH, _DIP, _LOW, _PORT, _PORT_RAISED = (
    SCRATCH
) = range(12)

_GUIDE_WEIGHT = 0.03
_TERM_WEIGHT = 3.0  # a lobe has about this many rows near its top
_LEAST_RATIO = np.float32(0.01)
_ONE = np.float32(1)
_ZERO = np.float32(0)
_TINY = np.float32(1e-18)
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
    terms: Floats  # (beams, 5, 4)
    reach: Floats  # (beams, elements): the most field that a unit amplitude can send toward the beam


class Scratch(NamedTuple):
    rows: Floats  # (12, rows)
    terms: Floats  # (2, 5): each term's value, and the cost's slope by it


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
def _row_ratios(power: Floats, gains: Floats, offsets: Floats, count: int, scale: float, out: Floats) -> float:
    factor = np.float32(scale)
    for row in range(count):
        out[row] = max(gains[row] * (power[row] * factor) + offsets[row], _LEAST_RATIO)
    return _largest(out, count)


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


@inner
def beam_cost(
    masks: Masks, beam: int, in_phase: float, squarings: int, scratch: Scratch, with_slopes: bool
) -> tuple[float, float, float]:
    """Return the cost of the powers in the scratch array, the worst ratio, and the defaults' part of the cost.

    `with_slopes` leaves the slope of log(cost) by each row's power in scratch.rows[SLOPE], and that by
    `in_phase` in scratch.terms[1, LOSS].
    """
    counts, tables, terms = masks.counts[beam], masks.tables[beam], masks.terms[beam]
    rows, values, pulls = scratch.rows, scratch.terms[0], scratch.terms[1]
    cover, guided, masked, ports = counts[COVER], counts[GUIDED], counts[MASKED], counts[PORTS]
    power, knee = rows[POWER], _KNEES[squarings]
    reference = _largest(power, cover)
    scale = np.float32(1 / reference)

    worst = _row_ratios(power, tables[LIMIT_GAIN], tables[LIMIT_OFFSET], masked, scale, rows[_RATIO])
    row_sum = _raise_all(rows[_RATIO], masked, worst, squarings, rows[_RAISED])
    row_cost = _raised(worst, squarings) * row_sum
    cost, guides, guide_top = _bent(row_cost, knee), 0.0, 0.0
    if guided:
        top = _row_ratios(power, tables[GUIDE_GAIN], tables[GUIDE_OFFSET], guided, scale, rows[_GUIDE_RATIO])
        guide_top = _raised(top, squarings)
        guides = guide_top * _raise_all(rows[_GUIDE_RATIO], guided, top, squarings, rows[_GUIDE_RAISED])

    high_sum = low_sum = port_sum = spread = port_top = 1.0
    if terms[RIPPLE, KIND]:
        flatten, levels, dips = tables[FLATTEN], rows[_LEVEL], rows[_DIP]
        for row in range(cover):
            level = power[row] * scale * flatten[row] + np.float32(1e-7)
            levels[row], dips[row] = level, _ONE / level
        sharper = squarings + int(terms[RIPPLE, SQUARINGS])
        highest, deepest = _largest(levels, cover), _largest(dips, cover)
        high_sum = _raise_all(levels, cover, highest, sharper, rows[_HIGH])
        low_sum = _raise_all(dips, cover, deepest, sharper, rows[_LOW])
        spread = highest * deepest
        values[RIPPLE] = spread * math.exp(math.log(high_sum * low_sum / 4) / (1 << sharper))
    shares, ideal = tables[RMS_SHARE], tables[IDEAL]
    if terms[COVER_RMS, KIND]:
        total = _ZERO
        for row in range(cover):
            error = np.sqrt(power[row] * scale) - ideal[row]
            total += shares[row] * error * error
        values[COVER_RMS] = total
    if terms[OUTSIDE_RMS, KIND]:
        total, outside_shares, outside = _ZERO, shares[cover:], power[cover:]
        for row in range(masked - cover):
            total += outside_shares[row] * outside[row]
        values[OUTSIDE_RMS] = total * scale
    values[LOSS] = in_phase * in_phase * scale
    if ports:
        reflected, incident = power[masked:], power[masked + ports :]
        for port in range(ports):
            rows[_PORT, port] = reflected[port] / incident[port]
        port_top = _largest(rows[_PORT], ports)
        port_sum = _raise_all(rows[_PORT], ports, port_top, squarings, rows[_PORT_RAISED])
        values[SWR] = port_top * math.exp(math.log(port_sum / _TERM_WEIGHT) / (1 << squarings))

    for term in range(SWR + 1):
        pulls[term] = 0.0
        if terms[term, KIND]:
            gain, offset = terms[term, GAIN], terms[term, OFFSET]
            ratio = gain * values[term] + offset
            raised = _TERM_WEIGHT * _raised(ratio, squarings)
            pulls[term] = gain * raised / ratio if ratio > 1e-2 else 0.0
            if terms[term, KIND] == GUIDE:
                guides += raised
                continue
            cost += _bent(raised, knee)
            pulls[term] *= knee / max(raised, knee)
            sharp = spread if term == RIPPLE else port_top if term == SWR else values[term]
            worst = max(worst, gain * sharp + offset)
    guide_cost = _GUIDE_WEIGHT * (math.log(1 + guides) if guides > 1e-4 else guides)
    cost += guide_cost
    if not with_slopes:
        return cost, worst, guide_cost

    unit = (1 << squarings) / cost
    guide_unit = unit * _GUIDE_WEIGHT / (1 + guides)
    for term in range(SWR + 1):
        pulls[term] *= guide_unit if terms[term, KIND] == GUIDE else unit
    slopes = rows[SLOPE]
    factor = np.float32(unit * min(row_cost, knee) / row_sum * scale)
    for row in range(masked):
        slopes[row] = factor * rows[_RAISED, row] / rows[_RATIO, row] * tables[LIMIT_GAIN, row]
    factor = np.float32(guide_unit * guide_top * scale)
    for row in range(guided):
        slopes[row] += factor * rows[_GUIDE_RAISED, row] / rows[_GUIDE_RATIO, row] * tables[GUIDE_GAIN, row]
    if terms[COVER_RMS, KIND]:
        factor = np.float32(pulls[COVER_RMS] * scale)
        for row in range(cover):
            slopes[row] += factor * shares[row] * (_ONE - ideal[row] / np.sqrt(power[row] * scale))
    if terms[OUTSIDE_RMS, KIND]:
        factor, outside_slopes, outside_shares = np.float32(pulls[OUTSIDE_RMS] * scale), slopes[cover:], shares[cover:]
        for row in range(masked - cover):
            outside_slopes[row] += factor * outside_shares[row]
    if terms[RIPPLE, KIND]:
        up = np.float32(pulls[RIPPLE] * values[RIPPLE] * scale / high_sum)
        down = np.float32(pulls[RIPPLE] * values[RIPPLE] * scale / low_sum)
        for row in range(cover):
            slopes[row] += (up * rows[_HIGH, row] - down * rows[_LOW, row]) * rows[_DIP, row] * tables[FLATTEN, row]
    # All of the above is relative to the reference, which is itself the power of one row.
    total = _ZERO
    for row in range(masked):
        total += slopes[row] * power[row]
    for row in range(cover):
        if power[row] == reference:
            slopes[row] -= (total + pulls[LOSS] * values[LOSS]) * scale
            break
    pulls[LOSS] *= 2 * in_phase * scale
    for port in range(ports):
        pull = pulls[SWR] * values[SWR] * rows[_PORT_RAISED, port] / port_sum
        slopes[masked + port] = pull / power[masked + port]
        slopes[masked + ports + port] = -pull / power[masked + ports + port]
    return cost, worst, guide_cost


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
        a, b, c, d = weights[0, first], weights[1, first], share * weights[0, second], share * weights[1, second]
        p, q, r, s = masks.real[beam, first], masks.imag[beam, first], masks.real[beam, second], masks.imag[beam, second]
        for row in range(count):
            x, y, u, v = p[row], q[row], r[row], s[row]
            real[row] += a * x - b * y + c * u - d * v
            imag[row] += a * y + b * x + c * v + d * u
    for row in range(count):
        power[row] = real[row] * real[row] + imag[row] * imag[row] + _TINY
