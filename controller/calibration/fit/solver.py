"""The maximum a posteriori fit: Gauss-Newton steps, in turn with new estimates of the noise and priors."""

from dataclasses import replace

import numpy as np

from controller.calibration.fit.basis import Family
from controller.calibration.fit.covariance import BlockCovariance, product_matrices, quadratic_form
from controller.calibration.fit.model import Factors, Model, as_pairs
from controller.calibration.fit.noise import Noise, effective_noise
from controller.calibration.fit.priors import LEAST_VARIANCE, Prior, shared_variance
from controller.calibration.fit.problem import Problem
from controller.calibration.fit.start import InitialEstimate, initial_estimate
from synth.design import Uncertainty
from synth.types import Complexes, Floats

_MOST_ROUNDS, _MOST_COVARIANCE_ROUNDS, _MOST_CG_ITERATIONS = 30, 8, 60
_TOLERANCE = 0.03  # the share by which noise and uncertainty may still change in a round
_LONGEST_STEP = 0.8  # in nepers and radians
_INITIAL_SCATTER_RMS = 0.04
_WELL_DETERMINED = 0.1
# With more unknowns than readings, an exact fit is ill-conditioned and no better. So the noise floor is
# raised until the residuals keep this share of the degrees of freedom.
_LEAST_RESIDUAL_SHARE = 0.1
_LEAKAGE_VARIANCE = 1e6


