"""The one model: pattern = response matrix x (amplitudes x states[element, code])."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Design, Range
from synth.errors import DesignError
from synth.model import dipoles, feed, geometry, shifter
from synth.model.lattice import Lattice, lattice_of
from synth.space.coordinates import front_directions, pairs
from synth.table import Table
from synth.types import Complexes, Floats

_ENTRIES_AT_ONCE = 1 << 17  # of the response matrix, so that long fine grids stay in the processor's cache
_LATTICE_DIRECTIONS_AT_ONCE = 2048
_MOST_ENTRIES_KEPT = 8e6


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
    """The elements at given positions, with their patterns, their coupling and their feed.

    With a `distance`, a direction stands for the point that far from the origin. The field there is scaled so
    that it tends to the far field.
    """

    def __init__(
        self, design: Design, positions: Floats, lengths: Floats | None = None, distance: float | None = None
    ) -> None:
        self.design, self.element, self.distance = design, design.element, distance
        self.positions = np.asarray(positions, float)
        if lengths is None:
            if isinstance(self.element.lengths, Range):
                raise DesignError("The design leaves the dipoles' lengths free, so the table must give them.")
            lengths = np.array(self.element.lengths)
        self.lengths = np.asarray(lengths, float)

    def at(self, distance: float | None) -> "Array":
        """Return the same array as it is seen from another distance."""
        return (
            self if distance == self.distance else Array(self.design, self.positions, self.lengths, distance)
        )

    @cached_property
    def aperture(self) -> Floats:
        """Points that span all the radiators, from which the width of a lobe follows."""
        return geometry.radiating_points(self.positions, self.element.subarray)

    @cached_property
    def illumination(self) -> Complexes | None:
        """What each port receives from the feed, if there is one."""
        if self.design.feed is None:
            return None
        toward, arriving = feed.arrival(self.design.feed, self.positions)
        received = self._radiator_fields(lambda axis: toward[None, :, axis], is_per_element=True)[0]
        return np.asarray(arriving * received * self._block_factor(toward) / len(self._offsets))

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
        is_coupled = self.element.kind == "dipole" and self.element.subarray is None
        return is_coupled or self.element.scattering is not None

    @property
    def has_position_phase(self) -> bool:
        """False where measured patterns already hold the phase that an element's position gives."""
        return not (len(self.element.patterns) > 1 and self.element.phase_reference == "origin")

    @cached_property
    def lattice(self) -> Lattice | None:
        """Where the far field of like elements is two matrix products."""
        if len(self.element.patterns) > 1 or (len(self.lengths) and np.ptp(self.lengths)) or self.distance:
            return None
        return lattice_of(self.positions)

    @cached_property
    def _offsets(self) -> Floats:
        return geometry.subarray_offsets(self.element.subarray)

    def _block_factor(self, directions: Floats) -> Floats | float:
        """A centred block's own array factor is real."""
        if self.element.subarray is None:
            return 1.0
        factor = np.ones(len(directions))
        for axis in (0, 1):
            factor *= np.cos(
                2 * np.pi * np.outer(directions[:, axis], np.unique(self._offsets[:, axis]))
            ).sum(axis=1)
        return factor

    def _radiator_fields(
        self, component: Callable[[int], Floats], is_per_element: bool
    ) -> Floats | Complexes:
        """Return one radiator's own field, given each component of (m, 1) or (m, elements) directions."""
        element = self.element
        if element.kind == "cosine":
            height = component(2)
            return np.where(height < 0, 0.0, np.abs(height) ** element.exponent)
        if element.kind == "dipole":
            lengths = self.lengths if np.ptp(self.lengths) else self.lengths[:1]
            return dipoles.field(component(dipoles.axis_index(element)), lengths)
        if element.kind == "isotropic":
            return np.ones((1, 1))
        rays = np.stack([component(axis) for axis in range(3)], axis=-1)
        if len(element.patterns) == 1:
            return element.patterns[0].field(rays.reshape(-1, 3)).reshape(rays.shape[:2])
        fields = np.stack(
            [own.field(rays[:, n * is_per_element]) for n, own in enumerate(element.patterns)], axis=1
        )
        if is_per_element and not self.has_position_phase:
            fields = fields * np.exp(-2j * np.pi * (rays * self.positions).sum(axis=2))
        return fields

    def element_fields(self, directions: Floats) -> Floats | Complexes:
        """Return each element's far field: (directions, elements), or (directions, 1) if all are alike."""
        fields = self._radiator_fields(lambda axis: directions[:, axis, None], is_per_element=False)
        return np.asarray(fields * (np.ones(len(directions)) * self._block_factor(directions))[:, None])

    def radiation(self, directions: Floats, single: bool = False) -> Complexes:
        """Return the field of a unit current on each element: (directions, elements)."""
        if self.distance is not None:
            waves = (self._spherical_waves(directions, self.distance, o, single) for o in self._offsets)
            return sum(waves, next(waves))
        result = phasors(directions @ self.positions.T * self.has_position_phase, single)
        if self.element.kind != "isotropic" or self.element.subarray:
            result *= self.element_fields(directions).astype(result.dtype)
        return result

    def _spherical_waves(
        self, directions: Floats, distance: float, offset: Floats, single: bool
    ) -> Complexes:
        """Each radiator has its own ray to the point, and its field falls as one over that ray's length."""
        places = self.positions + offset
        squares_beyond = (places**2).sum(axis=1) - 2 * distance * directions @ places.T
        lengths = np.sqrt(distance**2 + squares_beyond)
        result = phasors(-squares_beyond / (lengths + distance), single)
        inverses, points, places = (
            own.astype(result.real.dtype) for own in (1 / lengths, distance * directions, places)
        )
        fields = self._radiator_fields(
            lambda axis: (points[:, axis, None] - places[:, axis]) * inverses, True
        )
        result *= fields * (distance * inverses)
        return result

    def at_ports(self, radiation: Complexes) -> Complexes:
        """Turn fields of unit currents into those of a unit excitation at each port."""
        if self.to_currents is not None:
            radiation = radiation @ self.to_currents.astype(radiation.dtype)
        return (
            radiation if self.illumination is None else radiation * self.illumination.astype(radiation.dtype)
        )

    def response(self, directions: Floats, single: bool = False) -> Complexes:
        """Return the field of a unit excitation at each port: (directions, elements)."""
        return self.at_ports(self.radiation(directions, single))

    def magnitudes(self, directions: Floats) -> Floats:
        """Return the size of `response`: (directions, elements), or (directions, 1) if all are alike."""
        if self.to_currents is not None or self.distance is not None:
            return np.abs(self.response(directions))
        return np.abs(self.element_fields(directions)) * self._lit

    def in_phase(self, directions: Floats, sizes: Floats) -> Floats:
        """Return the field of ports with excitations of these sizes, were they in phase in each direction."""
        if self.lattice is not None and self.to_currents is None:
            return np.asarray(np.abs(self.element_fields(directions)[:, 0]) * (sizes * self._lit).sum())
        parts = np.array_split(directions, len(directions) * len(sizes) // _ENTRIES_AT_ONCE + 1)
        return np.concatenate([(self.magnitudes(part) * sizes).sum(axis=1) for part in parts])

    @property
    def _lit(self) -> Floats | float:
        return 1.0 if self.illumination is None else np.abs(self.illumination)

    @cached_property
    def peak_magnitudes(self) -> Floats:
        """The size of each port's far field at the peak of its own pattern."""
        element, peaks = self.element, np.ones(len(self.positions))
        if self.to_currents is not None:
            view = self.design.domain.view()
            angles_deg = self.design.domain.chart(np.zeros((1, 3))).samples(view, 4)
            return np.asarray(
                self.at(None).magnitudes(self.design.domain.directions(*angles_deg)).max(axis=0)
            )
        if element.kind == "dipole":
            peaks = np.abs(dipoles.field(np.linspace(0, 1, 201), self.lengths)).max(axis=0)
        if element.kind == "measured":
            peaks = peaks * [np.abs(pattern.values).max() for pattern in element.patterns]
        return peaks * len(self._offsets) * self._lit

    def currents(self, weights: Complexes) -> Complexes:
        """Return the radiating currents, for weights shaped (elements,) or (elements, beams)."""
        if self.illumination is not None:
            weights = (weights.T * self.illumination).T
        return weights if self.to_currents is None else self.to_currents @ weights

    def field(self, directions: Floats, weights: Complexes, single: bool = True) -> Complexes:
        """Return the field of weights shaped (elements,) or (elements, beams), in bounded memory."""
        is_split = self.lattice is not None and weights.size <= 8 * len(weights)
        rows = _LATTICE_DIRECTIONS_AT_ONCE if is_split else max(64, _ENTRIES_AT_ONCE // len(self.positions))
        currents = self.currents(weights).astype(np.complex64 if single else complex)
        parts = (directions[start : start + rows] for start in range(0, max(len(directions), 1), rows))
        if not is_split:
            return np.concatenate([self.radiation(part, single) @ currents for part in parts]).astype(complex)
        columns = currents.reshape(len(currents), -1).T
        fields = [np.array(list(map(self._lattice_sum(part, single), columns))).T for part in parts]
        return np.concatenate(fields).reshape(-1, *currents.shape[1:]).astype(complex)

    def _lattice_sum(self, directions: Floats, single: bool) -> Callable[[Complexes], Complexes]:
        lattice = self.lattice
        assert lattice is not None
        across, up = lattice.phasors(directions[:, 0], directions[:, 1], np.complex64 if single else complex)
        element = self.element_fields(directions)[:, 0]
        return lambda currents: ((lattice.spread(currents) @ across) * up).sum(axis=0) * element

    def toward(self, directions: Floats, keep: bool) -> Callable[[Complexes], Complexes]:
        """Return a function from one beam's weights to its field. With `keep`, it spends memory for speed."""
        if self.lattice is not None:
            summed = self._lattice_sum(directions, True)
            return lambda weights: summed(self.currents(weights).astype(np.complex64))
        if keep and len(directions) * len(self.positions) < _MOST_ENTRIES_KEPT:
            parts = np.array_split(directions, len(directions) * len(self.positions) // _ENTRIES_AT_ONCE + 1)
            response = np.concatenate([self.response(part, True) for part in parts])
            return lambda weights: response @ weights.astype(np.complex64)
        return lambda weights: self.field(directions, weights)

    def on_uv_grid(self, us: Floats, vs: Floats, keep: bool) -> Callable[[Complexes], Floats]:
        """Return a function from weights to the field's size, as (vs, us). It holds within the horizon."""
        cosines = pairs(us, vs[:, None]).T
        directions, shape, lattice = front_directions(cosines), (len(vs), len(us)), self.lattice
        if lattice is not None:
            across, up = lattice.phasors(us, vs)
            element = np.abs(self.element_fields(directions)[:, 0]).reshape(shape).astype(np.float32)
            return lambda w: (
                np.abs(up.T @ lattice.spread(self.currents(w).astype(np.complex64)) @ across) * element
            )
        is_seen = np.hypot(*cosines.T) <= 1
        seen = self.toward(directions[is_seen], keep)

        def magnitudes(weights: Complexes) -> Floats:
            result = np.zeros(len(is_seen), np.float32)
            result[is_seen] = np.abs(seen(weights))
            return result.reshape(shape)

        return magnitudes

    def waves(self) -> tuple[Complexes, Complexes]:
        """Return the matrices from port excitations to the reflected and the incident wave at each port."""
        identity = np.eye(len(self.positions), dtype=complex)
        if self.element.scattering is not None:
            return self.element.scattering, identity
        currents = identity if self.to_currents is None else self.to_currents
        voltages = self.impedances.ohms @ currents
        return voltages - self.element.line_ohms * currents, voltages + self.element.line_ohms * currents

    def reflections(self, weights: Complexes) -> Complexes:
        """Return the active reflection coefficient of each port; NaN for a port that is not driven."""
        lit = weights if self.illumination is None else (weights.T * self.illumination).T
        reflected, incident = (matrix @ lit for matrix in self.waves())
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
    """Return (frequencies x trials, directions). A few directions are worked out in double precision."""
    rows, is_few = zip(arrays, weights, strict=True), len(toward) <= 16
    return np.concatenate([w @ a.response(toward).T if is_few else a.field(toward, w.T).T for a, w in rows])
