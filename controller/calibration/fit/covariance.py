"""A block-diagonal approximation of the posterior covariance, with one block for each element.

With random settings, the uncertainty of the other elements acts on one element as more noise. So the full
covariance, which would not fit in memory, is never formed. The blocks also precondition the solver.
"""

import numpy as np

from controller.calibration.fit.basis import ElementBasis
from controller.calibration.fit.kernels import binned
from controller.measurement.readings import Readings
from synth.types import Complexes, Floats


def quadratic_form(circular: Floats, noncircular: Complexes) -> Floats:
    """Return the 2 x 2 matrices of the form circular |x|^2 + Re(conj(noncircular) x^2)."""
    rows = [circular + noncircular.real, noncircular.imag, noncircular.imag, circular - noncircular.real]
    return np.stack(rows, axis=-1).reshape(*circular.shape, 2, 2)


def product_matrices(values: Complexes) -> Floats:
    """Return the 2 x 2 matrices that multiply by complex values."""
    rows = [values.real, -values.imag, values.imag, values.real]
    return np.stack(rows, axis=-1).reshape(*values.shape, 2, 2)


class BlockCovariance:
    """Each block is inverted through its Schur complement.

    The codes' scatter is eliminated first. Its information matrix is block diagonal, since an element has
    only one code in a reading.
    """

    def __init__(self, basis: ElementBasis, elements: int) -> None:
        codes, size = len(basis.of_codes), 2 * basis.count + 2
        self._basis = basis
        self._of_terms = np.empty((elements, size, size))  # covariance
        self._of_scatter = np.empty((elements, codes, 2, 2))  # covariance, given the basis terms
        self._regressions = np.empty((elements, 2 * codes, size))  # of the scatter on the basis terms
        self.term_variances = np.empty((elements, basis.count, 2))
        self.scatter_variances = np.empty((elements, codes, 2))
        # The Fisher information on each code and each step, given all other coefficients.
        self.code_information = np.empty((elements, codes, 2))
        self.step_information = np.empty((elements, len(basis.of_steps), 2))

    def factor(
        self,
        n: int,
        readings: Readings,
        outputs: Complexes,
        weights: tuple[Floats, Complexes | None],
        priors: tuple[Floats, Floats],
    ) -> None:
        """Work out element n's block.

        `outputs` is its field at each (code, step). `weights` holds the arguments of each reading's
        `quadratic_form`, and `priors` the variances of its basis terms and of its scatter.
        """
        basis, (codes, steps) = self._basis, outputs.shape
        cells = readings.codes[n].astype(np.int64) * steps + readings.steps[n]
        circular = np.bincount(cells, weights[0], outputs.size).reshape(outputs.shape)
        noncircular = np.zeros_like(outputs)
        if weights[1] is not None:
            noncircular = binned(cells, weights[1], outputs.size).reshape(outputs.shape)
        cell = quadratic_form(circular * np.abs(outputs) ** 2, noncircular * outputs.conj() ** 2)
        by_code, by_step = cell.sum(axis=1), cell.sum(axis=0)
        self.code_information[n], self.step_information[n] = (
            by_code.diagonal(0, 1, 2),
            by_step.diagonal(0, 1, 2),
        )

        # The axes are a code or a step, its gain and phase, a basis term, and that term's gain and phase.
        code_rows = np.concatenate(
            [
                by_code[:, :, None, :] * basis.of_codes[:, None, :, None],
                (cell.transpose(0, 2, 3, 1).reshape(-1, steps) @ basis.of_steps)
                .reshape(codes, 2, 2, -1)
                .swapaxes(2, 3),
            ],
            axis=2,
        )
        step_rows = by_step[:, :, None, :] * basis.of_steps[:, None, :, None]
        size, split = 2 * basis.count, 2 * basis.split
        information = np.zeros((size + 2, size + 2))
        information[:split, :size] = (basis.of_codes.T @ code_rows.reshape(codes, -1)).reshape(split, size)
        information[split:size, split:size] = (basis.of_steps.T @ step_rows.reshape(steps, -1)).reshape(
            size - split, -1
        )

        # The leakage is marginalized too, since a signal that never changes can't be told from it.
        plain, mirrored = circular * outputs.conj(), noncircular * outputs.conj()
        leak_by_code, leak_by_step = (
            product_matrices(plain.sum(axis)) + product_matrices(mirrored.sum(axis)) * [1, -1]
            for axis in (1, 0)
        )
        information[:split, size:] = (basis.of_codes.T @ leak_by_code.reshape(codes, 4)).reshape(-1, 2)
        information[split:size, size:] = (basis.of_steps.T @ leak_by_step.reshape(steps, 4)).reshape(-1, 2)
        information[size:, size:] = quadratic_form(np.array(circular.sum()), np.array(noncircular.sum()))
        information = np.triu(information) + np.triu(information, 1).T
        information[np.diag_indices(size + 2)] += np.append(1 / priors[0], [1e-6, 1e-6])

        rows = np.concatenate([code_rows.reshape(codes, 2, size), leak_by_code], axis=2)
        of_scatter = np.linalg.inv(by_code + np.eye(2) / priors[1][:, None, :])
        regressions = (of_scatter @ rows).reshape(2 * codes, -1)
        covariance = np.linalg.inv(information - rows.reshape(2 * codes, -1).T @ regressions)
        covariance = (covariance + covariance.T) / 2
        through_terms = ((regressions @ covariance) * regressions).sum(axis=1).reshape(codes, 2)
        self.scatter_variances[n] = of_scatter.diagonal(axis1=1, axis2=2) + through_terms
        self.term_variances[n] = covariance.diagonal()[:size].reshape(-1, 2)
        self._of_terms[n], self._regressions[n], self._of_scatter[n] = covariance, regressions, of_scatter

    def solve(self, on_terms: Floats, on_scatter: Floats) -> tuple[Floats, Floats]:
        """Multiply by the covariance."""
        count = len(on_terms)
        gradient = np.zeros((count, self._of_terms.shape[1]))
        gradient[:, :-2] = on_terms.reshape(count, -1)
        gradient -= (on_scatter.reshape(count, 1, -1) @ self._regressions)[:, 0]
        terms = self._of_terms @ gradient[:, :, None]
        scatter = (self._of_scatter * on_scatter[:, :, None, :]).sum(axis=3)
        return terms[:, :-2].reshape(on_terms.shape), scatter - (self._regressions @ terms).reshape(
            scatter.shape
        )

    def error_variances(self, step_weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the variance of each channel's mean, and of each state and each step about that mean."""
        basis = self._basis
        size, split = self._of_terms.shape[1], 2 * basis.split
        of_codes, of_steps = (
            np.zeros((2 * len(basis.of_codes), size)),
            np.zeros((2 * len(step_weights), size)),
        )
        of_codes[:, :split] = np.kron(basis.of_codes, np.eye(2))
        of_steps[:, split:-2] = np.kron(basis.of_steps, np.eye(2))
        steps = of_steps.reshape(-1, 2, size)
        step_mean = np.tensordot(step_weights / step_weights.sum(), steps, 1)
        results = []
        for covariance, regressions, of_scatter in zip(
            self._of_terms, self._regressions, self._of_scatter, strict=True
        ):
            states = (of_codes - regressions).reshape(-1, 2, size)
            rows = np.concatenate([[states.mean(0) + step_mean], states - states.mean(0), steps - step_mean])
            variances = ((rows.reshape(-1, size) @ covariance).reshape(rows.shape) * rows).sum(axis=(1, 2))
            own, count = np.trace(of_scatter, axis1=1, axis2=2), len(states)
            variances[0] += own.mean() / count
            variances[1 : count + 1] += own * (1 - 2 / count) + own.mean() / count
            results.append(variances)
        table = np.maximum(results, 0)
        return table[:, 0], table[:, 1 : -len(steps)], table[:, -len(steps) :]