class Solver:
    """Works in units of the typical element's signal, which is `unit` at the receiver."""

    def __init__(self, problem: Problem) -> None:
        start, readings = initial_estimate(problem), problem.readings
        self.unit = float(np.quantile(np.abs(start.states).mean(axis=1), 0.75))
        self.readings = replace(
            readings, values=readings.values / self.unit, spreads=readings.spreads / self.unit**2
        )
        self.problem = replace(problem, readings=self.readings)
        self.model = model = Model(self.problem, start.nominal / self.unit)
        elements, codes = start.nominal.shape
        self.parts_per_reading = 2 if problem.has_phase else 1
        self._priors = (
            Prior(model.basis.families, elements),
            Prior([Family(slice(0, codes), _INITIAL_SCATTER_RMS)], elements),
            Prior(model.drift.families, 1),
        )
        self._shared_prior: Floats = np.full((codes + len(problem.nominal_db), 2), LEAST_VARIANCE)
        self._covariance = BlockCovariance(model.basis, elements)
        self._vector = self._first_vector(start)
        self.factors = model.at(self._vector)

        # The noise floor starts near the initial estimate's misfit.
        self.noise = Noise(self.readings, self.parts_per_reading, start.misfit_power / self.unit**2 / 4)
        self._noise_inflation = 1.0
        self.effective_parameters = 0.0  # the sum of the gammas
        self._parameters_each = np.zeros(elements)
        self._gammas = np.zeros(model.size)
        self._of_common: Floats = np.empty(0)

    @property
    def weights(self) -> Floats:
        return self.noise.weights

    def run(self) -> None:
        earlier = np.zeros(2)
        for _ in range(_MOST_ROUNDS):
            self._update_covariance()
            gain = self._gauss_newton_step()
            self._learn_noise()
            self._learn_priors()
            sizes = np.abs(self.factors.states[:, :, None]) ** 2
            now = np.log([self.noise.used, np.mean(self._covariance.scatter_variances * sizes) + 1e-8])
            if np.abs(now - earlier).max() < _TOLERANCE and gain < 0.03 * self.effective_parameters:
                break
            earlier = now
        self._update_covariance()
        self._gauss_newton_step()

    def residuals(self, factors: Factors | None = None) -> Complexes:
        """Return readings less the model. A reading of power is given the model's phase."""
        fields = (factors or self.factors).fields
        turns = 1 if self.problem.has_phase else np.exp(1j * np.angle(fields))
        return np.asarray(self.readings.values * turns - fields)

    def observable(self, changes: Complexes) -> Complexes:
        """Return the part of small changes of the fields that the receiver can see."""
        if self.problem.has_phase:
            return changes
        return np.asarray(self._turns * (changes * self._turns.conj()).real)

    def unexplained(self, changes: Complexes) -> Complexes:
        """Return the residual that small changes in the readings would leave after a linearized refit."""
        gradient = self.model.adjoint(self.factors, self.weights * self.observable(changes))
        return self.observable(
            changes - self.model.jacobian(self.factors, self._conjugate_gradients(gradient, self.weights))
        )

    def holdout_ratio(self, held_out: Floats) -> float:
        """Refit without the settings marked 1, and return their mean squared error over the predicted one."""
        weights, residuals = self.weights * (1 - held_out), self.residuals()
        gradient = self.model.adjoint(self.factors, weights * residuals) - self._vector / self._variances()
        errors = residuals - self.observable(
            self.model.jacobian(self.factors, self._conjugate_gradients(gradient, weights))
        )
        _, residual_share = self._effective_noise(1 - float(held_out.mean()))
        squares = np.average(self.weights * np.abs(errors) ** 2, weights=held_out)
        return float(squares * residual_share / self.parts_per_reading)

    def uncertainty(self) -> Uncertainty:
        """Return the posterior RMS of the relative errors of channels, states and steps."""
        use = np.bincount(self.readings.steps.ravel(), minlength=len(self.problem.nominal_db))
        channels, states, losses = self._covariance.error_variances(use * self.problem.nominal_steps.real**2)
        shared = ((1 - self._own_gammas) ** 2 * self._of_shared).sum(axis=2)
        states, losses = (
            states + shared[:, : self.model.code_count],
            losses + shared[:, self.model.code_count :],
        )
        return Uncertainty(np.sqrt(channels), np.sqrt(states), np.sqrt(losses))

    def _first_vector(self, start: InitialEstimate) -> Floats:
        model = self.model
        vector = np.zeros(model.size)
        _, scatter, common, _ = model.parts(vector)
        ratios = start.states / start.nominal
        scatter[:] = as_pairs(np.log(np.maximum(np.abs(ratios), 0.1)) + 1j * np.angle(ratios))
        self._priors[1].variances += (scatter**2).mean(axis=1, keepdims=True)
        gram = (model.drift.transposed @ model.drift.matrix).toarray()
        prior_precision = np.diag(0.01 / self._priors[2].variances[0, :, 0])
        common[:-1] = np.linalg.solve(gram + prior_precision, model.drift.transposed @ as_pairs(start.drift))
        common[-1] = start.leakage.real / self.unit, start.leakage.imag / self.unit
        return vector

    def _variances(self) -> Floats:
        learnt = (prior.variances for prior in self._priors)
        return np.concatenate([*learnt, [_LEAKAGE_VARIANCE] * 2, self._shared_prior], axis=None)

    def _update_covariance(self) -> None:
        """Iterate the effective noise and the posterior variances until they agree.

        Otherwise the update of the priors diverges.
        """
        for _ in range(_MOST_COVARIANCE_ROUNDS):
            self._factor()
            noise_inflation, residual_share = self._effective_noise()
            floor_factor = max(_LEAST_RESIDUAL_SHARE / residual_share, 1.0)
            if floor_factor > 1:
                self.noise.floor = self.noise.used * floor_factor
                noise_inflation, residual_share = self._effective_noise(1.0, floor_factor)
            change = abs(np.log(noise_inflation * floor_factor / self._noise_inflation))
            self._noise_inflation = noise_inflation
            self.effective_parameters = len(self.readings) * self.parts_per_reading * (1 - residual_share)
            of_terms, of_scatter, _, _ = self.model.parts(self._gammas)
            self._parameters_each = of_terms.sum(axis=(1, 2)) + of_scatter.sum(axis=(1, 2))
            if change < 2 * _TOLERANCE:
                break

    def _factor(self) -> None:
        """Work out the covariance at the present coefficients, and from it each one's gamma."""
        factors, count = self.factors, len(self.readings) * self.parts_per_reading
        self._turns = np.exp(1j * np.angle(factors.fields))
        circular = (
            self.weights * np.abs(factors.drift) ** 2 * self.parts_per_reading / (2 * self._noise_inflation)
        )
        undrifted = factors.fields / factors.drift
        noncircular = None if self.problem.has_phase else circular * np.exp(2j * np.angle(undrifted))
        for n, (states, losses) in enumerate(zip(factors.states, factors.losses, strict=True)):
            # An element's own uncertainty is no part of its effective noise.
            boost = min(1 / max(1 - self._parameters_each[n] / count, 0.1), self._noise_inflation)
            weights = (circular * boost, None if noncircular is None else noncircular * boost)
            priors = self._priors[0].variances[n], self._priors[1].variances[n]
            self._covariance.factor(n, self.readings, np.outer(states, losses), weights, priors)
        self._factor_common(
            quadratic_form(circular, np.zeros_like(undrifted) if noncircular is None else noncircular),
            undrifted,
        )
        self._factor_shared()
        covariance = self._covariance
        posterior = [
            covariance.term_variances,
            covariance.scatter_variances,
            self._of_common.diagonal(),
            self._of_shared,
        ]
        self._gammas = np.clip(1 - np.concatenate(posterior, axis=None) / self._variances(), 1e-12, 1 - 1e-12)

    def _factor_shared(self) -> None:
        """Work out the posterior of the shared errors, with each element's own errors marginalized."""
        information = np.concatenate(
            [self._covariance.code_information, self._covariance.step_information], axis=1
        )
        ratios = information * self.model.individual_errors(self.model.parts(self._variances()))
        self._own_gammas = ratios / (1 + ratios)
        self._shared_precision = (information / (1 + ratios)).sum(axis=0)
        self._of_shared = 1 / (self._shared_precision + 1 / self._shared_prior)

    def _factor_common(self, weights: Floats, undrifted: Complexes) -> None:
        """Work out the covariance of the drift and the leakage."""
        drift, count = self.model.drift, self.model.drift.count
        crossed = product_matrices(undrifted).swapaxes(1, 2) @ weights
        own = crossed @ product_matrices(undrifted)
        information = np.zeros((count + 1, 2, count + 1, 2))
        for i, j in np.ndindex(2, 2):
            information[:-1, i, :-1, j] = (drift.transposed.multiply(own[:, i, j]) @ drift.matrix).toarray()
            information[:-1, i, -1, j] = information[-1, j, :-1, i] = drift.transposed @ crossed[:, i, j]
        information[-1, :, -1, :] = weights.sum(axis=0)
        prior = np.diag(1 / self.model.parts(self._variances())[2].ravel())
        self._of_common = np.linalg.inv(information.reshape(prior.shape) + prior)

    def _precondition(self, gradient: Floats) -> Floats:
        """Multiply by the block-diagonal approximation of the covariance."""
        model, parts = self.model, self.model.parts(gradient)
        terms, scatter = self._covariance.solve(parts.terms, parts.scatter)
        shared = self._of_shared * (
            parts.shared - (self._own_gammas * model.individual_errors(parts)).sum(axis=0)
        )
        explained = self._own_gammas * shared
        scatter -= explained[:, : model.code_count]
        terms[:, model.basis.step_scatter] -= explained[:, model.code_count :]
        return np.concatenate([terms, scatter, self._of_common @ parts.common.ravel(), shared], axis=None)

    def _conjugate_gradients(self, gradient: Floats, weights: Floats) -> Floats:
        """Solve the normal equations for the log posterior's gradient, with preconditioning."""
        model, variances = self.model, self._variances()
        step, direction, residual = np.zeros_like(gradient), np.zeros_like(gradient), gradient.copy()
        size, first_size = 1.0, None
        for _ in range(_MOST_CG_ITERATIONS):
            preconditioned = self._precondition(residual)
            size, earlier_size = float(residual @ preconditioned), size
            first_size = first_size or size
            if size <= max(1e-5 * first_size, 0.3):
                break
            direction = preconditioned + direction * size / earlier_size
            changes = self.observable(model.jacobian(self.factors, direction))
            curvature = model.adjoint(self.factors, weights * changes) + direction / variances
            length = size / float(direction @ curvature)
            step += length * direction
            residual -= length * curvature
        return step

    def _gauss_newton_step(self) -> float:
        """Take one step, capped in length, with a backtracking line search. Return the fall in cost."""
        model, weights, variances = self.model, self.weights, self._variances()

        def cost(vector: Floats, factors: Factors) -> float:
            return float(weights @ np.abs(self.residuals(factors)) ** 2 + vector @ (vector / variances))

        gradient = model.adjoint(self.factors, weights * self.residuals()) - self._vector / variances
        step = self._conjugate_gradients(gradient, weights)
        by_code, by_step, by_time, _ = model.logs(step)
        reach = np.maximum(np.abs(by_code).max(axis=1), np.abs(by_step).max(axis=1))
        for part in model.parts(step)[:2]:
            part /= np.maximum(reach / _LONGEST_STEP, 1)[:, None, None]
        step /= max(np.abs(by_time).max() / _LONGEST_STEP, 1)
        before = cost(self._vector, self.factors)
        for length in 0.5 ** np.arange(8):
            vector = self._vector + length * step
            factors = model.at(vector)
            if (after := cost(vector, factors)) < before:
                self._vector, self.factors = vector, factors
                return before - after
        return 0.0

    def _learn_noise(self) -> None:
        squares = np.abs(self.residuals()) ** 2
        count = len(squares) * self.parts_per_reading
        residual_dof = count - self.effective_parameters
        if self.noise.floor <= self.noise.variance:
            self.noise.learn(squares, np.abs(self.factors.fields) ** 2, residual_dof)
        elif residual_dof > 1.5 * _LEAST_RESIDUAL_SHARE * count:
            self.noise.relax(squares, residual_dof)

    def _effective_noise(self, kept: float = 1.0, noise_change: float = 1.0) -> tuple[float, float]:
        """Return `effective_noise` as if only a share of the settings were kept, or the noise scaled."""
        ratios = (1 / self._gammas - 1) * noise_change / (kept * self._noise_inflation)
        return effective_noise(ratios, kept * len(self.readings) * self.parts_per_reading, self.problem.hold)

    def _learn_priors(self) -> None:
        model = self.model
        # At the optimum, a coefficient is its prior variance times the likelihood's gradient. A poorly
        # determined one may still hold an earlier round's value, so it is clipped to twice that.
        variances = self._variances()
        stationary = variances * model.adjoint(self.factors, self.weights * self.residuals())
        clipped = np.clip(self._vector, np.minimum(2 * stationary, 0), np.maximum(2 * stationary, 0))
        values = model.parts(np.where(self._gammas > _WELL_DETERMINED, self._vector, clipped))
        gammas = model.parts(self._gammas)
        own_variances = model.individual_errors(model.parts(variances))
        gradients = (model.individual_errors(values) / own_variances).sum(axis=0)
        gradients += self._shared_precision * model.parts(self._vector).shared
        for places in (slice(model.code_count), slice(model.code_count, None)):
            self._shared_prior[places] = shared_variance(gradients[places], self._shared_precision[places])
        self._priors[0].learn(values.terms, gammas.terms)
        self._priors[1].learn(values.scatter, gammas.scatter)
        self._priors[2].learn(values.common[None, :-1], gammas.common[None, :-1])
