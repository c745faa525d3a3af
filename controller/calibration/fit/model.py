"""The model as a function of one vector of coefficients, and its slopes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.calibration.fit import sums
from controller.calibration.fit.problem import Problem
from controller.calibration.fit.shapes import DriftShapes, ElementShapes
from synth.types import Complexes, Floats


def as_complex(pairs: Floats) -> Complexes:
    return np.ascontiguousarray(pairs).view(complex)[..., 0]


def as_pairs(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, complex)[..., None].view(float)


@dataclass(frozen=True, eq=False)
class Point:
    """The model's factors at one vector of coefficients."""

    states: Complexes  # (elements, codes)
    losses: Complexes  # (elements, steps)
    drift: Complexes  # (settings,)
    fields: Complexes  # (settings,): what the receiver is expected to see


class Parts(NamedTuple):
    """Views of a vector. The last axis is gain and phase."""

    shapes: Floats  # (elements, shapes, 2)
    scatter: Floats  # (elements, codes, 2)
    common: Floats  # the drift's shapes, then the leakage
    shared: Floats  # the error of each code, then of each step, that all elements have, as like parts do


class Model:
    def __init__(self, problem: Problem, nominal: Complexes) -> None:
        self.problem, self._nominal = problem, nominal
        self.shapes = ElementShapes(problem.code_numbers, problem.nominal_db)
        self.drift = DriftShapes(len(problem.readings), problem.breaks)
        elements, self.code_count = nominal.shape
        shared_count = self.code_count + len(problem.nominal_db)
        self._edges = 2 * np.cumsum(
            [elements * self.shapes.count, nominal.size, self.drift.count + 1, shared_count]
        )
        self.size = int(self._edges[-1])

    def parts(self, vector: Floats) -> Parts:
        shapes, scatter, common, shared = np.split(vector, self._edges[:-1])
        each = len(self._nominal), -1, 2
        return Parts(
            shapes.reshape(each), scatter.reshape(each), common.reshape(-1, 2), shared.reshape(-1, 2)
        )

    def own_scatter(self, parts: Parts) -> Floats:
        """Return a copy of each element's coefficients that have a fellow among the shared ones."""
        return np.concatenate([parts.scatter, parts.shapes[:, self.shapes.step_scatter]], axis=1)

    def logs(self, vector: Floats) -> tuple[Complexes, Complexes, Complexes, complex]:
        """Return what a vector adds to the logarithms of states, losses and drift, and to the leakage."""
        shapes, scatter, common, shared = self.parts(vector)
        split = self.shapes.split
        return (
            as_complex(self.shapes.of_codes @ shapes[:, :split] + scatter + shared[: self.code_count]),
            as_complex(self.shapes.of_steps @ shapes[:, split:] + shared[self.code_count :]),
            as_complex(self.drift.matrix @ common[:-1]),
            complex(*common[-1]),
        )

    def at(self, vector: Floats) -> Point:
        by_code, by_step, by_time, leakage = self.logs(vector)
        states, losses = self._nominal * np.exp(by_code), self.problem.nominal_steps * np.exp(by_step)
        readings, drift = self.problem.readings, np.exp(by_time)
        fields = drift * (sums.field(readings.codes, readings.steps, states, losses) + leakage)
        return Point(states, losses, drift, fields)

    def change(self, point: Point, vector: Floats) -> Complexes:
        """Return how the fields change along a vector."""
        by_code, by_step, by_time, leakage = self.logs(vector)
        readings = self.problem.readings
        own = sums.field_change(readings.codes, readings.steps, point.states, point.losses, by_code, by_step)
        return np.asarray(point.drift * (own + leakage) + point.fields * by_time)

    def pull(self, point: Point, values: Complexes) -> Floats:
        """The adjoint of `change`."""
        readings, steady = self.problem.readings, values * point.drift.conj()
        by_code, by_step = map(
            as_pairs, sums.correlate(readings.codes, readings.steps, point.states, point.losses, steady)
        )
        shapes = np.concatenate([self.shapes.of_codes.T @ by_code, self.shapes.of_steps.T @ by_step], axis=1)
        by_time = self.drift.transposed @ as_pairs(values * point.fields.conj())
        totals = (part.sum(axis=0) for part in (as_pairs(steady), by_code, by_step))
        return np.concatenate([shapes, by_code, by_time, *totals], axis=None)
