"""The peer over the sky: SciPy's L-BFGS-B on a soft maximum, with two matrix products and staged rounding.

It takes only the regions and the final verdict from beamctl. It starts again until its table meets every
limit.
"""

import time

import numpy as np
from scipy.optimize import minimize

from synth.analysis.verdict import evaluate
from synth.masks.mask import masks_of
from synth.space.coordinates import front_directions, sky_angles_deg
from synth.table import Table

PER_LOBE = 6
SHARPNESS = (0.05, 0.15, 0.5, 1.5)  # of the soft maximum, for each dB
ITERATIONS, ROUNDING_STAGES, ROUNDING_ITERATIONS = 400, 6, 100
WEIGHT = 4  # of a dB on the beam, against one of sidelobe
DB = 10 / np.log(10)


class Grid:
    def __init__(self, design, masks):
        self.positions = design.layout.points
        (xs, self.column), (ys, self.row) = (
            np.unique(p.round(9), return_inverse=True) for p in self.positions.T[:2]
        )
        us, vs = (np.linspace(-1, 1, 2 * int(PER_LOBE * (np.ptp(p) + 0.5)) + 1) for p in (xs, ys))
        self.across, self.up = np.exp(2j * np.pi * np.outer(xs, us)), np.exp(2j * np.pi * np.outer(vs, ys))
        cosines = np.stack(np.meshgrid(us, vs), axis=-1).reshape(-1, 2)
        # The edges of the regions lie between the grid's points, and get samples of their own.
        regions = [
            own for mask in masks for own in (mask.beam.cover, *(s.region for s in mask.segments.values()))
        ]
        step_deg = np.degrees(us[1] - us[0])
        edges = design.domain.directions(*np.hstack([region.outline(step_deg) for region in regions]))
        edges = np.unique(edges[edges[:, 2] > 0.01], axis=0)
        self.edge_across, self.edge_up = (
            np.exp(2j * np.pi * np.outer(p, edges[:, n])) for n, p in enumerate((xs, ys))
        )
        self.directions = np.vstack([front_directions(cosines), edges])
        self.angles_deg, self.is_seen = sky_angles_deg(self.directions), self.directions[:, 2] > 0
        self.element = self.directions[:, 2] ** design.element.exponent / len(self.positions)

    def field(self, weights):
        cells = np.zeros((self.up.shape[1], len(self.across)), complex)
        cells[self.row, self.column] = weights
        on_edges = (cells @ self.edge_across * self.edge_up).sum(axis=0)
        return np.append(self.up @ cells @ self.across, on_edges) * self.element

    def adjoint(self, by_field):
        on_grid, on_edges = np.split(by_field * self.element, [len(self.up) * self.across.shape[1]])
        cells = self.up.T @ on_grid.reshape(len(self.up), -1) @ self.across.T
        cells += self.edge_up * on_edges @ self.edge_across.T
        return cells[self.row, self.column]

    def within(self, region):
        return np.flatnonzero(region.contains(self.angles_deg) & self.is_seen)


def beam_terms(grid, mask):
    """Return the samples of the reference, and rows of (samples, weight, level in dB, is relative)."""
    limits, beam = mask.limits, mask.beam
    aim = np.argmax(grid.directions @ mask.domain.directions(*beam.cover.centre)[0], keepdims=True)
    cover, terms = aim if beam.shape == "pencil" else grid.within(beam.cover), []
    for name, segment in mask.segments.items():
        if name in limits and name != "overshoot_db":
            samples = grid.within(segment.region)
            terms.append(
                (samples, 1, limits[name] + 20 * np.log10(segment.level(grid.angles_deg[:, samples])), True)
            )
    terms.append((np.flatnonzero(grid.is_seen), 1, limits["overshoot_db"] + (beam.shape == "pencil"), True))
    shape_db = 20 * np.log10(mask.ideal(grid.angles_deg[:, cover]))
    if "ripple_db" in limits:
        terms += [
            (cover, WEIGHT, shape_db + 0.1, True),
            (cover, -WEIGHT, shape_db + 0.1 - limits["ripple_db"], True),
        ]
    if "edge_loss_db" in limits:
        terms.append((cover, -WEIGHT, shape_db - limits["edge_loss_db"], False))
    if "eirp_loss_db" in limits:
        terms.append(
            (
                cover,
                -WEIGHT,
                20 * np.log10(grid.element[cover] * len(grid.positions)) - limits["eirp_loss_db"],
                False,
            )
        )
    return cover, terms


