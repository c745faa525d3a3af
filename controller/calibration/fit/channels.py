"""A dense Gauss-Newton fit of each channel's gain, the leakage and a slow drift, for known states."""

from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.fit.model import as_complex
from controller.calibration.fit.start import channel_gains
from synth.types import Complexes, Floats

MOST_CHANNELS = 512  # its matrices are dense
_DRIFT_ORDER, _ROUNDS = 3, 12
_DRIFT_PRIOR_RMS = 0.05


@dataclass(frozen=True, eq=False)
class Channels:
    gains: Complexes
    errors: Floats  # the RMS error of each gain
    leakage: complex
    drift: Complexes  # at every setting, used or not
    misfit: float  # the RMS residual, scaled to that of a complex reading

    def over(self, other: "Channels") -> "Channels":
        """Return these gains over others."""
        divisors = np.where(other.gains == 0, 1e-30, other.gains)
        ratios = self.gains / divisors
        errors = np.hypot(self.errors, other.errors * np.abs(ratios)) / np.abs(divisors)
        return replace(self, gains=ratios, errors=errors)


def least_settings(channels: int, has_phase: bool) -> int:
    return (3 if has_phase else 7) * channels + 16


def fit_channels(
    terms: Complexes, values: Complexes, has_phase: bool, used: Floats | None = None
) -> Channels:
    """`terms` is (channels, settings). Only the settings that `used` marks with 1 count."""
    chosen = np.ones(len(values), bool) if used is None else used > 0
    unit = float(np.std(values) / np.sqrt(np.sum(np.var(terms, axis=1))))  # brings the gains near 1
    size = float(np.abs(terms).mean())
    terms, values = terms / size, values / (unit * size)
    gains, _ = channel_gains(terms[:, chosen], values[chosen], has_phase)
    rows = np.vstack([terms, np.ones(len(values))]).T
    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(values)), _DRIFT_ORDER)[:, 1:]
    unknowns = np.concatenate([gains, np.zeros(_DRIFT_ORDER)])
    count = 2 * len(gains)
    for _ in range(_ROUNDS):
        drift = np.exp(curves @ unknowns[len(gains) :])
        fields = drift * (rows @ unknowns[: len(gains)])
        turns = np.exp(-1j * np.angle(fields))
        jacobian = np.hstack([rows * drift[:, None], curves * fields[:, None]]) * turns[:, None]
        residual = ((values * turns if has_phase else values) - np.abs(fields))[chosen]
        jacobian = np.stack([jacobian, 1j * jacobian], axis=2).reshape(len(values), -1)[chosen]
        matrix = np.vstack([jacobian.real, jacobian.imag]) if has_phase else jacobian.real
        target = np.concatenate([residual.real, residual.imag]) if has_phase else residual.real
        variance = float(target @ target) / max(len(target) - matrix.shape[1], 1)
        gram = matrix.T @ matrix
        prior_precision = np.where(np.arange(len(gram)) < count, 0, variance / _DRIFT_PRIOR_RMS**2)
        # Power can't show a common phase. The pseudo-inverse leaves it out of the step and the errors.
        inverse = np.linalg.pinv(gram + np.diag(prior_precision), 1e-10, hermitian=True)
        gradient = matrix.T @ target - prior_precision * unknowns.view(float)
        unknowns = unknowns + as_complex((inverse @ gradient).reshape(-1, 2))
    errors = np.sqrt(variance * np.abs(inverse.diagonal()[: count - 2]).reshape(-1, 2).sum(axis=1))
    leakage, misfit = complex(unknowns[len(terms)]), float(np.sqrt(2 * variance))
    return Channels(
        unknowns[: len(terms)] * unit, errors * unit, leakage * unit * size, drift, misfit * unit * size
    )
