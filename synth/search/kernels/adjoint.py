"""How a pattern's cost changes with the field in each row."""

import math

import numpy as np

from synth.search.kernels import records as at
from synth.search.kernels.jit import inner
from synth.search.kernels.records import Record, Records
from synth.types import Floats


@inner
def field_gradient(
    fact: Record,
    rows: Floats,
    pattern: int,
    in_phase: float,
    unit: float,
    work: Floats,
    states: Records,
    sums: Record,
    fields: Floats,
) -> float:
    """From what `pattern_cost` left, replace fields[pattern] by the slopes, and return that by `in_phase`.

    With `unit` as the sharpness over the cost, these are slopes of the cost's logarithm.
    """
    covered, masked, scale = fact.reference_end, fact.mask_end, 1 / sums.reference
    for row in range(fact.end):
        work[at.SLOPE, row] = 0
    for is_soft in range(2):
        factor = np.float32(unit * scale * (sums.soft_slope if is_soft else sums.row_slope))
        gains, ratios = at.LIMIT_GAIN + 2 * is_soft, at.RATIO + 2 * is_soft
        for row in range(fact.soft_end if is_soft else masked):
            work[at.SLOPE, row] += (
                factor * work[ratios + 1, row] / work[ratios, row] * rows[pattern, gains, row]
            )
    inside, outside = unit * scale * states[at.COVER_RMS].slope, unit * scale * states[at.OUTSIDE_RMS].slope
    if inside or outside:
        for row in range(masked):
            error = 1 - rows[pattern, at.IDEAL, row] / np.sqrt(work[at.POWER, row] * np.float32(scale))
            work[at.SLOPE, row] += (
                (inside if row < covered else outside) * rows[pattern, at.RMS_SHARE, row] * error
            )
    by_edge = states[at.EDGE].slope * states[at.EDGE].value
    if states[at.RIPPLE].slope or by_edge:
        slope = unit * scale * states[at.RIPPLE].slope * states[at.RIPPLE].value
        up, down = np.float32(slope / sums.high), np.float32((slope + unit * scale * by_edge) / sums.low)
        for row in range(covered):
            by_level = (up * work[at.HIGH, row] - down * work[at.LOW, row]) * work[at.DIP, row]
            work[at.SLOPE, row] += by_level * rows[pattern, at.FLATTEN, row]

    # All of the above is relative to the reference, which is itself the power of one row.
    total = np.float32(0)
    for row in range(masked):
        total += work[at.SLOPE, row] * work[at.POWER, row]
    losses = states[at.LOSS].slope * states[at.LOSS].value + states[at.EIRP_LOSS].slope * scale + by_edge
    by_imbalance = unit * states[at.IMBALANCE].slope * states[at.IMBALANCE].value
    by_reference, lower_peak = (
        (by_imbalance - total - unit * losses) * scale,
        min(sums.first_half, sums.second_half),
    )
    for row in range(covered):
        if work[at.POWER, row] == sums.reference and by_reference:
            work[at.SLOPE, row], by_reference = work[at.SLOPE, row] + by_reference, 0.0
        elif work[at.POWER, row] == lower_peak and by_imbalance:
            work[at.SLOPE, row], by_imbalance = work[at.SLOPE, row] - by_imbalance / lower_peak, 0.0
    ports = (fact.end - masked) // 2
    for port in range(ports):
        slope = unit * states[at.SWR].slope * states[at.SWR].value * work[at.PORT_RAISED, port] / sums.ports
        work[at.SLOPE, masked + port] = slope / work[at.POWER, masked + port]
        work[at.SLOPE, masked + ports + port] = -slope / work[at.POWER, masked + ports + port]

    real, imag, power = fields[pattern, 0, 0], fields[pattern, 1, 0], work[at.POWER, 0]
    for row in range(fact.end):
        # Gradients that can't matter are dropped before they become denormal numbers.
        slope32 = work[at.SLOPE, row]
        twice = np.float32(2) * slope32 if abs(slope32) > np.float32(1e-20) else np.float32(0)
        fields[pattern, 0, row] *= twice
        fields[pattern, 1, row] *= twice
    by_turn = 2 * unit * states[at.PHASE].slope * imag / (power * math.sqrt(power))
    fields[pattern, 0, 0] -= by_turn * imag
    fields[pattern, 1, 0] += by_turn * real
    return float(unit * 2 * in_phase * scale * states[at.LOSS].slope)
