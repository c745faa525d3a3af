"""The figures of built arrays, by seeded Monte Carlo over errors and a calibration's uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.analysis.measurement import Meter
from synth.analysis.report import tolerance
from synth.design import Design, Errors, Shifter
from synth.errors import DesignError
from synth.masks import metrics
from synth.masks.mask import Mask, shown_name
from synth.model import geometry
from synth.model.array import weights
from synth.model.band import Band
from synth.space.coordinates import extent
from synth.table import Table
from synth.types import Bools, Complexes, Floats, Ints, Progress

MAX_TRIALS = 1_000_000
MAX_PHASE_DEG, MAX_GAIN_DB = 180.0, 20.0
_TRIALS_AT_ONCE = 500
# Trials for a report: as many as about a second's work allows, within these.
_TRIALS = (100, 4000)
_WORK = 3e7
LIKELY = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Trials:
    """For each beam and figure, its worst value across the band in each trial."""

    masks: Sequence[Mask]
    values: list[dict[str, Floats]]

    def passes(self, beam: int) -> dict[str, Bools]:
        """Return, for each of a beam's limits, the trials that meet it."""
        found: dict[str, Bools] = {}
        for name, limit in self.masks[beam].limits.items():
            shown = metrics.GAIN.name if name == metrics.PEAK_LOSS.name else shown_name(name)
            found[shown] = found.get(shown, True) & (self.values[beam][name] <= limit + tolerance(name))
        return found

    def share(self, beams: Sequence[int] | None = None) -> float:
        """Return the share of trials that meet every limit of these beams, or of all."""
        chosen = range(len(self.masks)) if beams is None else beams
        return float(np.all([row for beam in chosen for row in self.passes(beam).values()], axis=0).mean())

    def misses(self) -> list[tuple[float, str, str]]:
        """Return the share of trials that miss each limit, with its beam and figure, the commonest first."""
        rows = ((mask.beam.name, self.passes(index)) for index, mask in enumerate(self.masks))
        found = [(1 - float(row.mean()), beam, name) for beam, own in rows for name, row in own.items()]
        return sorted((miss for miss in found if miss[0]), key=lambda miss: -miss[0])

    @property
    def count(self) -> int:
        return len(self.values[0]["eirp_loss_db"])

    @property
    def sampling_error(self) -> float:
        """The standard deviation of `share`. Two more trials, one each way, keep it above 0."""
        share = (self.share() * self.count + 1) / (self.count + 2)
        return math.sqrt(share * (1 - share) / self.count)


def has_errors(design: Design) -> bool:
    return design.errors is not None or design.shifter.uncertainty is not None


def affordable_trials(design: Design, share: float = 1.0) -> int:
    """Return the trials for a report, or for a share of its work."""
    lobes = 2 * max(extent(geometry.largest_aperture(design)), 4)
    samples = 40 * lobes * np.ptp(design.cut.span) / 180 if design.cut else 1e5 + 100 * lobes**2
    work = samples * (1 + design.layout.elements / 100) * len(design.beams) * (12 if design.band else 1)
    return int(np.clip(share * _WORK / work, _TRIALS[0], _TRIALS[1] * share))


def run_trials(
    band: Band,
    masks: Sequence[Mask],
    table: Table,
    errors: Errors | None,
    trials: int,
    seed: Sequence[int],
    *,
    aimed_only: bool = True,
    progress: Progress | None = None,
) -> Trials:
    """Build arrays with errors. Those of a channel are the same in all its beams."""
    errors, design = errors or Errors(), band.design
    if not (0 <= errors.phase_deg <= MAX_PHASE_DEG and 0 <= errors.gain_db <= MAX_GAIN_DB):
        raise DesignError(
            f"The RMS phase error must be from 0 to {MAX_PHASE_DEG:g} degrees, "
            f"and the RMS gain error from 0 to {MAX_GAIN_DB:g} dB."
        )
    if not 1 <= trials <= MAX_TRIALS or min(seed) < 0:
        raise DesignError(f"Trials must be from 1 to {MAX_TRIALS:,}, and the seed not negative.")
    random, meter = np.random.default_rng(seed), Meter(band, table.positions, table.lengths, keep=True)
    codes = np.array([table.codes[mask.beam.name] for mask in masks])
    excitations = band.excitations(table.amplitudes, codes)
    parts: list[list[dict[str, Floats]]] = [[] for _ in masks]
    batch = max(1, min(_TRIALS_AT_ONCE, int(4e6 / (codes.size * len(band.ratios)))))
    for start in range(0, trials, batch):
        if progress:
            progress("Building arrays with errors", start / trials)
        shape = (min(batch, trials - start), len(table.amplitudes))
        shared = _channel_errors(design.shifter, errors, table.amplitudes, shape, random)
        built = [
            excitation.with_errors(shared * _state_errors(design.shifter, row, shape, random))
            for excitation, row in zip(excitations, codes, strict=True)
        ]
        for own, found in zip(parts, meter.measure(masks, built, aimed_only=aimed_only), strict=True):
            own.append({name: found.worst(name) for name in found.values})
    return Trials(masks, [{name: np.concatenate([p[name] for p in own]) for name in own[0]} for own in parts])


def built_weights(design: Design, table: Table, codes: Ints, trials: int) -> Complexes:
    """Return (trials, elements): one beam's weights at the design's frequency, on as many built arrays."""
    random, shape = np.random.default_rng(0), (trials, len(codes))
    errors = _channel_errors(design.shifter, design.errors or Errors(), table.amplitudes, shape, random)
    errors *= _state_errors(design.shifter, codes, shape, random)
    return np.asarray(weights(design, table, codes) * errors)


def _factors(rms: Floats, shape: tuple[int, int], random: np.random.Generator) -> Complexes:
    gain, phase = random.standard_normal((2, *shape)) * rms / np.sqrt(2)
    return np.asarray(np.exp(gain + 1j * phase))


def _channel_errors(
    shifter: Shifter, errors: Errors, amplitudes: Floats, shape: tuple[int, int], random: np.random.Generator
) -> Complexes:
    phase, gain = random.standard_normal((2, *shape))
    factors = 10 ** (gain * errors.gain_db / 20) * np.exp(1j * np.radians(phase * errors.phase_deg))
    if (uncertainty := shifter.uncertainty) is None:
        return np.asarray(factors)
    variances = uncertainty.channels**2
    if uncertainty.steps is not None and shifter.attenuators is not None:
        asked_db = -20 * np.log10(np.maximum(amplitudes, 1e-15))
        rows = zip(asked_db, uncertainty.steps, strict=True)
        variances = variances + np.square(
            [np.interp(db, shifter.attenuators.nominal_db, r) for db, r in rows]
        )
    return np.asarray(factors * _factors(np.sqrt(variances), shape, random))


def _state_errors(
    shifter: Shifter, codes: Ints, shape: tuple[int, int], random: np.random.Generator
) -> Complexes | float:
    if shifter.uncertainty is None:
        return 1.0
    return _factors(shifter.uncertainty.states[np.arange(len(codes)), codes], shape, random)
