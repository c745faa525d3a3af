"""An initial estimate from no knowledge of the channels, near enough for Gauss-Newton to converge."""

from dataclasses import dataclass

import numpy as np

from controller.calibration.fit import kernels
from controller.calibration.fit.problem import Problem
from synth.types import Complexes, Floats, Ints

_SETTINGS_PER_CHANNEL = 40  # enough for the channels, and too few for much drift
_MOST_FIRST_SETTINGS = 4000
_SETTINGS_PER_DRIFT = 32
_RETRIEVAL_STARTS, _RETRIEVAL_STEPS = 8, 150
_SWEEPS = 8
_FAR = 0.3  # states further than this share from the design's are not started from those


@dataclass(frozen=True, eq=False)
class InitialEstimate:
    nominal: Complexes  # (elements, codes): the design's states, with each channel's gain and sense
    states: Complexes
    leakage: complex
    drift: Complexes  # its logarithm, at each setting
    misfit_power: float


def channel_gains(terms: Complexes, values: Complexes, has_phase: bool) -> tuple[Complexes, Complexes]:
    """Fit values to a gain for each row of terms, plus a constant, which comes last. Return the fit too.

    With no phase this is phase retrieval, by alternating projections (Gerchberg-Saxton) from a spectral
    initialization and several random ones.
    """
    rows = np.vstack([terms, np.ones(len(values))])
    gram = rows.conj() @ rows.T
    inverse = np.linalg.solve(gram + 1e-9 * np.diag(gram.diagonal() + 1e-30), rows.conj())
    if has_phase:
        gains = inverse @ values
        return gains, gains @ rows
    levels = np.abs(values)
    # Spectral initialization: strong readings are those whose terms lie along the gains.
    preprocessing = 1 - 1 / (levels**2 / np.mean(levels**2) + 0.2)
    sizes, directions = np.linalg.eig((inverse * preprocessing) @ rows.T)
    random = np.random.default_rng(0).normal(size=(_RETRIEVAL_STARTS, len(rows), 2)) @ [1, 1j]
    trials = np.vstack([directions[:, sizes.real.argmax()], random])
    for _ in range(_RETRIEVAL_STEPS):
        fields = trials @ rows
        trials = (fields * (levels / np.maximum(np.abs(fields), 1e-30))) @ inverse.T
    gains = trials[np.linalg.norm(np.abs(trials @ rows) - levels, axis=1).argmin()]
    return gains, gains @ rows


def initial_estimate(problem: Problem) -> InitialEstimate:
    """Find each channel's gain from the early readings, then refine by backfitting, element by element."""
    readings, steps = problem.readings, problem.nominal_steps.real
    elements, code_count = problem.expected.shape
    expected = np.where(problem.expected == 0, 1e-10, problem.expected)
    first_count = max(min(_SETTINGS_PER_CHANNEL * elements + 100, _MOST_FIRST_SETTINGS), 12 * elements)
    unbroken = min((at for at in problem.breaks if at >= 10 * elements), default=len(readings))
    early = slice(min(first_count * problem.hold, unbroken))
    codes, places, values = readings.codes[:, early], readings.steps[:, early], readings.values[early]
    if problem.has_phase:
        nominal, leakage = _either_sense(expected, codes, places, steps, values)
    else:
        gains, _ = channel_gains(np.take_along_axis(expected, codes, 1) * steps[places], values, False)
        nominal, leakage = expected * gains[:-1, None], complex(gains[-1])
    is_reversed = np.abs(np.sum(nominal * expected, 1)) > 1.01 * np.abs(np.sum(nominal * expected.conj(), 1))
    expected = np.where(is_reversed[:, None], expected.conj(), expected)
    states, losses = nominal.copy(), np.tile(problem.nominal_steps, (elements, 1))

    shows_each_state = len(readings) > expected.size * (1.2 if problem.has_phase else 2.4)
    for _ in range(_SWEEPS):
        field = kernels.field(readings.codes, readings.steps, states, losses) + leakage
        values = readings.values * (1 if problem.has_phase else np.exp(1j * np.angle(field)))
        drift = _drift(values, field)
        residual = values / np.exp(drift) - field
        for n in range(elements):
            codes, dimming = readings.codes[n], steps[readings.steps[n]]
            noise_power = float(np.var(residual))
            residual += states[n, codes] * dimming
            term = expected[n, codes] * dimming
            term -= term.mean()
            nominal[n] = expected[n] * np.vdot(term, residual) / (np.vdot(term, term).real + 1e-30)
            residual -= nominal[n, codes] * dimming
            departures = np.zeros(code_count, complex)
            if shows_each_state:
                departures = _departures(residual - residual.mean(), codes, dimming, code_count, noise_power)
            states[n] = nominal[n] + departures
            residual -= departures[codes] * dimming
            leakage += complex(residual.mean())
            residual -= residual.mean()

    typical = float(np.median(np.abs(states).mean(axis=1)))
    for n in range(elements):
        before = states[n].mean()
        size = max(np.std(states[n]), 0.1 * typical)
        if np.std(states[n] - nominal[n]) <= _FAR * size:
            nominal[n] += 1e-9 * typical * expected[n] / np.abs(expected[n]).mean()  # never exactly 0
            states[n] = np.where(np.abs(states[n] - nominal[n]) > 2 * _FAR * size, states[n], nominal[n])
            continue
        if len(steps) == 1:
            states[n] -= _circle_centre(states[n])
            leakage += complex(before - states[n].mean())
        turn = np.exp(1j * np.angle(np.vdot(expected[n], states[n])))
        nominal[n] = expected[n] * turn * np.abs(states[n]).mean() / np.abs(expected[n]).mean()
    return InitialEstimate(nominal, states, leakage, drift, float(np.var(residual)))


