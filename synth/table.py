"""The result of synthesis."""

from dataclasses import dataclass

from synth.types import Floats, Ints

# Kept of each length and amplitude. The digits beyond differ between machines.
DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Table:
    """The array to build, its amplitudes, and the codes of each beam in the design's order."""

    positions: Floats  # (elements, 3), in wavelengths
    amplitudes: Floats  # (elements,), voltages or currents; the largest is 1
    codes: dict[str, Ints]
    lengths: Floats | None = None  # of dipoles, in wavelengths
