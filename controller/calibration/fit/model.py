"""The model as a function of one vector of coefficients, with its Jacobian and the adjoint."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.calibration.fit import kernels
from controller.calibration.fit.basis import DriftBasis, ElementBasis
from controller.calibration.fit.problem import Problem
from synth.types import Complexes, Floats


def as_complex(pairs: Floats) -> Complexes:
    return np.ascontiguousarray(pairs).view(complex)[..., 0]


def as_pairs(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, complex)[..., None].view(float)


@dataclass(frozen=True, eq=False)
class Factors:
    """The model's factors at one vector of coefficients."""

    states: Complexes  # (elements, codes)
    losses: Complexes  # (elements, steps)
    drift: Complexes  # (settings,)
    fields: Complexes  # (settings,): what the receiver is expected to see


class Parts(NamedTuple):
    """Views of a vector. The last axis is gain and phase."""

    terms: Floats  # (elements, basis terms, 2)
    scatter: Floats  # (elements, codes, 2): each code's independent error
    common: Floats  # the drift's basis terms, then the leakage
    shared: Floats  # the error of each code, then of each step, that is common to all elements


class Model:
    def __init__(self, problem: Problem, nominal: Complexes) -> None:
        self.problem, self._nominal = problem, nominal
        self.basis = ElementBasis(problem.code_numbers, problem.nominal_db)
        self.drift = DriftBasis(len(problem.readings), problem.breaks)
        elements, self.code_count = nominal.shape
        shared_count = self.code_count + len(problem.nominal_db)
        self._edges = 2 * np.cumsum(
            [elements * self.basis.count, nominal.size, self.drift.count + 1, shared_count]
        )
        self.size = int(self._edges[-1])

    def parts(self, vector: Floats) -> Parts:
        terms, scatter, common, shared = np.split(vector, self._edges[:-1])
        each = len(self._nominal), -1, 2
        return Parts(terms.reshape(each), scatter.reshape(each), common.reshape(-1, 2), shared.reshape(-1, 2))

    def individual_errors(self, parts: Parts) -> Floats:
        """Return a copy of each element's per-code and per-step errors, ordered like the shared errors."""
        return np.concatenate([parts.scatter, parts.terms[:, self.basis.step_scatter]], axis=1)

    def logs(self, vector: Floats) -> tuple[Complexes, Complexes, Complexes, complex]:
        """Return what a vector adds to the logarithms of states, losses and drift, and to the leakage."""
        terms, scatter, common, shared = self.parts(vector)
        split = self.basis.split
        return (
            as_complex(self.basis.of_codes @ terms[:, :split] + scatter + shared[: self.code_count]),
            as_complex(self.basis.of_steps @ terms[:, split:] + shared[self.code_count :]),
            as_complex(self.drift.matrix @ common[:-1]),
            complex(*common[-1]),
        )

    def at(self, vector: Floats) -> Factors:
        by_code, by_step, by_time, leakage = self.logs(vector)
        states, losses = self._nominal * np.exp(by_code), self.problem.nominal_steps * np.exp(by_step)
        readings, drift = self.problem.readings, np.exp(by_time)
        fields = drift * (kernels.field(readings.codes, readings.steps, states, losses) + leakage)
        return Factors(states, losses, drift, fields)

    def jacobian(self, factors: Factors, vector: Floats) -> Complexes:
        """Multiply a vector by the Jacobian of the fields."""
        by_code, by_step, by_time, leakage = self.logs(vector)
        readings = self.problem.readings
        own = kernels.jacobian_sum(
            readings.codes, readings.steps, factors.states, factors.losses, by_code, by_step
        )
        return np.asarray(factors.drift * (own + leakage) + factors.fields * by_time)

    def adjoint(self, factors: Factors, values: Complexes) -> Floats:
        """Multiply one value for each setting by the adjoint of the Jacobian."""
        readings, undrifted = self.problem.readings, values * factors.drift.conj()
        by_code, by_step = map(
            as_pairs,
            kernels.adjoint_sums(readings.codes, readings.steps, factors.states, factors.losses, undrifted),
        )
        terms = np.concatenate([self.basis.of_codes.T @ by_code, self.basis.of_steps.T @ by_step], axis=1)
        by_time = self.drift.transposed @ as_pairs(values * factors.fields.conj())
        totals = (part.sum(axis=0) for part in (as_pairs(undrifted), by_code, by_step))
        return np.concatenate([terms, by_code, by_time, *totals], axis=None)
