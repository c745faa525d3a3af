"""Gauss-Newton steps, each solved by conjugate gradients, in turn with learning the noise and the priors."""

from dataclasses import replace

import numpy as np

from controller.calibration.fit.blocks import Blocks, multiplier, quadratic
from controller.calibration.fit.model import Model, Point, as_pairs
from controller.calibration.fit.noise import Noise, balance
from controller.calibration.fit.priors import LEAST_VARIANCE, Prior, shared_variance
from controller.calibration.fit.problem import Problem
from controller.calibration.fit.shapes import Family
from controller.calibration.fit.start import Start, rough_start
from synth.design import Uncertainty
from synth.types import Complexes, Floats

_MOST_ROUNDS, _MOST_SETTLINGS, _MOST_GRADIENT_STEPS = 30, 8, 60
_SETTLED = 0.03  # the share by which noise and uncertainty may still change in a round
_LONGEST_STEP = 0.8  # in nepers and radians
_USUAL_SCATTER = 0.04
_WELL_DECIDED = 0.1
# With more unknowns than readings, a fit to the last digit gains nothing, and is hard to find.
_LEAST_FREE_SHARE = 0.1
_LEAKAGE_VARIANCE = 1e6


class Solver:
    """Works in units of the typical element's signal, which is `unit` at the receiver."""

    def __init__(self, problem: Problem) -> None:
        start, readings = rough_start(problem), problem.readings
        self.unit = float(np.quantile(np.abs(start.states).mean(axis=1), 0.75))
        self.readings = replace(
            readings, values=readings.values / self.unit, spreads=readings.spreads / self.unit**2
        )
        self.problem = replace(problem, readings=self.readings)
        self.model = model = Model(self.problem, start.nominal / self.unit)
        elements, codes = start.nominal.shape
        self.parts_per_reading = 2 if problem.has_phase else 1
        self._priors = (
            Prior(model.shapes.families, elements),
            Prior([Family(slice(0, codes), _USUAL_SCATTER)], elements),
            Prior(model.drift.families, 1),
        )
        self._shared_prior: Floats = np.full((codes + len(problem.nominal_db), 2), LEAST_VARIANCE)
        self._blocks = Blocks(model.shapes, elements)
        self._vector = self._first_vector(start)
        self.point = model.at(self._vector)

        # Begin by trusting the readings no more than the start explains them.
        self.noise = Noise(self.readings, self.parts_per_reading, start.misfit_power / self.unit**2 / 4)
        self._crowding = 1.0
        self.decided = 0.0  # how many real unknowns the readings decide
        self._decided_each = np.zeros(elements)
        self._shares = np.zeros(model.size)
        self._of_common: Floats = np.empty(0)

    @property
    def weights(self) -> Floats:
        return self.noise.weights

    def run(self) -> None:
        earlier = np.zeros(2)
        for _ in range(_MOST_ROUNDS):
            self._settle()
            gain = self._step()
            self._learn_noise()
            self._learn_priors()
            sizes = np.abs(self.point.states[:, :, None]) ** 2
            now = np.log([self.noise.used, np.mean(self._blocks.scatter_variances * sizes) + 1e-8])
            if np.abs(now - earlier).max() < _SETTLED and gain < 0.03 * self.decided:
                break
            earlier = now
        self._settle()
        self._step()

    def residuals(self, point: Point | None = None) -> Complexes:
        """With no phase, a reading is taken to have that of the model."""
        fields = (point or self.point).fields
        turns = 1 if self.problem.has_phase else np.exp(1j * np.angle(fields))
        return np.asarray(self.readings.values * turns - fields)

    def seen(self, changes: Complexes) -> Complexes:
        """Return the part of small changes of the fields that the receiver can see."""
        if self.problem.has_phase:
            return changes
        return np.asarray(self._turns * (changes * self._turns.conj()).real)

    def unexplained(self, changes: Complexes) -> Complexes:
        """Return what would be left over of small changes in the readings, were the fit made again."""
        pull = self.model.pull(self.point, self.weights * self.seen(changes))
        return self.seen(changes - self.model.change(self.point, self._solve(pull, self.weights)))

    def surprise(self, unseen: Floats) -> float:
        """Fit without the settings marked 1, and return their mean squared error over that expected."""
        weights, residuals = self.weights * (1 - unseen), self.residuals()
        pull = self.model.pull(self.point, weights * residuals) - self._vector / self._variances()
        errors = residuals - self.seen(self.model.change(self.point, self._solve(pull, weights)))
        _, free_share = self._balance(1 - float(unseen.mean()))
        squares = np.average(self.weights * np.abs(errors) ** 2, weights=unseen)
        return float(squares * free_share / self.parts_per_reading)

    def uncertainty(self) -> Uncertainty:
        """Return that of the outputs at the probe, which is also that of the states."""
        use = np.bincount(self.readings.steps.ravel(), minlength=len(self.problem.nominal_db))
        channels, states, losses = self._blocks.error_variances(use * self.problem.nominal_steps.real**2)
        shared = ((1 - self._own_shares) ** 2 * self._of_shared).sum(axis=2)
        states, losses = (
            states + shared[:, : self.model.code_count],
            losses + shared[:, self.model.code_count :],
        )
        return Uncertainty(np.sqrt(channels), np.sqrt(states), np.sqrt(losses))

    def _first_vector(self, start: Start) -> Floats:
        model = self.model
        vector = np.zeros(model.size)
        _, scatter, common, _ = model.parts(vector)
        ratios = start.states / start.nominal
        scatter[:] = as_pairs(np.log(np.maximum(np.abs(ratios), 0.1)) + 1j * np.angle(ratios))
        self._priors[1].variances += (scatter**2).mean(axis=1, keepdims=True)
        gram = (model.drift.transposed @ model.drift.matrix).toarray()
        stiffness = np.diag(0.01 / self._priors[2].variances[0, :, 0])
        common[:-1] = np.linalg.solve(gram + stiffness, model.drift.transposed @ as_pairs(start.drift))
        common[-1] = start.leakage.real / self.unit, start.leakage.imag / self.unit
        return vector

    def _variances(self) -> Floats:
        learnt = (prior.variances for prior in self._priors)
        return np.concatenate([*learnt, [_LEAKAGE_VARIANCE] * 2, self._shared_prior], axis=None)

    def _settle(self) -> None:
        """Factor until the crowding agrees with the shares. Priors learnt from others would run away."""
        for _ in range(_MOST_SETTLINGS):
            self._factor()
            crowding, free_share = self._balance()
            more = max(_LEAST_FREE_SHARE / free_share, 1.0)
            if more > 1:
                self.noise.caution = self.noise.used * more
                crowding, free_share = self._balance(1.0, more)
            change = abs(np.log(crowding * more / self._crowding))
            self._crowding = crowding
            self.decided = len(self.readings) * self.parts_per_reading * (1 - free_share)
            of_shapes, of_scatter, _, _ = self.model.parts(self._shares)
            self._decided_each = of_shapes.sum(axis=(1, 2)) + of_scatter.sum(axis=(1, 2))
            if change < 2 * _SETTLED:
                break

    def _factor(self) -> None:
        """Work out the blocks at the present point, and from them each coefficient's share."""
        point, count = self.point, len(self.readings) * self.parts_per_reading
        self._turns = np.exp(1j * np.angle(point.fields))
        even = self.weights * np.abs(point.drift) ** 2 * self.parts_per_reading / (2 * self._crowding)
        steady = point.fields / point.drift
        uneven = None if self.problem.has_phase else even * np.exp(2j * np.angle(steady))
        for n, (states, losses) in enumerate(zip(point.states, point.losses, strict=True)):
            # An element's own unknowns are no noise to it.
            relief = min(1 / max(1 - self._decided_each[n] / count, 0.1), self._crowding)
            weights = even * relief, None if uneven is None else uneven * relief
            priors = self._priors[0].variances[n], self._priors[1].variances[n]
            self._blocks.factor(n, self.readings, np.outer(states, losses), weights, priors)
        self._factor_common(quadratic(even, np.zeros_like(steady) if uneven is None else uneven), steady)
        self._factor_shared()
        blocks = self._blocks
        left = [blocks.shape_variances, blocks.scatter_variances, self._of_common.diagonal(), self._of_shared]
        self._shares = np.clip(1 - np.concatenate(left, axis=None) / self._variances(), 1e-12, 1 - 1e-12)

    def _factor_shared(self) -> None:
        """An element's own scatter takes its share of what it reads, and the rest tells of all elements."""
        information = np.concatenate([self._blocks.code_information, self._blocks.step_information], axis=1)
        odds = information * self.model.own_scatter(self.model.parts(self._variances()))
        self._own_shares = odds / (1 + odds)
        self._shared_precision = (information / (1 + odds)).sum(axis=0)
        self._of_shared = 1 / (self._shared_precision + 1 / self._shared_prior)

    def _factor_common(self, weights: Floats, steady: Complexes) -> None:
        drift, count = self.model.drift, self.model.drift.count
        crossed = multiplier(steady).swapaxes(1, 2) @ weights
        own = crossed @ multiplier(steady)
        information = np.zeros((count + 1, 2, count + 1, 2))
        for i, j in np.ndindex(2, 2):
            information[:-1, i, :-1, j] = (drift.transposed.multiply(own[:, i, j]) @ drift.matrix).toarray()
            information[:-1, i, -1, j] = information[-1, j, :-1, i] = drift.transposed @ crossed[:, i, j]
        information[-1, :, -1, :] = weights.sum(axis=0)
        prior = np.diag(1 / self.model.parts(self._variances())[2].ravel())
        self._of_common = np.linalg.inv(information.reshape(prior.shape) + prior)

    def _eased(self, pull: Floats) -> Floats:
        """Multiply by the covariance, as far as the blocks know it."""
        model, parts = self.model, self.model.parts(pull)
        shapes, scatter = self._blocks.solve(parts.shapes, parts.scatter)
        shared = self._of_shared * (parts.shared - (self._own_shares * model.own_scatter(parts)).sum(axis=0))
        given_up = self._own_shares * shared
        scatter -= given_up[:, : model.code_count]
        shapes[:, model.shapes.step_scatter] -= given_up[:, model.code_count :]
        return np.concatenate([shapes, scatter, self._of_common @ parts.common.ravel(), shared], axis=None)

    def _solve(self, pull: Floats, weights: Floats) -> Floats:
        """Return the step that a pull gives, by preconditioned conjugate gradients."""
        model, variances = self.model, self._variances()
        step, direction, left = np.zeros_like(pull), np.zeros_like(pull), pull.copy()
        size, first_size = 1.0, None
        for _ in range(_MOST_GRADIENT_STEPS):
            eased = self._eased(left)
            size, earlier_size = float(left @ eased), size
            first_size = first_size or size
            if size <= max(1e-5 * first_size, 0.3):
                break
            direction = eased + direction * size / earlier_size
            changes = self.seen(model.change(self.point, direction))
            bent = model.pull(self.point, weights * changes) + direction / variances
            length = size / float(direction @ bent)
            step += length * direction
            left -= length * bent
        return step

    def _step(self) -> float:
        """Move toward the most probable coefficients, and return by how much the cost fell."""
        model, weights, variances = self.model, self.weights, self._variances()

        def cost(vector: Floats, point: Point) -> float:
            return float(weights @ np.abs(self.residuals(point)) ** 2 + vector @ (vector / variances))

        pull = model.pull(self.point, weights * self.residuals()) - self._vector / variances
        step = self._solve(pull, weights)
        by_code, by_step, by_time, _ = model.logs(step)
        reach = np.maximum(np.abs(by_code).max(axis=1), np.abs(by_step).max(axis=1))
        for part in model.parts(step)[:2]:
            part /= np.maximum(reach / _LONGEST_STEP, 1)[:, None, None]
        step /= max(np.abs(by_time).max() / _LONGEST_STEP, 1)
        before = cost(self._vector, self.point)
        for length in 0.5 ** np.arange(8):
            vector = self._vector + length * step
            point = model.at(vector)
            if (after := cost(vector, point)) < before:
                self._vector, self.point = vector, point
                return before - after
        return 0.0

    def _learn_noise(self) -> None:
        squares = np.abs(self.residuals()) ** 2
        count = len(squares) * self.parts_per_reading
        free = count - self.decided
        if self.noise.caution <= self.noise.variance:
            self.noise.learn(squares, np.abs(self.point.fields) ** 2, free)
        elif free > 1.5 * _LEAST_FREE_SHARE * count:
            self.noise.relax(squares, free)

    def _balance(self, kept: float = 1.0, noise_change: float = 1.0) -> tuple[float, float]:
        """Balance as if only a share of the settings were kept, or the noise were changed by a factor."""
        odds = (1 / self._shares - 1) * noise_change / (kept * self._crowding)
        return balance(odds, kept * len(self.readings) * self.parts_per_reading, self.problem.hold)

    def _learn_priors(self) -> None:
        model = self.model
        # At the optimum, readings and prior pull equally. Short of it, a coefficient that the readings
        # hardly decide may be left over from an earlier round, and must not pass for evidence.
        variances = self._variances()
        pulled = variances * model.pull(self.point, self.weights * self.residuals())
        agreed = np.clip(self._vector, np.minimum(2 * pulled, 0), np.maximum(2 * pulled, 0))
        values = model.parts(np.where(self._shares > _WELL_DECIDED, self._vector, agreed))
        shares = model.parts(self._shares)
        pulls = (model.own_scatter(values) / model.own_scatter(model.parts(variances))).sum(axis=0)
        pulls += self._shared_precision * model.parts(self._vector).shared
        for places in (slice(model.code_count), slice(model.code_count, None)):
            self._shared_prior[places] = shared_variance(pulls[places], self._shared_precision[places])
        self._priors[0].learn(values.shapes, shares.shapes)
        self._priors[1].learn(values.scatter, shares.scatter)
        self._priors[2].learn(values.common[None, :-1], shares.common[None, :-1])
