"""The cost of one pattern: a soft maximum of its misses. Every optimizer minimizes the sum of these.

Each limit gives a ratio that is 1 at the limit, scaled so that 1.26 is as bad as 1 dB of sidelobe.
The cost is the sum of the ratios raised to the sharpness, 2 ** log2_p. Past the knee a term grows
only as its logarithm, so a hopeless limit can't drown the others. Soft targets and power add weak terms.
"""

import math

import numpy as np

from synth.search.kernels import records as at
from synth.search.kernels.jit import inner
from synth.search.kernels.records import Record, Records
from synth.types import Floats

_SOFT_WEIGHT = 0.03  # so that a soft target gives way to any limit
_TERM_WEIGHT = 3.0  # a lobe has about this many rows near its top
_LEAST_RATIO = np.float32(0.01)
_ONE = np.float32(1)
_ZERO = np.float32(0)
# The least value whose power stays a normal number, by log2_p; smaller ones are slow on some processors.
_FLOORS = (10 ** (-30 / 2.0 ** np.arange(16))).astype(np.float32)
_CEILINGS = 10 ** (280 / 2.0 ** np.arange(16))
_KNEES = 30 * 1.26 ** (2.0 ** np.arange(9))


@inner
def _raised(value: float, log2_p: int) -> float:
    result = min(max(value, 1e-2), _CEILINGS[log2_p])
    for _ in range(log2_p):
        result *= result
    return result


@inner
def _raise_all(work: Floats, source: int, target: int, count: int, top: float, log2_p: int) -> float:
    """Store each (value / top) ** sharpness of one plane in another, and return their sum."""
    scale, floor, total = _ONE / np.float32(top), _FLOORS[log2_p], _ZERO
    # No x is above 1, so a 1 here skips that squaring, with no branch in the loop.
    second, third, fourth = np.float32(log2_p < 2), np.float32(log2_p < 3), np.float32(log2_p < 4)
    for row in range(count):
        x = max(work[source, row] * scale, floor)
        x *= x
        x *= max(x, second)
        x *= max(x, third)
        x *= max(x, fourth)
        work[target, row] = x
        total += x
    for _ in range(log2_p - 4):
        total = _ZERO
        for row in range(count):
            work[target, row] *= work[target, row]
            total += work[target, row]
    return float(total)


@inner
def _largest(work: Floats, plane: int, start: int, end: int) -> float:
    """Positive floats sort as their bits do, and the integer maximum vectorizes."""
    top = np.int32(0)
    for row in range(np.uint64(start), np.uint64(end)):
        top = max(top, np.float32(work[plane, row]).view(np.int32))
    return float(np.int32(top).view(np.float32))


@inner
def _term(value: float, gain: float, offset: float, log2_p: int) -> tuple[float, float]:
    """Return a term's cost, and its slope over the sharpness."""
    ratio = gain * value + offset
    if ratio <= _LEAST_RATIO:
        return 0.0, 0.0
    raised = _TERM_WEIGHT * _raised(ratio, log2_p)
    return raised, gain * raised / ratio


@inner
def _past_knee(cost: float, knee: float) -> float:
    return cost if cost <= knee else knee * (1 + math.log(cost / knee))


@inner
def soft_miss(cost: float, log2_p: int) -> float:
    """Turn a sum of costs into the natural logarithm of a ratio, on which steps and tolerances are set."""
    knee = _KNEES[log2_p]
    return (math.log(cost) if cost <= knee else math.log(knee) + cost / knee - 1) / (1 << log2_p)


@inner
def soft_miss_slope(cost: float, log2_p: int) -> float:
    return 1 / (min(cost, _KNEES[log2_p]) * (1 << log2_p))


