"""The peer: SciPy's differential evolution, vectorized, with whole codes, on a cached steering matrix."""

import time

import numpy as np
from scipy.optimize import differential_evolution

from synth.analysis.figures import evaluate
from synth.model import geometry
from synth.model.array import Array
from synth.model.shifter import states
from synth.model.tapers import on_steps
from synth.shapes import contains, evenly, ideal_field, overshoot_limit_db
from synth.table import Table

STEP_DEG = 0.5
MARGIN = 0.03  # aimed for, so that the coarse grid's answer holds on the fine one
RIPPLE_WEIGHT = 5


class BeamCost:
    """The sum of one beam's misses, in dB."""

    def __init__(self, design, array, beam):
        edges = [*beam.cover.span, *beam.main_lobe.span, *(end for n in beam.nulls for end in n.region.span)]
        self.beam, self.angles = beam, np.unique([*evenly(design.cut.span, STEP_DEG), *edges])
        self.matrix = array.response(geometry.directions(design, self.angles), single=True)
        self.cover = contains(beam.cover, self.angles, self.angles, -1e-9)
        self.shape_db = 20 * np.log10(ideal_field(beam, self.angles[self.cover]))[:, None]
        self.upper_db = np.full(len(self.angles), overshoot_limit_db(beam))
        if beam.beamwidth:
            self.upper_db[np.abs(self.angles - beam.cover.span[0]) >= beam.beamwidth / 2] = -3.01
        self.upper_db[~contains(beam.main_lobe, self.angles, self.angles, 1e-9)] = beam.sidelobe_db
        for null in beam.nulls:
            self.upper_db[contains(null.region, self.angles, self.angles, -1e-9)] = null.depth_db

    def __call__(self, weights):
        level_db = 20 * np.log10(np.abs(self.matrix @ weights) + 1e-12)
        reference_db = level_db[self.cover].max(axis=0)
        misses = [(level_db - self.upper_db[:, None].astype(np.float32)).max(axis=0) - reference_db]
        reach = np.abs(self.matrix[self.cover])[level_db[self.cover].argmax(axis=0)]
        misses.append(
            20 * np.log10((reach.T * np.abs(weights)).sum(axis=0)) - reference_db - self.beam.loss_db
        )
        if self.beam.ripple_db:
            ripple_db = np.ptp(level_db[self.cover] - self.shape_db, axis=0)
            misses.append(RIPPLE_WEIGHT * (ripple_db - self.beam.ripple_db))
        return np.maximum(np.array(misses) + MARGIN, 0).sum(axis=0)


def run_peer(design, most_seconds, seed=0):
    """Search a fixed array with free amplitudes. Return the time taken and the best table's report."""
    started, count = time.perf_counter(), design.layout.elements
    array = Array(design, geometry.positions(design.layout, design.layout.gaps))
    costs = [BeamCost(design, array, beam) for beam in design.beams]
    values, rule = states(design.shifter, count)[0].astype(np.complex64), design.amplitudes
    steps = int(20 * np.log10(rule.dynamic_range) / rule.step_db) if rule.step_db else 0
    bounds = [(0, steps) if steps else (1 / (rule.dynamic_range or 1000), 1)] * count
    bounds += [(0, len(values) - 1)] * (count * len(costs))

    def decode(x):
        amplitudes = 10 ** (-x[:count] * rule.step_db / 20) if steps else x[:count]
        return amplitudes, x[count:].astype(int).reshape(len(costs), count, *x.shape[1:])

    def total(x):
        amplitudes, codes = decode(x)
        return sum(
            cost(amplitudes.astype(np.float32) * values[own]) for cost, own in zip(costs, codes, strict=True)
        )

    def report(x):
        amplitudes, codes = decode(x)
        named = {beam.name: own for beam, own in zip(design.beams, codes, strict=True)}
        return evaluate(design, Table(array.positions, on_steps(amplitudes, None), named))

    def is_over(intermediate_result):
        is_met = intermediate_result.fun < 2 * MARGIN and report(intermediate_result.x).met
        return is_met or time.perf_counter() - started > most_seconds

    whole = [bool(steps)] * count + [True] * (count * len(costs))
    settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "maxiter": 10**9}
    found = differential_evolution(total, bounds, integrality=whole, callback=is_over, seed=seed, **settings)
    return time.perf_counter() - started, report(found.x)
