"""How far to trust a reading. All variances are of one real part, in units of an element's signal."""

import numpy as np

from controller.measurement.readings import Readings
from synth.types import Floats

_LEAST_VARIANCE = 1e-8
_GROWTHS = np.array([0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])  # the share that grows with the level


class Noise:
    """It may grow with the level, as a meter's does. While `caution` is larger, the fit goes by that."""

    def __init__(self, readings: Readings, parts_per_reading: int, caution: float) -> None:
        self.of_repeats = max(readings.noise_power / parts_per_reading, _LEAST_VARIANCE)
        self.variance, self.caution = self.of_repeats, caution
        self._counts, self._parts = readings.counts, parts_per_reading
        self._shape: Floats = 1.0 / readings.counts
        # Where all settings were repeated, so many repeats would outvote what the model can't explain.
        self._repeats = min(readings.repeats, max(len(readings) // 20, 16)) * parts_per_reading

    @property
    def used(self) -> float:
        return max(self.variance, self.caution)

    @property
    def weights(self) -> Floats:
        return 1 / (self.used * self._shape)

    def relax(self, squares: Floats, free: float) -> None:
        """Lower the caution toward what is left over, of which `free` real parts were not fitted."""
        self.caution = float(np.clip(squares.sum() / free, self.caution / 100, self.caution / 4))

    def learn(self, squares: Floats, powers: Floats, free: float) -> None:
        shapes = (1 + _GROWTHS[:, None] * (powers / powers.mean() - 1)) / self._counts
        costs = np.log((squares / shapes).mean(axis=1) + 1e-30) + np.log(shapes).mean(axis=1)
        self._shape = shapes[np.argmin(costs + (_GROWTHS > 0) * 6 / (len(squares) * self._parts))]
        total = float((squares / self._shape).sum()) + self._repeats * self.of_repeats
        self.variance, self.caution = max(total / (free + self._repeats), _LEAST_VARIANCE), 0.0


def balance(odds: Floats, count: float, hold: int) -> tuple[float, float]:
    """Return the *crowding*, and the share of `count` real readings that the unknowns leave free.

    The crowding is the noise that one element sees, which holds what is unknown of the others, over the
    receiver's. `odds` is each coefficient's prior precision over the readings' at a crowding of 1. This is
    the large-matrix limit for random settings. Where elements hold their settings, the unknowns' effect
    lies mostly in slow changes, and its spectrum is Fejer's kernel.
    """
    angles = np.pi * (np.arange(64) + 0.5) / 128
    spectrum = np.sin(hold * angles) ** 2 / (hold * np.sin(angles) ** 2)
    low, high = -15.0, 25.0  # the logarithm of the unknowns' effect over the noise
    for _ in range(20):
        middle = (low + high) / 2
        free = 1 / (1 + np.exp(middle) * spectrum)
        crowding = float(1 / np.mean(spectrum * free))
        is_more = np.sum(1 / (1 + odds * crowding)) > count * (1 - free.mean())
        low, high = (middle, high) if is_more else (low, middle)
    return crowding, float(free.mean())