@inner
def pattern_cost(
    fact: Record,
    rows: Floats,
    terms: Records,
    pattern: int,
    in_phase: float,
    aim_real: float,
    log2_p: int,
    work: Floats,
    states: Records,
    sums: Record,
) -> tuple[float, float, float]:
    """Return the cost of work[POWER], the worst ratio, and the part of the cost that is no limit's.

    `in_phase` is the field that the amplitudes would give if all elements added in phase, and `aim_real`
    the real part of the field in row 0.
    """
    covered, knee = fact.reference_end, _KNEES[log2_p]
    sums.reference = _largest(work, at.POWER, 0, covered)
    scale = 1 / sums.reference
    factor = np.float32(scale)

    worst = cost = soft_total = soft_top = 0.0
    for is_soft in range(2 if fact.soft_end else 1):
        count = fact.soft_end if is_soft else fact.mask_end
        gains, ratios = at.LIMIT_GAIN + 2 * is_soft, at.RATIO + 2 * is_soft
        for row in range(count):
            ratio = rows[pattern, gains, row] * (work[at.POWER, row] * factor) + rows[pattern, gains + 1, row]
            work[ratios, row] = max(ratio, _LEAST_RATIO)
        top = _largest(work, ratios, 0, count)
        total, top_cost = _raise_all(work, ratios, ratios + 1, count, top, log2_p), _raised(top, log2_p)
        if is_soft:
            soft_total, soft_top = top_cost * total, top_cost
        else:
            worst, cost = top, _past_knee(top_cost * total, knee)
            sums.row_slope = min(top_cost * total, knee) / total

    states[at.LOSS].value = states[at.LOSS].sharp_value = in_phase * in_phase * scale
    states[at.EIRP_LOSS].value = states[at.EIRP_LOSS].sharp_value = scale
    if terms[pattern, at.RIPPLE].weight or terms[pattern, at.EDGE].weight:
        for row in range(covered):
            level = work[at.POWER, row] * factor * rows[pattern, at.FLATTEN, row] + np.float32(1e-9)
            work[at.LEVEL, row], work[at.DIP, row] = level, _ONE / level
        sharper = log2_p + max(terms[pattern, at.RIPPLE].more_log2_p, terms[pattern, at.EDGE].more_log2_p)
        spread = 1.0
        for plane in range(at.LEVEL, at.LOW, 2):
            top = _largest(work, plane, 0, covered)
            sums.high, sums.low = sums.low, _raise_all(work, plane, plane + 1, covered, top, sharper)
            spread *= top
        # The weakest point is the one figure of the cover that does not depend on the reference.
        states[at.EDGE].sharp_value = top * scale
        states[at.EDGE].value = top * scale * math.exp(math.log(sums.low / 2) / (1 << sharper))
        states[at.RIPPLE].sharp_value = spread
        states[at.RIPPLE].value = spread * math.exp(math.log(sums.high * sums.low / 4) / (1 << sharper))
    if terms[pattern, at.COVER_RMS].weight or terms[pattern, at.OUTSIDE_RMS].weight:
        inside = outside = _ZERO
        for row in range(covered):
            error = np.sqrt(work[at.POWER, row] * factor) - rows[pattern, at.IDEAL, row]
            inside += rows[pattern, at.RMS_SHARE, row] * error * error
        for row in range(np.uint64(covered), np.uint64(fact.mask_end)):
            outside += rows[pattern, at.RMS_SHARE, row] * work[at.POWER, row]
        states[at.COVER_RMS].value = states[at.COVER_RMS].sharp_value = inside
        states[at.OUTSIDE_RMS].value = states[at.OUTSIDE_RMS].sharp_value = outside * scale
    if terms[pattern, at.SWR].weight:
        ports, top = (fact.end - fact.mask_end) // 2, 1e-9
        for port in range(ports):
            work[at.PORT, port] = (
                work[at.POWER, fact.mask_end + port] / work[at.POWER, fact.end - ports + port]
            )
            top = max(top, work[at.PORT, port])
        sums.ports = _raise_all(work, at.PORT, at.PORT_RAISED, ports, top, log2_p)
        states[at.SWR].sharp_value = top
        states[at.SWR].value = top * math.exp(math.log(sums.ports / _TERM_WEIGHT) / (1 << log2_p))
    if terms[pattern, at.IMBALANCE].weight:
        for half in range(2):
            top = _largest(work, at.POWER, half * fact.half_end, covered if half else fact.half_end)
            sums.first_half, sums.second_half = sums.second_half, top
        imbalance = sums.reference / min(sums.first_half, sums.second_half)
        states[at.IMBALANCE].value = states[at.IMBALANCE].sharp_value = imbalance
    if terms[pattern, at.PHASE].weight:
        # The chord of the phase, squared: near its square, and with no seam.
        chord = 2 - 2 * aim_real / math.sqrt(work[at.POWER, 0])
        states[at.PHASE].value = states[at.PHASE].sharp_value = chord

    for index in range(len(states)):
        term, state = terms[pattern, index], states[index]
        state.slope = state.soft_slope = 0.0
        if term.weight:
            raised, slope = _term(state.value, term.limit_gain, term.limit_offset, log2_p)
            cost += term.weight * _past_knee(raised, knee)
            state.slope = term.weight * slope * knee / max(raised, knee)
            worst = max(worst, term.limit_gain * state.sharp_value + term.limit_offset)
            if term.soft_gain:
                raised, slope = _term(state.value, term.soft_gain, term.soft_offset, log2_p)
                soft_total, state.soft_slope = soft_total + raised, slope

    soft_slope = _SOFT_WEIGHT / (1 + soft_total)
    sums.soft_slope = soft_slope * soft_top
    for index in range(len(states)):
        states[index].slope += soft_slope * states[index].soft_slope
    states[at.EIRP_LOSS].slope += fact.power_weight / (1 << log2_p)
    rest = fact.power_weight * scale + _SOFT_WEIGHT * (
        math.log(1 + soft_total) if soft_total > 1e-4 else soft_total
    )
    return cost + rest, worst, rest
