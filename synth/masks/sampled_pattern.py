"""What can be asked of one beam's patterns, whether they lie in a cut or over the sky."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from synth.space.regions import Region
from synth.types import Complexes, Floats

TINY = 1e-15  # added to magnitudes, so that an exact null has a finite level
HALF_POWER = 0.5**0.5

# From (2, m) directions to a field that the pattern is divided by: (m,), or (frequencies, m).
Level = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Extreme:
    field: Floats  # (cases,); NaN where there was nothing to look at
    angles_deg: Floats  # (2, cases)


def over_level(sizes: Floats, level: Level | None, angles_deg: Floats) -> Floats:
    """Divide (cases, m) magnitudes by the level in their directions."""
    if level is None:
        return sizes
    levels = np.atleast_2d(np.maximum(level(angles_deg), 1e-9))
    return np.asarray(sizes.reshape(len(levels), -1, sizes.shape[1]) / levels[:, None]).reshape(sizes.shape)


def extreme_of(values: Floats, angles_deg: Floats, sign: int) -> Extreme:
    """Return the greatest of each row of (cases, m) values; or with a sign of -1, the least."""
    if not angles_deg.size:
        return Extreme(np.full(len(values), np.nan), np.zeros((2, len(values))))
    columns = (sign * values).argmax(axis=1)
    return Extreme(values[np.arange(len(values)), columns] + TINY, angles_deg[:, columns])


class SampledPattern(Protocol):
    """A *case* is one frequency of one trial, frequencies first. Results have one value for each case."""

    def at(self, angles_deg: Floats) -> Complexes:
        """Return (cases, m): the exact field toward (2, m) directions."""

    def highest(self, region: Region, level: Level | None = None) -> Extreme: ...

    def lowest(self, region: Region, level: Level | None = None) -> Extreme: ...

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Extreme, Region]:
        """Return the highest sidelobe, and a region that holds the main lobe of every case.

        Each side of the main lobe ends at the first minimum that is 3 dB below the edge of the beam's body;
        or, at one of `open_ends`, at the first of any depth.
        """

    def main_peak(self) -> tuple[Floats, Floats]:
        """Return the half-power width of the lobe that holds the aim, and its peak's distance from it."""

    def turning_points_deg(self, case: int) -> Floats:
        """Return (2, k): where one case has its peaks, and its dips within the body."""
