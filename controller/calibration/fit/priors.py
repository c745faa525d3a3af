"""Learning how large each family of errors is, by maximizing the evidence (MacKay's fixed point).

A coefficient's *share* is how far the readings, and not its prior, decide it: from 0 to 1.
"""

import numpy as np

from controller.calibration.fit.shapes import FREE, Family
from synth.types import Floats

_USUAL_WEIGHT = 0.5  # the usual size counts as this many coefficients
_FELLOW_WEIGHT = 10.0  # and the other elements' size as this many, so that one faulty element can differ
LEAST_VARIANCE = 1e-10
_CHANCE_EVIDENCE = 6.0  # so little must not make the elements look alike
_FASTEST_GROWTH = 10.0  # in one round


class Prior:
    """The variances of coefficients that are shaped (owners, coefficients, 2)."""

    def __init__(self, families: list[Family], owners: int) -> None:
        self._families = families
        self._pooled = [np.full(2, family.usual_rms**2) for family in families]
        self.variances = np.empty((owners, families[-1].places.stop, 2))
        for family in families:
            self.variances[:, family.places] = family.usual_rms**2

    def learn(self, values: Floats, shares: Floats) -> None:
        for index, family in enumerate(self._families):
            if family.usual_rms == FREE:
                continue
            squares, decided = ((part[:, family.places]).sum(axis=1) for part in (values**2, shares))
            pooled = self._pooled[index]
            for _ in range(4):
                trust = (decided + _FELLOW_WEIGHT) / (squares / pooled + _FELLOW_WEIGHT)
                pooled = (trust * squares).sum(axis=0) + _USUAL_WEIGHT * family.usual_rms**2
                pooled = pooled / ((trust * decided).sum(axis=0) + _USUAL_WEIGHT) + LEAST_VARIANCE
            self._pooled[index] = pooled = np.minimum(pooled, _FASTEST_GROWTH * self._pooled[index])
            own = (squares + _FELLOW_WEIGHT * pooled) / (decided + _FELLOW_WEIGHT)
            own = np.minimum(own, FREE**2)
            self.variances[:, family.places] = own[:, None]


def shared_variance(pulls: Floats, precisions: Floats) -> Floats:
    """Return the likeliest variance of errors that the elements share, from what the readings say of each."""
    sizes = np.geomspace(LEAST_VARIANCE, 1, 81)[:, None, None]
    evidence = (pulls**2 / (precisions + 1 / sizes) - np.log1p(precisions * sizes)).sum(axis=1)
    return np.where(
        evidence.max(axis=0) > _CHANCE_EVIDENCE, sizes.ravel()[evidence.argmax(axis=0)], LEAST_VARIANCE
    )
