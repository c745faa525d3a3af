"""The peer: SciPy's differential evolution, vectorized, with whole codes, on a cached steering matrix."""

import time

import numpy as np
from scipy.optimize import differential_evolution

from synth.analysis.verdict import evaluate
from synth.masks.mask import masks_of
from synth.model import geometry
from synth.model.band import Band
from synth.model.shifter import states
from synth.model.tapers import on_steps
from synth.space.coordinates import evenly, pairs
from synth.table import Table

STEP_DEG = 0.5
MARGIN = 0.03  # aimed for, so that the coarse grid's answer holds on the fine one
RIPPLE_WEIGHT = 5


class BeamCost:
    """The sum of one beam's misses at one frequency, in dB."""

    def __init__(self, design, array, mask, with_overshoot):
        beam, self.limits = mask.beam, mask.limits
        edges = [end for own in mask.segments.values() for end in design.cut.edge(own.region, 0)[0]]
        angles = pairs(np.unique([*evenly(design.cut.span, STEP_DEG), *edges, *beam.cover.span]))
        self.matrix = array.response(geometry.directions(design, angles[0]), single=True)
        self.cover = beam.cover.contains(angles)
        self.shape_db = 20 * np.log10(mask.ideal(angles[:, self.cover]))[:, None]
        upper_db, lower_db = np.full((2, angles.shape[1]), [[np.inf], [-np.inf]], np.float32)
        for name, piece in mask.segments.items():
            if name in mask.limits and (with_overshoot or name != "overshoot_db"):
                side, tighter = (lower_db, np.fmax) if piece.is_floor else (upper_db, np.fmin)
                side[:] = tighter(side, piece.levels_db(mask.limits[name], angles))
        upper_db[self.cover & (upper_db >= 0)] = np.inf  # nothing there can top the reference
        self.upper_db, self.floors = upper_db[:, None], np.isfinite(lower_db)
        self.lower_db = lower_db[self.floors, None]

    def __call__(self, weights):
        level_db = 20 * np.log10(np.abs(self.matrix @ weights) + 1e-12)
        reference_db = level_db[self.cover].max(axis=0)
        misses = [(level_db - self.upper_db).max(axis=0) - reference_db]
        if self.floors.any():
            misses.append((self.lower_db - level_db[self.floors]).max(axis=0) + reference_db)
        reach = np.abs(self.matrix[self.cover])[level_db[self.cover].argmax(axis=0)].T
        for name, sizes in (("loss_db", np.abs(weights)), ("eirp_loss_db", np.abs(weights).max(axis=0))):
            if name in self.limits:
                misses.append(20 * np.log10((reach * sizes).sum(axis=0)) - reference_db - self.limits[name])
        if "ripple_db" in self.limits:
            ripple_db = np.ptp(level_db[self.cover] - self.shape_db, axis=0)
            misses.append(RIPPLE_WEIGHT * (ripple_db - self.limits["ripple_db"]))
        return np.maximum(np.array(misses) + MARGIN, 0).sum(axis=0)


def run_peer(design, most_seconds, seed=0):
    """Search a fixed array with free amplitudes. Return the processor time and the best table's report."""
    started, count = time.process_time(), design.layout.elements
    band, positions = Band(design), geometry.positions(design.layout, design.layout.gaps)
    # Of a band, it gets the same three frequencies that beamctl's own attempts start with.
    frequencies = sorted({0, int(band.ratios.argmin()), int(band.ratios.argmax())})
    costs = [
        [
            BeamCost(design, band.array(frequency, positions, None), mask, not frequency)
            for frequency in frequencies
        ]
        for mask in masks_of(design)
    ]
    values, rule = states(design.shifter, count)[0].astype(np.complex64), design.amplitudes
    steps = int(20 * np.log10(rule.dynamic_range) / rule.step_db) if rule.step_db else 0
    bounds = [(0, steps) if steps else (1 / (rule.dynamic_range or 1000), 1)] * count
    bounds += [(0, len(values) - 1)] * (count * len(costs))

    def decode(x):
        amplitudes = 10 ** (-x[:count] * rule.step_db / 20) if steps else x[:count]
        return amplitudes, x[count:].astype(int).reshape(len(costs), count, *x.shape[1:])

    def total(x):
        amplitudes, codes = decode(x)
        weights = (amplitudes.astype(np.float32) * values[own] for own in codes)
        return sum(np.max([cost(w) for cost in own], axis=0) for own, w in zip(costs, weights, strict=True))

    def report(x):
        amplitudes, codes = decode(x)
        named = {beam.name: own for beam, own in zip(design.beams, codes, strict=True)}
        return evaluate(design, Table(positions, on_steps(amplitudes, None), named), with_proofs=False)

    def is_over(intermediate_result):
        is_met = intermediate_result.fun < 2 * MARGIN and report(intermediate_result.x).met
        return is_met or time.process_time() - started > most_seconds

    whole = [bool(steps)] * count + [True] * (count * len(costs))
    settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "maxiter": 10**9}
    found = differential_evolution(total, bounds, integrality=whole, callback=is_over, seed=seed, **settings)
    return time.process_time() - started, report(found.x)
