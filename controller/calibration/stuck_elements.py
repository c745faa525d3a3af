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
from synth.types import Floats

Flags = NDArray[np.bool_]


def ignores_codes(solver: Solver) -> Flags:
    spreads = solver.point.states.std(axis=1)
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
        states = trial.point.states
        is_silent = suspects & _is_faint(trial, np.abs(states.mean(axis=1)), float(np.median(np.abs(states))))
        if not is_silent.any():
            return trial, suspects
        suspects &= ~is_silent
    return solver, suspects


def _is_faint(solver: Solver, signals: Floats, typical: float) -> Flags:
    errors = np.abs(solver.point.states).mean(axis=1) * solver.uncertainty().channels
    return np.array([looks_dead(s, typical, e) for s, e in zip(signals, errors, strict=True)])
