"""Checks of a fit against what it leaves unexplained, and against readings that it has not seen."""

from dataclasses import dataclass

import numpy as np

from controller.calibration.fit.solver import Solver
from synth.types import Complexes, Floats

_WINDOW = 16  # settings on each side of a jump
_CERTAIN = 7.0  # standard deviations; thousands of places are tried
_MATERIAL = 0.01  # of one element's signal, or of the common path
_UNSEEN_EVERY = 8


@dataclass(frozen=True)
class Verdict:
    causes: list[str]  # empty if the model explains the readings
    widening: float  # of the uncertainty
    bias: float  # an error of each channel that the fit can't see, RMS


def find_jump(solver: Solver) -> tuple[int, complex] | None:
    """Return the setting before which the common path jumped, and the logarithm of the jump."""
    fields, count = solver.point.fields, len(solver.readings)
    if count < 8 * _WINDOW:
        return None
    weights = solver.weights * np.abs(fields) ** 2
    drift = solver.point.drift
    logs = np.log(np.abs(drift)) + 1j * np.unwrap(np.angle(drift))
    pulls = weights * logs + solver.weights * fields.conj() * solver.residuals()
    sums, totals = (np.concatenate([[0], np.cumsum(values)]) for values in (pulls, weights))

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
    if scores[best] < _CERTAIN * max(1.5 * np.median(scores), 1) or abs(sizes[best]) < _MATERIAL:
        return None
    low, high = int(places[best]) - _WINDOW, int(places[best]) + _WINDOW
    sizes, errors = steps(low, np.arange(low + 1.0, high), high)
    best = int((np.abs(sizes) / errors).argmax())
    return low + 1 + best, complex(sizes[best])


def judge(solver: Solver, numbers: list[int]) -> Verdict:
    """`numbers` names the fit's elements as the user counts them."""
    count = len(solver.readings)
    unseen = (np.arange(count) % _UNSEEN_EVERY == _UNSEEN_EVERY // 2).astype(float)
    chance = 1 + 3 * np.sqrt(2 / (unseen.sum() * solver.parts_per_reading))
    surprise = solver.surprise(unseen)
    causes = [cause for cause in (_compression(solver), _movement(solver, numbers), _lag(solver)) if cause]

    excess = np.sqrt(max(solver.noise.variance - solver.noise.of_repeats, 0) * solver.parts_per_reading)
    repeat_chance = np.exp(3 * np.sqrt(2 / max(solver.readings.repeats * solver.parts_per_reading, 1)))
    is_noisier = (
        solver.noise.variance > 2 * repeat_chance * solver.noise.of_repeats and excess > 3 * _MATERIAL
    )
    if not causes and (is_noisier or surprise > 2 * chance):
        causes.append(
            "they differ from the model by more than the receiver's noise. Likely causes are shifters that "
            "don't repeat, elements that load each other, a coarse receiver, or something moving nearby"
        )
    # Errors with a pattern don't average out as noise does.
    bias = excess / np.sqrt(len(numbers)) if causes else 0.0
    return Verdict(causes, float(np.sqrt(surprise)) if surprise > chance else 1.0, float(bias))


def _effect(solver: Solver, changes: Complexes) -> float:
    """Return how much of these changes the readings hold, or 0 if that is doubtful or very little."""
    visible, weights = solver.unexplained(changes), solver.weights
    information = float(np.vdot(changes, weights * visible).real)
    if information <= 0:
        return 0.0
    size = float(np.vdot(visible, weights * solver.residuals()).real) / information
    matters = abs(size) * np.std(solver.seen(changes)) > 3 * _MATERIAL
    return size if matters and abs(size) * np.sqrt(information) > _CERTAIN else 0.0


def _compression(solver: Solver) -> str | None:
    fields = solver.point.fields
    size = _effect(solver, fields * np.abs(fields) ** 2 / np.abs(fields).max() ** 2)
    if size == 0:
        return None
    if size > 0:
        return "the receiver is not linear: it gives too little for weak signals. Check its range and zero"
    return (
        f"the receiver seems compressed, by about {-8.686 * size:.1f} dB at the strongest reading. "
        "Lower the source's power or the receiver's gain"
    )


def _lag(solver: Solver) -> str | None:
    fields = solver.point.fields
    if solver.problem.has_phase:
        changes = np.roll(fields, 1) - fields
    else:
        changes = (np.abs(np.roll(fields, 1)) - np.abs(fields)) * np.exp(1j * np.angle(fields))
    if (size := _effect(solver, changes)) <= 0:
        return None
    return (
        f"each reading holds about {size:.0%} of the one before. Raise settle_s in [analyzer], and turn "
        "the receiver's averaging off"
    )


def _movement(solver: Solver, numbers: list[int]) -> str | None:
    """Look for a time before and after which the channels differ, each in its own way."""
    readings, point = solver.readings, solver.point
    starts = np.linspace(0, len(readings), 16, endpoint=False).astype(int)
    residuals = solver.residuals()
    pulls, weights = [], []
    for n in range(len(numbers)):
        own = point.states[n, readings.codes[n]] * point.losses[n, readings.steps[n]]
        own = (own - own.mean()) * point.drift
        pulls.append(np.add.reduceat(solver.weights * own.conj() * residuals, starts).cumsum())
        weights.append(np.add.reduceat(solver.weights * np.abs(own) ** 2, starts).cumsum())
    pull, weight = np.array(pulls), np.array(weights) + 1e-30
    share = weight[:, :-1] / weight[:, -1:]
    information = weight[:, -1:] * share * (1 - share) + 1e-30
    changes = (pull[:, :-1] - share * pull[:, -1:]) / information
    scores = np.abs(changes) ** 2 * information / np.mean(solver.weights * np.abs(residuals) ** 2)
    split = int(scores.sum(axis=0).argmax())
    total, worst = scores[:, split].sum(), int(scores[:, split].argmax())
    is_certain = total > len(numbers) + _CERTAIN * np.sqrt(len(numbers)) + 10 or scores[worst, split] > 30
    if not is_certain or abs(changes[worst, split]) * 2 / solver.parts_per_reading < 2 * _MATERIAL:
        return None
    when = f"near reading {readings.counts[: starts[split + 1]].sum()}"
    if scores[worst, split] > 0.7 * (total - len(numbers)):
        return f"element {numbers[worst]} changed {when}. Check its cable and connectors"
    return f"the channels changed {when}, as when the probe or the array moves. Fix both firmly"