def _either_sense(
    expected: Complexes, codes: Ints, places: Ints, steps: Floats, values: Complexes
) -> tuple[Complexes, complex]:
    """Fit each element in turn to its states and their mirror image. Return the better, and the leakage."""
    residual, gains = values - values.mean(), np.zeros((len(expected), 2), complex)
    for _ in range(3 * _SWEEPS):
        for n, states in enumerate(expected):
            term = states[codes[n]] * steps[places[n]]
            terms = np.array([term, term.conj()]) - [[term.mean()], [term.mean().conjugate()]]
            gram = terms.conj() @ terms.T
            change = np.linalg.solve(gram + np.eye(2) * (1e-6 * gram[0, 0] + 1e-30), terms.conj() @ residual)
            gains[n] += change
            residual -= change @ terms
    is_reversed = np.abs(gains[:, 1:]) > 1.5 * np.abs(gains[:, :1])
    both = gains[:, :1] * expected + gains[:, 1:] * expected.conj()
    chosen = np.where(is_reversed, expected.conj(), expected)
    nominal = chosen * (np.sum(both * chosen.conj(), 1) / np.sum(np.abs(chosen) ** 2, 1))[:, None]
    field = kernels.field(codes, places, nominal, np.tile(steps.astype(complex), (len(expected), 1)))
    return nominal, complex(np.mean(values - field))


def _drift(values: Complexes, field: Complexes) -> Complexes:
    """Return the logarithm of the factor from the field to the values, as it changes with time."""
    starts = np.arange(0, max(len(values) - _SETTINGS_PER_DRIFT // 2, 1), _SETTINGS_PER_DRIFT)
    ratios = np.add.reduceat(values * field.conj(), starts) / np.add.reduceat(np.abs(field) ** 2, starts)
    logs = np.log(np.abs(ratios) + 1e-30) + 1j * np.unwrap(np.angle(ratios))
    return np.asarray(np.interp(np.arange(len(values)), starts + _SETTINGS_PER_DRIFT / 2, logs - logs.mean()))


def _departures(
    residual: Complexes, codes: Ints, dimming: Floats, count: int, noise_power: float
) -> Complexes:
    """Return each code's error, by ridge regression. Only dimming tells their mean from the leakage."""
    weights, sizes = np.bincount(codes, dimming**2, count), np.bincount(codes, dimming, count)
    gradients = kernels.binned(codes, residual * dimming, count)
    spread = (np.sum(np.abs(gradients) ** 2 / (weights + 1e-30)) - 1.5 * count * noise_power) / weights.sum()
    if spread <= 0:
        return np.zeros(count, complex)
    weights = weights + noise_power / spread + 1e-9
    constant = -np.sum(sizes * gradients / weights) / (len(residual) - np.sum(sizes**2 / weights) + 1e-6)
    return np.asarray((gradients - constant * sizes) / weights)


def _circle_centre(points: Complexes) -> complex:
    """Fit a circle by linear least squares (Kasa's method)."""
    middle, size = points.mean(), points.std()
    near = (points - middle) / size
    terms = np.column_stack([2 * near.real, 2 * near.imag, np.ones(len(near))])
    return complex(middle + size * complex(*np.linalg.lstsq(terms, np.abs(near) ** 2, rcond=1e-3)[0][:2]))
