"""The arrays that kernels read and write. This module does not need the compiler."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from synth.types import Complexes, Floats, Ints

Records = NDArray[np.void]
Record = Any

# A pattern's rows come in this order, and each of these fields is where one group ends.
PATTERN = np.dtype(
    [
        ("half_end", np.int64),  # the first half of the reference rows, for a beam with two peaks
        ("reference_end", np.int64),  # the highest of these is 0 dB
        ("soft_end", np.int64),  # rows up to here may have a soft target
        ("mask_end", np.int64),  # and up to here a limit
        ("end", np.int64),  # the reflected wave at each port, and then the incident one
        ("lines", np.int64),
        ("beam", np.int64),  # whose codes it is a pattern of
        ("frequency", np.int64),
        ("power_weight", np.float64),  # the cost of the EIRP loss, as a ratio of powers
    ]
)

# Planes of Patterns.rows. A row's ratio is gain x power + offset, with the power relative to the reference.
LIMIT_GAIN, LIMIT_OFFSET, SOFT_GAIN, SOFT_OFFSET, IDEAL, FLATTEN, RMS_SHARE = ROW_PLANES = range(7)

# Figures that are no level of one row. Each has a value as a power, and ratios as a row has.
TERMS = (
    "ripple_db",
    "cover_rms",
    "outside_rms",
    "loss_db",
    "eirp_loss_db",
    "swr",
    "imbalance_db",
    "phase_error",
    "edge_loss_db",
)
RIPPLE, COVER_RMS, OUTSIDE_RMS, LOSS, EIRP_LOSS, SWR, IMBALANCE, PHASE, EDGE = range(len(TERMS))
TERM = np.dtype(
    [
        ("limit_gain", np.float64),
        ("limit_offset", np.float64),
        ("soft_gain", np.float64),
        ("soft_offset", np.float64),
        ("weight", np.float64),  # of the limit's cost; 0 where the term is not used
        ("more_log2_p", np.int64),  # how much sharper than the cost the term's own maximum is
    ]
)


class Patterns(NamedTuple):
    """Each pattern's response and mask, padded to one size.

    An element in cell `tier * columns + column` has the response `illumination * stacking[line, tier] *
    response[column, row]` in a row of a line. On a lattice, a tier is a row of elements, and a line is a run
    of directions of one elevation. Any other array has one tier and one line.
    """

    facts: Records  # (patterns,) of PATTERN
    response: Floats  # (patterns, 2, columns, rows): real and imaginary parts
    stacking: Complexes  # (patterns, lines, tiers)
    line_ends: Ints  # (patterns, lines)
    rows: Floats  # (patterns, planes, rows)
    terms: Records  # (patterns, terms) of TERM
    cells: Ints  # (patterns, elements)
    illumination: Complexes  # (patterns, elements)
    magnitudes: Floats  # (patterns, elements): each element's share of the most field toward the beam


ELEMENT = np.dtype(
    [
        ("kind", np.int64),  # elements of one kind have the same states
        ("state_count", np.int64),
        ("longest_step", np.int64),  # of a move, in states. A delay line must not jump a whole turn
        ("group", np.int64),  # mirrored elements share an amplitude
        ("partner", np.int64),  # the other element of the group, or the element itself
    ]
)


class Choices(NamedTuple):
    """What the hardware lets the search choose. A state's *index* is its place in order of phase."""

    elements: Records  # (elements,) of ELEMENT
    states: Complexes  # (frequencies, kinds, most states)
    # A smooth stand-in for the states: at phase x, exp(j x rate) times this Fourier series in x.
    series: Complexes  # (frequencies, kinds, harmonics from -n to n)
    rates: Floats  # (frequencies,)
    wraps: bool  # false for delay lines, where a whole turn more is another state
    attenuator_errors: Complexes  # (elements, steps of ERROR_STEP_DB)
    least_amplitude: float  # 0 where amplitudes are fixed
    step_ratio: float  # between neighbouring attenuator steps, or 1
    range_weight: float  # the cost of 1 / amplitude, for each element


ERROR_STEP_DB = 0.125

# Planes of Scratch.rows.
POWER, SLOPE, RATIO, RAISED, SOFT_RATIO, SOFT_RAISED, LEVEL, HIGH, DIP, LOW, PORT, PORT_RAISED = (
    SCRATCH_PLANES
) = range(12)
TERM_STATE = np.dtype(
    [
        ("value", np.float64),  # with its maxima softened
        ("sharp_value", np.float64),
        ("slope", np.float64),  # of the cost by the value, over the sharpness
        ("soft_slope", np.float64),
    ]
)
SUMS = np.dtype(
    [
        (name, np.float64)
        for name in (
            "reference",
            "row_slope",
            "soft_slope",
            "high",
            "low",
            "ports",
            "first_half",
            "second_half",
        )
    ]
)


class Scratch(NamedTuple):
    """What `pattern_cost` works in, and leaves for the slopes."""

    rows: Floats  # (planes, rows)
    terms: Records  # (terms,) of TERM_STATE
    sums: Records  # (1,) of SUMS
    weights: Floats  # (2, cells), and 0 where no element stands
    by_weight: Floats  # (2, cells)
    line_weights: Floats  # (2, columns): a line's tiers, summed


def scratch_for(patterns: Patterns) -> Scratch:
    _, _, columns, rows = patterns.response.shape
    cells = columns * patterns.stacking.shape[2]
    return Scratch(
        np.zeros((len(SCRATCH_PLANES), rows), np.float32),
        np.zeros(len(TERMS), TERM_STATE),
        np.zeros(1, SUMS),
        np.zeros((2, cells), np.float32),
        np.zeros((2, cells), np.float32),
        np.zeros((2, columns), np.float32),
    )
