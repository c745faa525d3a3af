"""Telling a stuck element from a dead one, over the air.

Neither changes the reading with its code, and a constant signal looks like leakage. Only the attenuator
tells them apart: it still dims a stuck element.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from controller.calibration.fit.problem import Problem
from controller.calibration.fit.solver import Solver
from controller.calibration.oddities import looks_dead
from synth.design import Uncertainty
from synth.types import Complexes, Floats

Flags = NDArray[np.bool_]

_LEAST_WORKING = 3  # elements, for a mean attenuator and its scatter


def ignores_codes(solver: Solver) -> Flags:
    spreads = solver.factors.states.std(axis=1)
    return _is_faint(solver, spreads, float(np.median(spreads)))


def fit_stuck(solver: Solver, problem: Problem, fit: Callable[[Problem], Solver]) -> tuple[Solver, Flags]:
    """Return the fit that allows for stuck elements, and which those are.

    Each element that ignores its codes in `solver` is tried with one state for all codes, which far fewer
    readings can find. It is stuck if that state radiates.
    """
    suspects = ignores_codes(solver)
    if len(problem.nominal_db) == 1 or suspects.all():
        return solver, np.zeros_like(suspects)
    typical = np.median(np.abs(problem.expected))
    while suspects.any():
        trial = fit(replace(problem, expected=np.where(suspects[:, None], typical, problem.expected)))
        states = trial.factors.states
        is_silent = suspects & _is_faint(trial, np.abs(states.mean(axis=1)), float(np.median(np.abs(states))))
        if not is_silent.any():
            return trial, suspects
        suspects &= ~is_silent
    return solver, suspects


def one_state_each(
    states: Complexes, losses: Complexes, known: Uncertainty, is_stuck: Flags, is_working: Flags
) -> tuple[Complexes, Complexes, Uncertainty]:
    """Return the fit's results with one state for each stuck element.

    The readings give its output at each step only up to a constant, which the leakage takes up. So that
    output is regressed on the mean attenuator of the working elements, and the intercept is taken off.
    Their own intercepts, which should be 0, say how far to trust that.
    """
    assert known.steps is not None
    states, losses = states.copy(), losses.copy()
    channel_errors, state_errors, step_errors = known.channels.copy(), known.states.copy(), known.steps.copy()
    states[is_stuck], state_errors[is_stuck] = states[is_stuck].mean(axis=1, keepdims=True), 0
    if is_stuck.any() and (count := int(is_working.sum())) >= _LEAST_WORKING:
        usual = (losses[is_working] / losses[is_working, :1]).mean(axis=0)
        gains, intercepts = np.linalg.lstsq(np.vander(usual, 2), losses.T, rcond=None)[0]
        losses[is_stuck] -= intercepts[is_stuck, None]
        error = np.sqrt(np.mean(np.abs(intercepts / gains)[is_working] ** 2) * (count + 1) / (count - 1))
        channel_errors[is_stuck] = np.hypot(np.median(channel_errors[is_working]), error)
        step_errors[is_stuck] = np.hypot(
            np.median(step_errors[is_working], axis=0), error * abs(1 / usual - 1)
        )
    return states, losses, Uncertainty(channel_errors, state_errors, step_errors)


def _is_faint(solver: Solver, signals: Floats, typical: float) -> Flags:
    errors = np.abs(solver.factors.states).mean(axis=1) * solver.uncertainty().channels
    return np.array([looks_dead(s, typical, e) for s, e in zip(signals, errors, strict=True)])
