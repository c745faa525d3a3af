"""How a beam's cost changes with the power of each row."""

import numpy as np

from synth.search import cost
from synth.search.cost import Masks, Scratch
from synth.search.jit import inner


@inner
def row_slopes(masks: Masks, beam: int, in_phase: float, unit: float, scratch: Scratch) -> float:
    """From what `beam_cost` left, fill scratch.rows[SLOPE], and return the slope by `in_phase`.

    With `unit` as the sharpness over the cost, these are slopes of the cost's logarithm.
    """
    counts, tables, rows, sums = masks.counts[beam], masks.tables[beam], scratch.rows, scratch.sums
    values, pulls = scratch.terms[cost.VALUE], scratch.terms[cost.PULL]
    cover, masked, ports = counts[cost.COVER], counts[cost.MASKED], counts[cost.PORTS]
    power, slopes, scale = rows[cost.POWER], rows[cost.SLOPE], 1 / sums[cost.REFERENCE]

    factor, gains = np.float32(unit * scale * sums[cost.ROW_PULL]), tables[cost.LIMIT_GAIN]
    for row in range(masked):
        slopes[row] = factor * rows[cost.RAISED, row] / rows[cost.RATIO, row] * gains[row]
    factor, gains = np.float32(unit * scale * sums[cost.GUIDE_PULL]), tables[cost.GUIDE_GAIN]
    for row in range(counts[cost.GUIDED]):
        slopes[row] += factor * rows[cost.GUIDE_RAISED, row] / rows[cost.GUIDE_RATIO, row] * gains[row]
    if pulls[cost.COVER_RMS] or pulls[cost.OUTSIDE_RMS]:
        inside, outside = unit * scale * pulls[cost.COVER_RMS], unit * scale * pulls[cost.OUTSIDE_RMS]
        shares, ideal = tables[cost.RMS_SHARE], tables[cost.IDEAL]
        for row in range(cover):
            slopes[row] += inside * shares[row] * (1 - ideal[row] / np.sqrt(power[row] * scale))
        for row in range(cover, masked):
            slopes[row] += outside * shares[row]
    if pulls[cost.RIPPLE]:
        pull = unit * scale * pulls[cost.RIPPLE] * values[cost.RIPPLE]
        up, down = np.float32(pull / sums[cost.HIGH_SUM]), np.float32(pull / sums[cost.LOW_SUM])
        for row in range(cover):
            by_level = (up * rows[cost.HIGH, row] - down * rows[cost.LOW, row]) * rows[cost.DIP, row]
            slopes[row] += by_level * tables[cost.FLATTEN, row]

    # All of the above is relative to the reference, which is itself the power of one row.
    total = np.float32(0)
    for row in range(masked):
        total += slopes[row] * power[row]
    for row in range(cover):
        if power[row] == sums[cost.REFERENCE]:
            slopes[row] -= (total + unit * pulls[cost.LOSS] * values[cost.LOSS]) * scale
            break
    for port in range(ports):
        pull = unit * pulls[cost.SWR] * values[cost.SWR] * rows[cost.PORT_RAISED, port] / sums[cost.PORT_SUM]
        slopes[masked + port] = pull / power[masked + port]
        slopes[masked + ports + port] = -pull / power[masked + ports + port]
    return float(unit * (2 * in_phase * scale * pulls[cost.LOSS] + sums[cost.TAPER_PULL]))
