"""What a fine look at one beam's pattern finds, in a cut or over the sky."""

from dataclasses import dataclass

import numpy as np

from synth.types import Floats

TINY = 1e-15  # added to magnitudes, so that an exact null has a finite level


@dataclass(frozen=True)
class Survey:
    """Magnitudes of the field, on one scale."""

    reference: float  # at a pencil's angle, or the highest in the cover
    reference_direction: Floats  # (1, 3)
    peak: float
    sidelobe: float | None  # None where the main lobe leaves no room for one
    nulls: list[float]
    figures: dict[str, float]  # those that need no reference; infinite where undefined
    extremes_deg: Floats  # (2, k): angle and elevation of the peaks, and of the dips in the cover


def half_power_width_deg(angles_deg: Floats, magnitudes: Floats) -> float:
    """Return the width between the outermost crossings, or infinity if the lobe runs off either end."""
    excess = magnitudes - magnitudes.max() * np.sqrt(0.5)
    if excess[0] >= 0 or excess[-1] >= 0:
        return float("inf")
    before = np.flatnonzero(np.diff(excess >= 0))[[0, -1]]
    share = excess[before] / (excess[before] - excess[before + 1])
    return float(np.ptp(angles_deg[before] + share * (angles_deg[before + 1] - angles_deg[before])))


def ripple_db(magnitudes: Floats, ideal: Floats) -> float:
    """Return the peak-to-peak departure from the shape, or infinity if it or the field touches zero."""
    if ideal.min() < 1e-9 or magnitudes.min() < 1e-9 * magnitudes.max():
        return float("inf")
    ratios = magnitudes / ideal
    return float(20 * np.log10(ratios.max() / ratios.min()))
