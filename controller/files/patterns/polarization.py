"""Reduces E-theta and E-phi to the one component that a matched receiver picks up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from controller.files.patterns.gridding import unit_vectors
from controller.files.patterns.samples import Samples
from synth.design import Cut
from synth.space.coordinates import PLANE_AXES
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
_SAME_POLARIZATION = 0.99  # share of the power


@dataclass(frozen=True, eq=False)
class Component:
    """One polarization, the same for all elements and frequencies. With no `vector`, the field's size."""

    name: str
    vector: Complexes | None = None
    ludwig: bool = True

    @property
    def turns_over(self) -> bool:
        """Say whether its sign reverses at the poles."""
        return not self.ludwig

    def of(self, samples: Samples) -> Samples:
        if self.vector is None:
            return replace(
                samples, field=np.linalg.norm(samples.field, axis=1, keepdims=True) + 0j, has_phase=False
            )
        if samples.field.shape[1] == 1:
            return samples
        return replace(samples, field=_in_basis(samples, self.ludwig) @ self.vector.conj()[:, None])


def co_polar(elements: Sequence[Samples], cut: Cut | None, polarization: Polarization) -> Component:
    """Return the component. "auto" takes the one that holds the most power in the design's directions."""
    if polarization == "total":
        return Component("total field")
    if elements[0].field.shape[1] == 1:
        return Component("", np.ones(1, complex))
    if polarization != "auto":
        ludwig, pair = _NAMED[polarization]
        return Component(f"{polarization} polarization", np.array(pair), ludwig)
    ludwig, vector = _strongest(elements, [_relevance(samples, cut) for samples in elements])
    names = (
        f"{name} polarization"
        for name, (in_ludwig, pair) in _NAMED.items()
        if in_ludwig == ludwig and abs(np.vdot(pair, vector)) ** 2 > _SAME_POLARIZATION
    )
    mix = f"a mix of {'x and y' if ludwig else 'theta and phi'} polarization"
    return Component(f"{next(names, mix)} (the strongest)", vector, ludwig)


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


def _relevance(samples: Samples, cut: Cut | None) -> Floats:
    """Weigh the samples by how much of the design's directions each stands for."""
    directions = unit_vectors(samples)
    if cut is None:
        return np.asarray(np.hypot(directions[:, 0], directions[:, 1]) * (directions[:, 2] >= 0))
    sine, cosine, across = directions.T[list(PLANE_AXES[cut.plane])]
    in_span = (np.degrees(np.arctan2(sine, cosine)) - cut.span[0]) % 360 <= cut.span[1] - cut.span[0]
    off_pole = samples.theta_deg % 180 != 0  # a pole comes once for each phi
    return np.asarray((np.abs(across) <= np.abs(across).min() + 1e-3) * off_pole * (in_span + 1e-3) + 1e-9)
