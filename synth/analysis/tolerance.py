"""What share of built arrays meets the limits, by seeded Monte Carlo."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from synth.analysis.figures import evaluate, measure
from synth.design import Design
from synth.errors import DesignError
from synth.model.array import Array, weights
from synth.model.shifter import peak_gains
from synth.table import Table
from synth.types import Progress

MAX_TRIALS = 1_000_000
_MAX_PHASE_DEG, _MAX_GAIN_DB = 180.0, 20.0


@dataclass(frozen=True)
class Tolerance:
    """Shares of the trials, from 0 to 1."""

    trials: int
    share: float  # that meet every limit
    beams: dict[str, float]  # that meet all of this beam's limits
    misses: dict[tuple[str, str], float]  # that miss this (beam, figure), the commonest first


def built_share(
    design: Design,
    table: Table,
    phase_rms_deg: float,
    gain_rms_db: float,
    trials: int = 1000,
    seed: int = 0,
    progress: Progress | None = None,
) -> Tolerance:
    """Give each channel of each trial a normal phase and gain error, the same in all its beams."""
    if not (0 <= phase_rms_deg <= _MAX_PHASE_DEG and 0 <= gain_rms_db <= _MAX_GAIN_DB):
        raise DesignError(
            f"The RMS phase error must be from 0 to {_MAX_PHASE_DEG:g} degrees, "
            f"and the RMS gain error from 0 to {_MAX_GAIN_DB:g} dB."
        )
    if not 1 <= trials <= MAX_TRIALS or seed < 0:
        raise DesignError(f"Trials must be from 1 to {MAX_TRIALS:,}, and the seed not negative.")
    elements = len(table.amplitudes)
    array = Array(design, table.positions, table.lengths)
    nominal = np.array([weights(design, table, table.codes[beam.name]) for beam in design.beams])
    strongest = table.amplitudes * peak_gains(design.shifter, elements)
    random = np.random.default_rng(seed)
    misses: Counter[tuple[str, str]] = Counter()
    beams_met = np.zeros(len(design.beams), int)
    all_met = 0
    for trial in range(trials):
        if progress:
            progress("Building arrays with errors", trial / trials)
        phase, gain = random.standard_normal((2, elements))
        errors = 10 ** (gain * gain_rms_db / 20) * np.exp(1j * np.radians(phase * phase_rms_deg))
        reports = measure(design, array, design.beams, nominal * errors, strongest * np.abs(errors))
        for beam, report in zip(design.beams, reports, strict=True):
            misses.update((beam.name, figure.name) for figure in report.figures if not figure.met)
        beams_met += [report.met for report in reports]
        all_met += all(report.met for report in reports)
    # Limits on the amplitudes and the geometry apply to the table, whatever the errors.
    buildable = all(figure.met for figure in evaluate(design, table).array)
    return Tolerance(
        trials=trials,
        share=all_met / trials if buildable else 0.0,
        beams={beam.name: int(met) / trials for beam, met in zip(design.beams, beams_met, strict=True)},
        misses={key: count / trials for key, count in misses.most_common()},
    )
