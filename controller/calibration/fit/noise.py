"""The noise model. All variances are of one real part of a reading, in units of an element's signal."""

import numpy as np

from controller.measurement.readings import Readings
from synth.types import Floats

_LEAST_VARIANCE = 1e-8
# The candidates for the share of the variance that is in proportion to the power.
_PROPORTIONAL_SHARES = np.array([0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])


class Noise:
    """A variance with a constant part, and a part in proportion to the power, as a meter has.

    The fit uses `floor` instead while that is larger. It starts high and is lowered, as in graduated
    optimization, so that early steps don't overfit a poor estimate.
    """

    def __init__(self, readings: Readings, parts_per_reading: int, floor: float) -> None:
        self.of_repeats = max(readings.noise_power / parts_per_reading, _LEAST_VARIANCE)
        self.variance, self.floor = self.of_repeats, floor
        self._counts, self._parts = readings.counts, parts_per_reading
        self._profile: Floats = 1.0 / readings.counts
        # Cap the repeats' weight, or they would hide the model's own misfit where every setting is repeated.
        self._repeats = min(readings.repeats, max(len(readings) // 20, 16)) * parts_per_reading

    @property
    def used(self) -> float:
        return max(self.variance, self.floor)

    @property
    def weights(self) -> Floats:
        return 1 / (self.used * self._profile)

    def relax(self, squares: Floats, residual_dof: float) -> None:
        """Lower the floor toward the variance of the residuals."""
        self.floor = float(np.clip(squares.sum() / residual_dof, self.floor / 100, self.floor / 4))

    def learn(self, squares: Floats, powers: Floats, residual_dof: float) -> None:
        """Choose the proportional part by penalized maximum likelihood, and estimate the variance."""
        profiles = (1 + _PROPORTIONAL_SHARES[:, None] * (powers / powers.mean() - 1)) / self._counts
        costs = np.log((squares / profiles).mean(axis=1) + 1e-30) + np.log(profiles).mean(axis=1)
        self._profile = profiles[
            np.argmin(costs + (_PROPORTIONAL_SHARES > 0) * 6 / (len(squares) * self._parts))
        ]
        total = float((squares / self._profile).sum()) + self._repeats * self.of_repeats
        self.variance, self.floor = max(total / (residual_dof + self._repeats), _LEAST_VARIANCE), 0.0


def effective_noise(precision_ratios: Floats, count: float, hold: int) -> tuple[float, float]:
    """Return the noise inflation, and the residuals' share of the `count` degrees of freedom.

    The inflation is the effective noise on one element, which includes the uncertainty of the others, over
    the receiver's noise. `precision_ratios` is each coefficient's prior precision over its Fisher
    information at an inflation of 1.

    This solves, by bisection, the fixed point of the large random matrix limit, as for a linear MMSE
    receiver. Where elements hold their settings, the interference is slow: its spectrum is Fejer's kernel.
    """
    angles = np.pi * (np.arange(64) + 0.5) / 128
    spectrum = np.sin(hold * angles) ** 2 / (hold * np.sin(angles) ** 2)
    low, high = -15.0, 25.0  # the logarithm of the interference over the noise
    for _ in range(20):
        middle = (low + high) / 2
        shares = 1 / (1 + np.exp(middle) * spectrum)
        noise_inflation = float(1 / np.mean(spectrum * shares))
        is_more = np.sum(1 / (1 + precision_ratios * noise_inflation)) > count * (1 - shares.mean())
        low, high = (middle, high) if is_more else (low, middle)
    return noise_inflation, float(shares.mean())
