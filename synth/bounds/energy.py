"""Power is conserved, so a wide cover can't be strong everywhere.

The least of |field|² / level² over some directions is at most its weighted mean. That mean is a quadratic
form in the weights, and so at most the form's largest eigenvalue times their power. On a half-wave lattice
this is the familiar limit that a cover's solid angle sets on its gain.
"""

from collections.abc import Callable

import numpy as np

from synth.model.array import Array
from synth.space.regions import Region
from synth.types import Floats

_ROWS_PER_LOBE = (8.0, 2.5)  # in a cut, and over the sky
_MOST_ROWS = 1200
_REWEIGHTINGS = 6


def most_field(
    array: Array, sizes: Floats, cover: Region, level: Callable[[Floats], Floats], beams: int
) -> float:
    """Return a bound on the weakest field over the level, of so many beams with weights up to `sizes`."""
    domain = array.design.domain
    angles_deg = domain.chart(array.aperture).samples(cover, _ROWS_PER_LOBE[len(domain.axes) - 1])
    angles_deg = angles_deg[:, np.random.default_rng(0).permutation(angles_deg.shape[1])[:_MOST_ROWS]]
    levels = level(angles_deg)
    is_asked = levels > 1e-3 * levels.max()
    rows = array.response(domain.directions(*angles_deg[:, is_asked])) * sizes / levels[is_asked, None]
    # No beam beats all its elements in phase, however many beams there are.
    least = float(np.abs(rows).sum(axis=1).min())
    if least <= 0:
        return 0.0
    # Any shares give a bound. These even out how crowded the directions are, which makes it tight.
    overlaps, shares = np.abs(rows @ rows.conj().T) ** 2, 1 / (np.abs(rows) ** 2).sum(axis=1)
    own = np.sqrt(overlaps.diagonal())
    for _ in range(_REWEIGHTINGS):
        shares = shares * np.sqrt(own / (overlaps @ shares))
    scaled = rows * np.sqrt(shares / shares.sum())[:, None]
    form = scaled @ scaled.conj().T if len(rows) < len(sizes) else scaled.conj().T @ scaled
    return min(least, float(np.sqrt(beams * np.linalg.eigvalsh(form)[-1] * np.count_nonzero(sizes))))
