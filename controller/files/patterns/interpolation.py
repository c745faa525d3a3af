"""Element patterns between two of a file's frequencies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.files.patterns.samples import Samples


class Pair(NamedTuple):
    """One component of a pattern at the frequencies on either side, and how far along the wanted one lies."""

    below: Samples
    above: Samples
    share: float


def share_directions(one: Samples, other: Samples) -> bool:
    first, second = (np.unique(samples.theta_deg + 1j * samples.phi_deg) for samples in (one, other))
    return np.array_equal(first, second)


def interpolated(pairs: Sequence[Pair]) -> list[Samples]:
    """Return each element's pattern.

    A feed's delay turns a whole pattern with frequency, and a straight line across that turn would lose
    level. So the turn goes evenly in angle, and only the change of shape goes straight. Each element's turn
    is counted from the array's, so that none goes the other way round.
    """
    pairs = [Pair(_in_order(a), _in_order(b), share) if share else Pair(a, a, 0.0) for a, b, share in pairs]
    overlaps = [np.vdot(below.field, above.field) if share else 0j for below, above, share in pairs]
    common_rad = np.angle(sum(overlaps))
    elements = []
    for (below, above, share), overlap in zip(pairs, overlaps, strict=True):
        turn_rad = common_rad + np.angle(overlap * np.exp(-1j * common_rad))
        shape = (1 - share) * below.field + share * above.field * np.exp(-1j * turn_rad)
        elements.append(replace(below, field=shape * np.exp(1j * share * turn_rad)) if share else below)
    return elements


def _in_order(samples: Samples) -> Samples:
    return samples.rows(np.unique(samples.theta_deg + 1j * samples.phi_deg, return_index=True)[1])
