"""Phases that spread a beam over a cover, by stationary phase.

Each part of the aperture lights one part of the cover, in the direction of its own phase gradient. The map
that sends the aperture's power to where it is wanted, and is a gradient, is that of optimal transport. On a
line it gives the classical chirp. Sinkhorn's iteration finds its potential, which is the phase.
"""

import numpy as np

from synth.types import Floats

_BLUR = 0.04  # the entropy's weight, against the spread of the cost
_ITERATIONS = 40
_MOST_SOURCES = 500


def transport_phases(
    positions: Floats, supply: Floats, targets: Floats, demand: Floats, stretch: float, sign: int
) -> Floats:
    """Return radians for elements with powers `supply`, so that (m, 3) `targets` get powers `demand`.

    `stretch` scales the cover about its middle. With a `sign` of 1 the rays spread, and with -1 they cross.
    """
    supply, demand = supply / supply.sum() + 1e-12, demand / demand.sum()
    middle, places = demand @ targets, positions - supply @ positions
    is_wanted = demand > 1e-3 * demand.max()
    gains = sign * places @ (targets - middle)[is_wanted].T
    blur = _BLUR * max(
        float(np.sqrt(supply @ gains**2 @ demand[is_wanted])), float(np.abs(gains).max()) / 8, 1e-9
    )
    tops = gains.max(axis=1, keepdims=True)
    kernel, scales = np.exp((gains - tops) / blur), np.ones(is_wanted.sum())
    some = np.random.default_rng(0).permutation(len(places))[:_MOST_SOURCES]
    part, shares = kernel[some], supply[some] / supply[some].sum()
    for _ in range(_ITERATIONS):
        scales = demand[is_wanted] / (shares / (part @ scales) @ part + 1e-250)
        scales /= scales.max()
    potential = tops[:, 0] + blur * np.log(kernel @ scales + 1e-250)
    return np.asarray(-2 * np.pi * (sign * stretch * potential + positions @ middle))
