"""The search's tuned numbers. `benchmarks/search.py` shows what another value does."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # --- What the cost weighs. A limit at its edge weighs about 3, and a soft target 0.09.

    # A beam's EIRP loss, when that is as its plan expects. Less leaves power unspent, and more lets targets
    # slip.
    power_weight: float = 0.08
    # For each beam, the mean of 1 / amplitude. It lifts near-zero amplitudes for under 0.1 dB.
    range_weight: float = 0.004
    # The limit behind a soft target must outweigh a hopeless one of the design's.
    fallback_weight: float = 10.0
    # Margin on limits is preferred to power up to here, since the last digits of a real array differ.
    wanted_margin_db: float = 0.3

    # --- Where the pattern is sampled: in a cut, and over the sky. Refining adds the true peaks.

    samples_per_lobe: tuple[float, float] = (7.0, 3.5)
    # Lobes in a narrow region, or beside the main lobe in a cut, get this many times the samples.
    crowding: float = 2.5
    # Fewer samples are taken, down to 70% along each axis, where a matrix would have more entries than this.
    most_entries: float = 3e6
    # The lobes that may pass between the frequencies that an attempt starts with. Refining adds the worst
    # others.
    lobes_between_frequencies: float = 1.1

    # --- One attempt.

    # Once there is a best table, the share of attempts that start from it.
    restart_share: float = 0.5
    # The share of a shaped beam's later starts whose phases are drawn at random.
    random_start_share: float = 0.3
    uses_convex_start: bool = True
    # Phases are fixed in so many groups, with a descent after each. 1 is plain rounding.
    rounding_stages: int = 10
    # Moves for each element of each beam, at 16 states. Coarser shifters get more, and so do later attempts.
    annealing_sweeps: float = 120
    # The range of the share of uphill moves taken at first, and the factor by which it then falls.
    heat: tuple[float, float] = (0.015, 0.12)
    cooling: float = 7
    # How often an amplitude is moved, against the phases of one beam.
    amplitude_moves: float = 0.8
    # A table that trails the best by more is not worth finer work.
    near_db: float = 0.5
    refines: bool = True
    settles: bool = True
    # A missed beam is searched alone, on the amplitudes found, with this share of a brief search's work.
    retry_share: float = 0.2
    most_descent_work: float = 4e9
    most_annealing_work: float = 0.5e9

    # --- When to stop, in units of work: with all met; with only soft targets short; and with limits missed.

    met_work: float = 0.05e9
    short_work: float = 0.8e9
    missed_work: tuple[float, float] = (30e9, 4.5e9)  # over the sky, many more attempts would take too long
    # A search has stalled when it has gained less than `gain_db` for as much work as it took to get there,
    # and for `patience_work`. Past `close_db` of miss, the patience falls with the square of the miss.
    gain_db: float = 0.03
    patience_work: float = 4.5e9
    close_db: float = 0.8
    # Only a miss this small gets all of `missed_work`. Larger ones get less, with the square.
    very_close_db: float = 0.1
    # Amplitudes that common attenuators reach are tried first.
    attenuator_range_db: float = 30.0
    # A main lobe that is not written is widened by these factors, where that may meet a missed limit.
    widenings: tuple[float, ...] = (1.3, 1.7)


SETTINGS = Settings()
