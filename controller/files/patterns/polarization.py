"""Reduces E-theta and E-phi to the one component that a matched receiver picks up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from controller.files.patterns.samples import Samples
from synth.types import Complexes, Floats

Polarization = Literal["auto", "x", "y", "theta", "phi", "rhcp", "lhcp", "total"]

# Whether each is in Ludwig's third basis, which stays parallel to x and y around +z, and its vector there.
_NAMED: dict[str, tuple[bool, tuple[complex, complex]]] = {
    "x": (True, (1, 0)),
    "y": (True, (0, 1)),
    "rhcp": (True, (0.5**0.5, -1j * 0.5**0.5)),  # time goes as exp(+j w t)
    "lhcp": (True, (0.5**0.5, 1j * 0.5**0.5)),
    "theta": (False, (1, 0)),
    "phi": (False, (0, 1)),
}


def co_polar(
    elements: Sequence[Samples], weights: Sequence[Floats], polarization: Polarization
) -> tuple[list[Samples], bool]:
    """Return one component, the same for all elements, and whether its sign turns over at the poles.

    "auto" takes the polarization that holds the most power, with the samples weighted as given.
    """
    if polarization == "total":
        sizes = (np.linalg.norm(samples.field, axis=1, keepdims=True) + 0j for samples in elements)
        return [
            replace(s, field=size, has_phase=False) for s, size in zip(elements, sizes, strict=True)
        ], False
    if polarization == "auto":
        ludwig, vector = _strongest(elements, weights)
    else:
        ludwig, vector = _NAMED[polarization][0], np.array(_NAMED[polarization][1])
    return [replace(s, field=_in_basis(s, ludwig) @ vector.conj()[:, None]) for s in elements], not ludwig


def _in_basis(samples: Samples, ludwig: bool) -> Complexes:
    if not ludwig:
        return samples.field
    cosine, sine = np.cos(np.radians(samples.phi_deg)), np.sin(np.radians(samples.phi_deg))
    e_theta, e_phi = samples.field.T
    return np.stack([e_theta * cosine - e_phi * sine, e_theta * sine + e_phi * cosine], axis=1)


def _strongest(elements: Sequence[Samples], weights: Sequence[Floats]) -> tuple[bool, Complexes]:
    candidates = []
    for ludwig in (True, False):
        coherency = np.zeros((2, 2), complex)
        for samples, weight in zip(elements, weights, strict=True):
            field = _in_basis(samples, ludwig)
            coherency += (field.T * weight) @ field.conj()
        powers, vectors = np.linalg.eigh(coherency)
        vector = vectors[:, -1] * np.exp(-1j * np.angle(vectors[np.abs(vectors[:, -1]).argmax(), -1]))
        # Ludwig's basis wins a near tie, since it is smooth through broadside.
        candidates.append((powers[-1] * (1.001 if ludwig else 1), ludwig, vector))
    return max(candidates, key=lambda candidate: candidate[0])[1:]
