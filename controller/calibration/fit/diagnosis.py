"""Checks of a fit: hold-out validation, and tests of its residuals for known faults of a bench."""

from dataclasses import dataclass

import numpy as np

from controller.calibration.fit.solver import Solver
from synth.types import Complexes, Floats

_WINDOW = 16  # settings on each side of a jump
_SIGNIFICANT_SIGMAS = 7.0  # standard deviations; so many, because thousands of places are tested
_LEAST_EFFECT = 0.01  # of one element's signal, or of the common path
_HOLD_OUT_EVERY = 8


@dataclass(frozen=True)
class Diagnosis:
    causes: list[str]  # empty if the model explains the readings
    widening: float  # the factor by which the stated uncertainty must grow
    bias: float  # an error of each channel that the fit can't see, RMS


def find_jump(solver: Solver) -> tuple[int, complex] | None:
    """Return the setting before which the common path jumped, and the logarithm of the jump.

    This is change-point detection: the mean gain is compared between windows on either side of each setting.
    """
    fields, count = solver.factors.fields, len(solver.readings)
    if count < 8 * _WINDOW:
        return None
    weights = solver.weights * np.abs(fields) ** 2
    drift = solver.factors.drift
    logs = np.log(np.abs(drift)) + 1j * np.unwrap(np.angle(drift))
    gradients = weights * logs + solver.weights * fields.conj() * solver.residuals()
    sums, totals = (np.concatenate([[0], np.cumsum(values)]) for values in (gradients, weights))

    def steps(low: Floats | int, middle: Floats, high: Floats | int) -> tuple[Complexes, Floats]:
        a, b, c = (np.asarray(place, int) for place in (low, middle, high))
        before, after = totals[b] - totals[a], totals[c] - totals[b]
        return (sums[c] - sums[b]) / after - (sums[b] - sums[a]) / before, np.sqrt(1 / before + 1 / after)

    places = np.arange(_WINDOW, count - _WINDOW + 1.0)
    for known in solver.problem.breaks:
        places = places[np.abs(places - known) > _WINDOW]
    if len(places) < _WINDOW:
        return None
    sizes, errors = steps(places - _WINDOW, places, places + _WINDOW)
    sizes = sizes - complex(np.median(sizes.real), np.median(sizes.imag))  # what a steady drift gives
    scores = np.abs(sizes) / errors
    best = int(scores.argmax())
    if (
        scores[best] < _SIGNIFICANT_SIGMAS * max(1.5 * np.median(scores), 1)
        or abs(sizes[best]) < _LEAST_EFFECT
    ):
        return None
    low, high = int(places[best]) - _WINDOW, int(places[best]) + _WINDOW
    sizes, errors = steps(low, np.arange(low + 1.0, high), high)
    best = int((np.abs(sizes) / errors).argmax())
    return low + 1 + best, complex(sizes[best])


