"""The one model: pattern = response matrix x (amplitudes x states[element, code])."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Design, Range
from synth.errors import DesignError
from synth.model import dipoles, geometry, shifter
from synth.table import Table
from synth.types import Complexes, Floats

_ENTRIES_AT_ONCE = 1 << 17  # of the response matrix, so that long fine grids stay in the processor's cache


def weights(design: Design, table: Table, codes: ArrayLike) -> Complexes:
    """Return the excitation of each port, shape (elements,)."""
    return shifter.weights(design.shifter, table.amplitudes, codes)


def phasors(turns: Floats, single: bool) -> Complexes:
    """Return exp(j 2 pi turns). Single precision is some ten times as fast, and good to -130 dB."""
    if not single:
        return np.asarray(np.exp(2j * np.pi * turns))
    phases_rad = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
    result = np.empty(turns.shape, np.complex64)
    result.real, result.imag = np.cos(phases_rad), np.sin(phases_rad)
    return result


class Array:
    """The elements at given positions, with their patterns and their coupling."""

    def __init__(self, design: Design, positions: Floats, lengths: Floats | None = None) -> None:
        self.element = design.element
        self.positions = np.asarray(positions, float)
        if lengths is None:
            if isinstance(self.element.lengths, Range):
                raise DesignError("The design leaves the dipoles' lengths free, so the table must give them.")
            lengths = np.array(self.element.lengths)
        self.lengths = np.asarray(lengths, float)

    @cached_property
    def impedances(self) -> dipoles.Impedances:
        return dipoles.impedances(self.element, self.positions, self.lengths)

    @cached_property
    def to_currents(self) -> Complexes | None:
        """The matrix from port excitations to radiating currents; None where they are the same."""
        if self.element.kind == "dipole":
            return np.linalg.inv(self.impedances.ohms) if self.element.feed == "voltage" else None
        if self.element.scattering is None or self.element.embedded:
            return None
        return np.asarray(np.eye(len(self.positions)) - self.element.scattering)

    @property
    def has_swr(self) -> bool:
        return self.element.kind == "dipole" or self.element.scattering is not None

    @property
    def has_position_phase(self) -> bool:
        """False where measured patterns already hold the phase that an element's position gives."""
        return not (len(self.element.patterns) > 1 and self.element.phase_reference == "origin")

    @cached_property
    def lattice(self) -> tuple[Floats, Floats] | None:
        """The columns' x and the rows' y of a grid of like elements, whose sum splits into two short ones."""
        if len(self.element.patterns) > 1 or (len(self.lengths) and np.ptp(self.lengths)):
            return None
        return geometry.lattice(self.positions)

    def element_fields(self, directions: Floats) -> Floats | Complexes:
        """Return each element's own field: (directions, elements), or (directions, 1) if all are alike."""
        element = self.element
        if element.kind == "cosine":
            height = directions[:, 2:]
            return np.where(height < 0, 0.0, np.abs(height) ** element.exponent)
        if element.kind == "dipole":
            lengths = self.lengths if np.ptp(self.lengths) else self.lengths[:1]
            return dipoles.field(directions[:, dipoles.axis_index(element)], lengths)
        if element.kind == "measured":
            return np.stack([pattern.field(directions) for pattern in element.patterns], axis=1)
        return np.ones((len(directions), 1))

    def radiation(self, directions: Floats, single: bool = False) -> Complexes:
        """Return the far field of a unit current on each element: (directions, elements)."""
        result = phasors(directions @ self.positions.T * self.has_position_phase, single)
        if self.element.kind != "isotropic":
            result *= self.element_fields(directions).astype(result.dtype)
        return result

    def response(self, directions: Floats, single: bool = False) -> Complexes:
        """Return the far field of a unit excitation at each port: (directions, elements)."""
        result = self.radiation(directions, single)
        return result if self.to_currents is None else result @ self.to_currents.astype(result.dtype)

    def reach(self, directions: Floats) -> Floats:
        """Return the size of `response`: (directions, elements), or (directions, 1) if all are alike."""
        return np.abs(
            self.element_fields(directions) if self.to_currents is None else self.response(directions)
        )

    def currents(self, weights: Complexes) -> Complexes:
        return weights if self.to_currents is None else self.to_currents @ weights

    def field(self, directions: Floats, weights: Complexes) -> Complexes:
        """Return the far field of weights shaped (elements,) or (elements, beams), in bounded memory."""
        currents = self.currents(weights).astype(np.complex64)
        rows = max(64, _ENTRIES_AT_ONCE // len(self.positions))
        if self.lattice is not None and currents.size == len(currents):
            parts = np.array_split(directions, len(directions) // 4096 + 1)
            fields = [self._lattice_field(part, currents, *self.lattice) for part in parts]
            return np.concatenate(fields).reshape(-1, *currents.shape[1:]).astype(complex)
        starts = range(0, max(len(directions), 1), rows)
        fields = [self.radiation(directions[start : start + rows], True) @ currents for start in starts]
        return np.concatenate(fields).astype(complex)

    def _lattice_field(self, directions: Floats, currents: Complexes, xs: Floats, ys: Floats) -> Complexes:
        across, up = (
            phasors(np.outer(directions[:, 0], xs), True),
            phasors(np.outer(directions[:, 1], ys), True),
        )
        factor = np.einsum("ij,ij->i", up @ currents.reshape(len(ys), len(xs)), across)
        return np.asarray(factor * self.element_fields(directions)[:, 0])

    def waves(self) -> tuple[Complexes, Complexes]:
        """Return the matrices from port excitations to the reflected and the incident wave at each port."""
        identity = np.eye(len(self.positions), dtype=complex)
        if self.element.scattering is not None:
            return self.element.scattering, identity
        currents = self.currents(identity)
        voltages = self.impedances.ohms @ currents
        return voltages - self.element.line_ohms * currents, voltages + self.element.line_ohms * currents

    def reflections(self, weights: Complexes) -> Complexes:
        """Return the active reflection coefficient of each port; NaN for a port that is not driven."""
        reflected, incident = (matrix @ weights for matrix in self.waves())
        driven = (weights != 0) & (incident != 0)
        return np.asarray(
            np.divide(reflected, incident, out=np.full(weights.shape, np.nan + 0j), where=driven)
        )

    def active_impedance_ohms(self, weights: Complexes) -> Complexes:
        """Return each port's voltage over its current, with all ports driven."""
        reflections = self.reflections(weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.element.line_ohms * (1 + reflections) / (1 - reflections))

    def swr(self, weights: Complexes) -> Floats:
        """Return each port's active SWR; infinite where it takes in no power, NaN where it is not driven."""
        size = np.abs(self.reflections(weights))
        return np.asarray(np.divide(1 + size, 1 - size, out=np.full(size.shape, np.inf), where=~(size >= 1)))

    def worst_swr(self, weights: Complexes) -> Floats:
        """Return the worst port's, for weights shaped (elements,) or (elements, beams)."""
        return np.asarray(np.fmax.reduce(self.swr(weights), initial=1.0))


def fields_toward(arrays: Sequence[Array], weights: Complexes, toward: Floats) -> Complexes:
    """Return (tones x trials, directions). A few directions are worked out in double precision."""
    pairs, is_few = zip(arrays, weights, strict=True), len(toward) <= 16
    return np.concatenate([w @ a.response(toward).T if is_few else a.field(toward, w.T).T for a, w in pairs])
