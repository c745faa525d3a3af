"""The covariance of each element's coefficients, worked out one element at a time.

With random settings, what is unknown of the other elements acts on one element as more noise. So the
whole covariance, which would not fit in memory, is never formed. The blocks also precondition the solver.
"""

import numpy as np

from controller.calibration.fit.shapes import ElementShapes
from controller.calibration.fit.sums import binned
from controller.measurement.readings import Readings
from synth.types import Complexes, Floats


def quadratic(even: Floats, uneven: Complexes) -> Floats:
    """Return the 2 x 2 matrices of the form even |x|^2 + Re(conj(uneven) x^2), in the parts of x."""
    rows = [even + uneven.real, uneven.imag, uneven.imag, even - uneven.real]
    return np.stack(rows, axis=-1).reshape(*even.shape, 2, 2)


def multiplier(values: Complexes) -> Floats:
    """Return the 2 x 2 matrices that multiply by complex values."""
    rows = [values.real, -values.imag, values.imag, values.real]
    return np.stack(rows, axis=-1).reshape(*values.shape, 2, 2)


class Blocks:
    """The scatter of each code is eliminated first, which is cheap since a reading has only one code."""

    def __init__(self, shapes: ElementShapes, elements: int) -> None:
        codes, size = len(shapes.of_codes), 2 * shapes.count + 2
        self._shapes = shapes
        self._of_shapes = np.empty((elements, size, size))  # covariance
        self._of_scatter = np.empty((elements, codes, 2, 2))  # covariance, were the shapes known
        self._links = np.empty((elements, 2 * codes, size))  # how the scatter gives way to the shapes
        self.shape_variances = np.empty((elements, shapes.count, 2))
        self.scatter_variances = np.empty((elements, codes, 2))
        # What the readings would tell of each code and of each step, were all else known.
        self.code_information = np.empty((elements, codes, 2))
        self.step_information = np.empty((elements, len(shapes.of_steps), 2))

    def factor(
        self,
        n: int,
        readings: Readings,
        outputs: Complexes,
        weights: tuple[Floats, Complexes | None],
        priors: tuple[Floats, Floats],
    ) -> None:
        """`outputs` is element n's field at each (code, step), and `weights` each reading's `quadratic`."""
        shapes, (codes, steps) = self._shapes, outputs.shape
        cells = readings.codes[n].astype(np.int64) * steps + readings.steps[n]
        even = np.bincount(cells, weights[0], outputs.size).reshape(outputs.shape)
        uneven = np.zeros_like(outputs)
        if weights[1] is not None:
            uneven = binned(cells, weights[1], outputs.size).reshape(outputs.shape)
        cell = quadratic(even * np.abs(outputs) ** 2, uneven * outputs.conj() ** 2)
        by_code, by_step = cell.sum(axis=1), cell.sum(axis=0)
        self.code_information[n], self.step_information[n] = (
            by_code.diagonal(0, 1, 2),
            by_step.diagonal(0, 1, 2),
        )

        # Axes: a code or a step, its two parts, a shape, and that one's two parts.
        code_rows = np.concatenate(
            [
                by_code[:, :, None, :] * shapes.of_codes[:, None, :, None],
                (cell.transpose(0, 2, 3, 1).reshape(-1, steps) @ shapes.of_steps)
                .reshape(codes, 2, 2, -1)
                .swapaxes(2, 3),
            ],
            axis=2,
        )
        step_rows = by_step[:, :, None, :] * shapes.of_steps[:, None, :, None]
        size, split = 2 * shapes.count, 2 * shapes.split
        information = np.zeros((size + 2, size + 2))
        information[:split, :size] = (shapes.of_codes.T @ code_rows.reshape(codes, -1)).reshape(split, size)
        information[split:size, split:size] = (shapes.of_steps.T @ step_rows.reshape(steps, -1)).reshape(
            size - split, -1
        )

        # Two more unknowns stand for the leakage, which hides whatever is the same in every reading.
        plain, mirrored = even * outputs.conj(), uneven * outputs.conj()
        leak_by_code, leak_by_step = (
            multiplier(plain.sum(axis)) + multiplier(mirrored.sum(axis)) * [1, -1] for axis in (1, 0)
        )
        information[:split, size:] = (shapes.of_codes.T @ leak_by_code.reshape(codes, 4)).reshape(-1, 2)
        information[split:size, size:] = (shapes.of_steps.T @ leak_by_step.reshape(steps, 4)).reshape(-1, 2)
        information[size:, size:] = quadratic(np.array(even.sum()), np.array(uneven.sum()))
        information = np.triu(information) + np.triu(information, 1).T
        information[np.diag_indices(size + 2)] += np.append(1 / priors[0], [1e-6, 1e-6])

        rows = np.concatenate([code_rows.reshape(codes, 2, size), leak_by_code], axis=2)
        of_scatter = np.linalg.inv(by_code + np.eye(2) / priors[1][:, None, :])
        links = (of_scatter @ rows).reshape(2 * codes, -1)
        covariance = np.linalg.inv(information - rows.reshape(2 * codes, -1).T @ links)
        covariance = (covariance + covariance.T) / 2
        through_shapes = ((links @ covariance) * links).sum(axis=1).reshape(codes, 2)
        self.scatter_variances[n] = of_scatter.diagonal(axis1=1, axis2=2) + through_shapes
        self.shape_variances[n] = covariance.diagonal()[:size].reshape(-1, 2)
        self._of_shapes[n], self._links[n], self._of_scatter[n] = covariance, links, of_scatter

    def solve(self, on_shapes: Floats, on_scatter: Floats) -> tuple[Floats, Floats]:
        """Multiply by the covariance."""
        count = len(on_shapes)
        pull = np.zeros((count, self._of_shapes.shape[1]))
        pull[:, :-2] = on_shapes.reshape(count, -1)
        pull -= (on_scatter.reshape(count, 1, -1) @ self._links)[:, 0]
        shapes = self._of_shapes @ pull[:, :, None]
        scatter = (self._of_scatter * on_scatter[:, :, None, :]).sum(axis=3)
        return shapes[:, :-2].reshape(on_shapes.shape), scatter - (self._links @ shapes).reshape(
            scatter.shape
        )

    def error_variances(self, step_weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the variance of each channel's mean, and of each state and each step about that mean."""
        shapes = self._shapes
        size, split = self._of_shapes.shape[1], 2 * shapes.split
        of_codes, of_steps = (
            np.zeros((2 * len(shapes.of_codes), size)),
            np.zeros((2 * len(step_weights), size)),
        )
        of_codes[:, :split] = np.kron(shapes.of_codes, np.eye(2))
        of_steps[:, split:-2] = np.kron(shapes.of_steps, np.eye(2))
        steps = of_steps.reshape(-1, 2, size)
        step_mean = np.tensordot(step_weights / step_weights.sum(), steps, 1)
        results = []
        for covariance, links, of_scatter in zip(self._of_shapes, self._links, self._of_scatter, strict=True):
            states = (of_codes - links).reshape(-1, 2, size)
            rows = np.concatenate([[states.mean(0) + step_mean], states - states.mean(0), steps - step_mean])
            variances = ((rows.reshape(-1, size) @ covariance).reshape(rows.shape) * rows).sum(axis=(1, 2))
            own, count = np.trace(of_scatter, axis1=1, axis2=2), len(states)
            variances[0] += own.mean() / count
            variances[1 : count + 1] += own * (1 - 2 / count) + own.mean() / count
            results.append(variances)
        table = np.maximum(results, 0)
        return table[:, 0], table[:, 1 : -len(steps)], table[:, -len(steps) :]
