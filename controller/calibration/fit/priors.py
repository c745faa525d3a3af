"""The prior variance of each family of errors, learnt by maximizing the evidence (MacKay's fixed point).

A coefficient's gamma says how far the readings determine it: 1 less its posterior over its prior variance.
"""

import numpy as np

from controller.calibration.fit.basis import FLAT_RMS, Family
from synth.types import Floats

# The weights of two hyperpriors, each as a number of well-determined coefficients.
_INITIAL_WEIGHT = 0.5  # draws the pooled variance toward the initial one
_POOLED_WEIGHT = 10.0  # draws an element's variance toward the pooled one, yet lets a faulty element differ
LEAST_VARIANCE = 1e-10
_LEAST_EVIDENCE = 6.0  # twice the log Bayes factor that a shared error needs
_FASTEST_GROWTH = 10.0  # in one round


class Prior:
    """The variances of coefficients that are shaped (owners, coefficients, 2)."""

    def __init__(self, families: list[Family], owners: int) -> None:
        self._families = families
        self._pooled = [np.full(2, family.initial_rms**2) for family in families]
        self.variances = np.empty((owners, families[-1].places.stop, 2))
        for family in families:
            self.variances[:, family.places] = family.initial_rms**2

    def learn(self, values: Floats, gammas: Floats) -> None:
        for index, family in enumerate(self._families):
            if family.initial_rms == FLAT_RMS:
                continue
            squares, counts = ((part[:, family.places]).sum(axis=1) for part in (values**2, gammas))
            pooled = self._pooled[index]
            for _ in range(4):  # reweight, so that an outlying element does not set the pooled variance
                robust_weights = (counts + _POOLED_WEIGHT) / (squares / pooled + _POOLED_WEIGHT)
                pooled = (robust_weights * squares).sum(axis=0) + _INITIAL_WEIGHT * family.initial_rms**2
                pooled = pooled / ((robust_weights * counts).sum(axis=0) + _INITIAL_WEIGHT) + LEAST_VARIANCE
            self._pooled[index] = pooled = np.minimum(pooled, _FASTEST_GROWTH * self._pooled[index])
            own = (squares + _POOLED_WEIGHT * pooled) / (counts + _POOLED_WEIGHT)
            own = np.minimum(own, FLAT_RMS**2)
            self.variances[:, family.places] = own[:, None]


def shared_variance(gradients: Floats, precisions: Floats) -> Floats:
    """Return the variance of the shared errors that maximizes the evidence, by a grid search."""
    sizes = np.geomspace(LEAST_VARIANCE, 1, 81)[:, None, None]
    evidence = (gradients**2 / (precisions + 1 / sizes) - np.log1p(precisions * sizes)).sum(axis=1)
    return np.where(
        evidence.max(axis=0) > _LEAST_EVIDENCE, sizes.ravel()[evidence.argmax(axis=0)], LEAST_VARIANCE
    )
