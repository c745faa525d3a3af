"""A vendor's horizontal and vertical cuts, as a pattern.

The antenna faces +z with +y up; for a design in the xy cut it faces +x with +z up.
"""

from collections.abc import Callable

import numpy as np

from controller.files.patterns.samples import Request, Samples, along_cut, from_db
from synth.types import Floats


def from_two_cuts(
    cut: Callable[[str], Floats], request: Request, peak_db: float = 0.0
) -> tuple[Samples, str, list[str]]:
    """Return the samples, which cuts they come from, and what is a guess.

    `cut("horizontal")` and `cut("vertical")` give rows of an angle, clockwise or downward, and a loss in dB.
    """
    guesses = []
    if request.plane is None:
        used = "both cuts"
        theta, phi, loss = _front_half(cut("horizontal") * [-1, 1], cut("vertical") * [-1, 1])
        guesses.append("it holds only two cuts, so other directions are estimated by adding their losses.")
    else:
        name = "vertical" if request.plane == "yz" else "horizontal"
        used, (angles, loss) = f"the {name} cut", cut(name).T
        theta, phi = along_cut(request.plane, -angles)
    field = from_db(peak_db - loss)[:, None].astype(complex)
    return Samples(theta, phi, field, has_phase=False), used, guesses


def _front_half(horizontal: Floats, vertical: Floats) -> tuple[Floats, Floats, Floats]:
    """Estimate the loss in front from the two cuts, by adding them."""
    theta, phi = (grid.ravel() for grid in np.meshgrid(np.arange(91.0), np.arange(0.0, 360, 2)))
    across, ahead = np.sin(np.radians(theta)), np.cos(np.radians(theta))
    azimuth = np.degrees(np.arctan2(across * np.cos(np.radians(phi)), ahead))
    elevation = np.degrees(np.arcsin(across * np.sin(np.radians(phi))))
    loss = np.interp(azimuth, horizontal[:, 0], horizontal[:, 1], period=360)
    loss += np.interp(elevation, vertical[:, 0], vertical[:, 1], period=360)
    return theta, phi, loss - np.interp(0, horizontal[:, 0], horizontal[:, 1], period=360)
