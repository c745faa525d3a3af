"""What can be asked of one beam's patterns, whether they lie in a cut or over the sky."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from synth.design import Cut, Region
from synth.types import Complexes, Floats

TINY = 1e-15  # added to magnitudes, so that an exact null has a finite level


@dataclass(frozen=True)
class Highest:
    field: Floats  # (cases,); NaN where there was nothing to look at
    angles_deg: Floats  # (2, cases)


class SampledPattern(Protocol):
    """A *case* is one tone of one trial, tones first. Results have one value for each case."""

    @property
    def cut(self) -> Cut | None: ...

    def at(self, angles_deg: Floats) -> Complexes:
        """Return (cases, m): the exact field toward (2, m) angles and elevations."""

    def highest(self, regions: Sequence[Region], outside: bool = False) -> Highest: ...

    def extremes(self, region: Region, shape: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return the least and the greatest field over a shape, which is a function of the angle."""

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Highest, Region | None]:
        """Return the highest sidelobe, and the span that the main lobe takes up in any case, if it has one.

        Each side of the main lobe ends at the first minimum that is 3 dB below the edge of the beam's body;
        or, at one of `open_ends`, at the first of any depth.
        """

    def main_peak(self) -> tuple[Floats, Floats]:
        """Return the half-power width of the lobe that holds the aim, and its peak's distance from it."""

    def turning_points_deg(self, case: int) -> Floats:
        """Return (2, k): where one case has its peaks, and its dips within the body."""