def soft_maximum(x, grid, beams, sharpness):
    """`x` holds each beam's phases, and then the logarithms of the amplitudes."""
    *phases, logs = x.reshape(len(beams) + 1, -1)
    total, gradient = 0.0, np.zeros((len(beams) + 1, len(logs)))
    for index, (cover, terms) in enumerate(beams):
        weights = np.exp(logs + 1j * phases[index])
        field = grid.field(weights)
        power = field.real**2 + field.imag**2 + 1e-14
        level_db, by_db = DB * np.log(power), np.zeros(len(power))
        peak = cover[level_db[cover].argmax()]
        for samples, weight, limit_db, is_relative in terms:
            excess = sharpness * weight * (level_db[samples] - limit_db - is_relative * level_db[peak])
            costs = np.exp(np.minimum(excess, 40))
            total += (costs * (1 + np.maximum(excess - 40, 0))).sum()
            by_db[samples] += weight * costs
            by_db[peak] -= is_relative * weight * costs.sum()
        by_weight = grid.adjoint(2 * DB * by_db * field.conj() / power) * weights
        gradient[index], gradient[-1] = -by_weight.imag, gradient[-1] + by_weight.real
    return np.log(total) / sharpness, gradient.ravel() / total


def start(grid, mask, random):
    """Steer, and add the parabola that spreads the beam over its cover."""
    u, v, _ = mask.domain.directions(*mask.beam.cover.outline(1.0)).T
    phases, sign = (
        random.normal(0, 0.05, len(grid.positions)),
        random.choice([-1, 1]) * random.uniform(0.9, 1.3),
    )
    for places, sines in zip(grid.positions.T, (u, v), strict=False):
        phases -= (
            np.pi * places * (sines.max() + sines.min() + sign * np.ptp(sines) * places / np.ptp(places))
        )
    return phases


def run_sky_peer(design, most_seconds, seed=0):
    """Return the processor time, and whether the last table meets every limit."""
    started_s, random, masks = time.process_time(), np.random.default_rng(seed), masks_of(design)
    grid = Grid(design, masks)
    beams, rule, count = [beam_terms(grid, mask) for mask in masks], design.amplitudes, design.layout.elements
    log_step = (rule.step_db or 1) * np.log(10) / 20
    least = 0.0 if rule.values else -np.floor(np.log(rule.dynamic_range) / log_step) * log_step
    steps = np.repeat([2 * np.pi / design.shifter.code_count] * len(masks) + [log_step], count)
    radii = np.linalg.norm(grid.positions, axis=1)
    while True:
        x = np.concatenate(
            [*(start(grid, mask, random) for mask in masks), least * 0.7 * (radii / radii.max()) ** 2]
        )
        low, high = (
            np.repeat([far] * len(masks) + [own], count) for far, own in ((-np.inf, least), (np.inf, 0.0))
        )
        plan = [(sharpness, ITERATIONS, 0) for sharpness in SHARPNESS]
        plan += [
            (SHARPNESS[-1], ROUNDING_ITERATIONS, 1 - 0.55**stage) for stage in range(1, ROUNDING_STAGES + 1)
        ]
        for sharpness, iterations, share in plan:
            distances = np.abs(x / steps - np.rint(x / steps))
            fixed = distances < np.quantile(distances[: count * len(masks)], share) if share else []
            x[fixed] = low[fixed] = high[fixed] = (np.rint(x / steps) * steps)[fixed]
            options = {"jac": True, "method": "L-BFGS-B", "options": {"maxiter": iterations}}
            x = minimize(
                soft_maximum, x, (grid, beams, sharpness), bounds=np.column_stack([low, high]), **options
            ).x
        *codes, levels = np.rint(x / steps).astype(int).reshape(-1, count)
        named = {
            mask.beam.name: own % design.shifter.code_count for mask, own in zip(masks, codes, strict=True)
        }
        table = Table(grid.positions, np.exp((levels - levels.max()) * log_step), named)
        met = evaluate(design, table, with_proofs=False).met
        if met or time.process_time() - started_s > most_seconds:
            return time.process_time() - started_s, met
