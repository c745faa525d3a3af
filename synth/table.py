"""The result of synthesis."""

from dataclasses import dataclass

import numpy as np

from synth.types import Floats, Ints

# Kept of each length and amplitude. The digits beyond differ between machines.
_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Table:
    """The array to build, its amplitudes, and the codes of each beam in the design's order."""

    positions: Floats  # (elements, 3), in wavelengths
    amplitudes: Floats  # (elements,), voltages or currents; the largest is 1
    codes: dict[str, Ints]
    lengths: Floats | None = None  # of dipoles, in wavelengths

    def __post_init__(self) -> None:
        """Round at once, so that a table is the same whether or not it has been through a file."""
        for name in ("positions", "amplitudes", "lengths"):
            if (values := getattr(self, name)) is not None:
                kept = [round(value, _DECIMALS) + 0.0 for value in np.ravel(values).tolist()]
                object.__setattr__(self, name, np.reshape(kept, np.shape(values)))
