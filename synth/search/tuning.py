"""The search's tuned numbers, each with its reason.

`python benchmarks/tuning.py NAME VALUE...` runs a set of designs with one of them changed, and
`python benchmarks/tuning.py` alone checks the model of work against the clock.
"""

# --- What the cost weighs. A limit at its edge weighs about 3, and a default 0.09.

# The cost of a beam's EIRP loss, when that is as its plan expects. Less leaves power unspent on plain
# designs, and more lets their defaults slip.
POWER_WEIGHT = 0.08
# The cost, for each beam, of the mean of 1 / amplitude. It lifts near-zero amplitudes for under 0.1 dB.
RANGE_WEIGHT = 0.004
# The limit behind a default must outweigh a hopeless one of the design's.
FALLBACK_LIMIT_WEIGHT = 10.0
# Margin on limits is preferred to power up to here, since the last digits of a real array differ.
WANTED_MARGIN_DB = 0.3

# --- Where the search looks.

# Between rows this close, a lobe's top is missed by 0.2 dB at most. Refining adds rows on the true peaks.
CUT_ROWS_PER_LOBE = 7
# Lobes beside an edge or in a null are narrower than the rest, and get this many times the rows.
CROWDING = 2.5
# Over the sky, the most of these that keeps a pattern's matrix within SKY_ENTRIES.
SKY_ROWS_PER_LOBE = (2.5, 4.0)
SKY_ENTRIES = 6e6
# The lobes that may pass between the tones that an attempt starts with. Refining adds the worst others.
LOBES_BETWEEN_TONES = 1.1

# --- One attempt.

# The ways to begin once there is a best table to build on, and how often each is taken.
BEGINNINGS = {"afresh": 0.5, "one beam afresh": 0.18, "dive again": 0.18, "anneal again": 0.14}
# Moves for each element of each beam, at 16 states. Coarser shifters get more, and so do later attempts.
ANNEALING_SWEEPS = 120
# The range of the share of uphill moves taken at first, and the factor by which it then falls.
HEAT, COOLING = (0.015, 0.12), 7
# One of these is drawn for each walk. A softer maximum lets it travel, and a sharper one ends lower.
ANNEALING_LOG2_P = (2, 3, 4)
# How often an amplitude is moved, against the phases of one beam.
AMPLITUDE_MOVES = 0.8
# A table that trails the best by more is not worth finer work.
NEAR_DB = 0.5
# Searches for one beam alone, on amplitudes that are kept.
RETRIES = 3
MOST_DESCENT_WORK = 4e9
MOST_ANNEALING_WORK = 0.5e9

# --- When to stop, in units of work.

# With every limit and default met; with only defaults short; and with limits missed.
MET_WORK, SHORT_WORK, MISSED_WORK = 0.05e9, 0.8e9, 30e9
# A search has stalled when it has gained less than GAIN_DB for as much work as it took to get there, and
# for PATIENCE_WORK. Past CLOSE_DB of miss the patience falls with the square, down to SHORT_WORK.
GAIN_DB, PATIENCE_WORK, CLOSE_DB = 0.03, 4.5e9, 0.8
# Only a miss this small gets all of MISSED_WORK. Larger ones get less with the square, down to PATIENCE_WORK.
VERY_CLOSE_DB = 0.1
# Amplitudes that common attenuators reach are tried first.
ATTENUATOR_RANGE_DB = 30.0
# A main lobe that is not written is widened by these factors, where that may meet a missed limit.
WIDENINGS = (1.3, 1.7)


# --- The model of work. A unit takes roughly a nanosecond of one core.


def evaluation_work(rows: int, columns: int, elements: int, lines: int, patterns: int) -> float:
    """One value and gradient. Rows and lines are summed over the patterns."""
    return (
        rows * (0.3 * columns + 3)
        + lines * (0.8 * elements + 15 * columns)
        + patterns * (40 * elements + 300)
    )


def move_work(rows: int, lines: int, patterns: int) -> float:
    """One annealing move that changes every one of these patterns."""
    return 0.6 * rows + 15 * lines + 205 * patterns


def judging_work(rows: int, columns: int, beams: int, tones: int, has_cut: bool) -> float:
    return beams * (0.7e6 + 0.25e6 * tones) + (6 if has_cut else 60) * rows * columns


def layout_work(rows: int, columns: int, patterns: int) -> float:
    return 1e6 * patterns + 15 * rows * columns


def geometry_work(rows: int, elements: int, patterns: int, has_dipoles: bool) -> float:
    """One value and gradient where the elements move."""
    return 2e5 * patterns + 12 * rows * elements + has_dipoles * (4e5 + 1500 * elements**2)


CALL_WORK = 60e3  # of Python, around one call of a kernel