def diagnose(solver: Solver, numbers: list[int]) -> Diagnosis:
    """`numbers` names the fit's elements as the user counts them."""
    count = len(solver.readings)
    held_out = (np.arange(count) % _HOLD_OUT_EVERY == _HOLD_OUT_EVERY // 2).astype(float)
    # The ratio is a mean of squares, and may exceed 1 by three standard deviations by chance.
    chance = 1 + 3 * np.sqrt(2 / (held_out.sum() * solver.parts_per_reading))
    holdout_ratio = solver.holdout_ratio(held_out)
    causes = [cause for cause in (_compression(solver), _movement(solver, numbers), _lag(solver)) if cause]

    excess = np.sqrt(max(solver.noise.variance - solver.noise.of_repeats, 0) * solver.parts_per_reading)
    repeat_chance = np.exp(3 * np.sqrt(2 / max(solver.readings.repeats * solver.parts_per_reading, 1)))
    is_noisier = (
        solver.noise.variance > 2 * repeat_chance * solver.noise.of_repeats and excess > 3 * _LEAST_EFFECT
    )
    if not causes and (is_noisier or holdout_ratio > 2 * chance):
        causes.append(
            "they differ from the model by more than the receiver's noise. Likely causes are shifters that "
            "don't repeat, elements that load each other, a coarse receiver, or something moving nearby"
        )
    # Systematic errors don't average out as noise does.
    bias = excess / np.sqrt(len(numbers)) if causes else 0.0
    return Diagnosis(causes, float(np.sqrt(holdout_ratio)) if holdout_ratio > chance else 1.0, float(bias))


def _score_test(solver: Solver, changes: Complexes) -> float:
    """Regress the residuals on a fault's changes. Return its size, or 0 if insignificant or very small."""
    visible, weights = solver.unexplained(changes), solver.weights
    information = float(np.vdot(changes, weights * visible).real)
    if information <= 0:
        return 0.0
    size = float(np.vdot(visible, weights * solver.residuals()).real) / information
    matters = abs(size) * np.std(solver.observable(changes)) > 3 * _LEAST_EFFECT
    return size if matters and abs(size) * np.sqrt(information) > _SIGNIFICANT_SIGMAS else 0.0


def _compression(solver: Solver) -> str | None:
    fields = solver.factors.fields
    size = _score_test(solver, fields * np.abs(fields) ** 2 / np.abs(fields).max() ** 2)
    if size == 0:
        return None
    if size > 0:
        return "the receiver is not linear: it gives too little for weak signals. Check its range and zero"
    return (
        f"the receiver seems compressed, by about {-8.686 * size:.1f} dB at the strongest reading. "
        "Lower the source's power or the receiver's gain"
    )


def _lag(solver: Solver) -> str | None:
    fields = solver.factors.fields
    if solver.problem.has_phase:
        changes = np.roll(fields, 1) - fields
    else:
        changes = (np.abs(np.roll(fields, 1)) - np.abs(fields)) * np.exp(1j * np.angle(fields))
    if (size := _score_test(solver, changes)) <= 0:
        return None
    return (
        f"each reading holds about {size:.0%} of the one before. Raise settle_s in [analyzer], and turn "
        "the receiver's averaging off"
    )


def _movement(solver: Solver, numbers: list[int]) -> str | None:
    """Test for a change point in the channels' gains, with a chi-squared statistic at 15 times."""
    readings, factors = solver.readings, solver.factors
    starts = np.linspace(0, len(readings), 16, endpoint=False).astype(int)
    residuals = solver.residuals()
    gradients, weights = [], []
    for n in range(len(numbers)):
        own = factors.states[n, readings.codes[n]] * factors.losses[n, readings.steps[n]]
        own = (own - own.mean()) * factors.drift
        gradients.append(np.add.reduceat(solver.weights * own.conj() * residuals, starts).cumsum())
        weights.append(np.add.reduceat(solver.weights * np.abs(own) ** 2, starts).cumsum())
    gradient, weight = np.array(gradients), np.array(weights) + 1e-30
    share = weight[:, :-1] / weight[:, -1:]
    information = weight[:, -1:] * share * (1 - share) + 1e-30
    changes = (gradient[:, :-1] - share * gradient[:, -1:]) / information
    scores = np.abs(changes) ** 2 * information / np.mean(solver.weights * np.abs(residuals) ** 2)
    split = int(scores.sum(axis=0).argmax())
    total, worst = scores[:, split].sum(), int(scores[:, split].argmax())
    is_significant = (
        total > len(numbers) + _SIGNIFICANT_SIGMAS * np.sqrt(len(numbers)) + 10 or scores[worst, split] > 30
    )
    if not is_significant or abs(changes[worst, split]) * 2 / solver.parts_per_reading < 2 * _LEAST_EFFECT:
        return None
    when = f"near reading {readings.counts[: starts[split + 1]].sum()}"
    if scores[worst, split] > 0.7 * (total - len(numbers)):
        return f"element {numbers[worst]} changed {when}. Check its cable and connectors"
    return f"the channels changed {when}, as when the probe or the array moves. Fix both firmly"
