"""Free gaps and dipole lengths as search variables, and how the pattern's cost changes with them."""

import numpy as np

from synth.design import Design, Dimension, Range
from synth.model import dipoles, geometry
from synth.model.array import Array
from synth.search.problem.states import mirror_groups
from synth.types import Complexes, Floats, Ints

# Variables are wavelengths times this, so that a step in one matters about as much as a step in a phase.
_GAP_SCALE = 8.0
_LENGTH_SCALE = 12.0
_CIRCUMFERENCE_STIFFNESS = 3.0


class _Variables:
    """One kind of dimension: which variable each value takes, and the bounds of the variables."""

    def __init__(self, dimension: Dimension, count: int, symmetric: bool, scale: float) -> None:
        self.least, self.greatest = geometry.bounds(dimension, count)
        self.index: Ints = np.zeros(0, np.int64)
        if isinstance(dimension, Range) and dimension.high > dimension.low:
            self.index = mirror_groups(count, symmetric) if dimension.each else np.zeros(count, np.int64)
        self.scales = scale * np.sqrt(np.bincount(self.index))
        self.count = len(self.scales)

    def values(self, variables: Floats) -> Floats:
        return (variables / self.scales)[self.index] if self.count else self.least

    def variables(self, values: Floats) -> Floats:
        return values[: self.count] * self.scales

    def slopes(self, by_value: Floats) -> Floats:
        return np.bincount(self.index, by_value) / self.scales if self.count else np.zeros(0)


class Dimensions:
    """The vector of a design's free dimensions: gaps, then lengths. It is empty for a fixed array."""

    def __init__(self, design: Design) -> None:
        self.design, layout = design, design.layout
        self.gaps = _Variables(layout.gaps, geometry.gap_count(layout), layout.symmetric, _GAP_SCALE)
        self.lengths = _Variables(design.element.lengths, layout.elements, layout.symmetric, _LENGTH_SCALE)
        self.low = self._join(self.gaps.least, self.lengths.least)
        self.high = self._join(self.gaps.greatest, self.lengths.greatest)
        self.count = len(self.low)

    def _join(self, gaps: Floats, lengths: Floats) -> Floats:
        return np.concatenate([self.gaps.variables(gaps), self.lengths.variables(lengths)])

    def _split(self, variables: Floats) -> tuple[Floats, Floats]:
        return self.gaps.values(variables[: self.gaps.count]), self.lengths.values(
            variables[self.gaps.count :]
        )

    def allowed(self, variables: Floats) -> Floats:
        """Bring the variables within the limit on circumference."""
        gaps, lengths = self._split(variables)
        return self._join(geometry.within_circumference(self.design.layout, gaps), lengths)

    def geometry(self, variables: Floats) -> tuple[Floats, Floats]:
        """Return the elements' positions and lengths."""
        gaps, lengths = self._split(variables)
        return geometry.positions(self.design.layout, gaps), lengths

    def random(self, random: np.random.Generator) -> Floats:
        """Draw a start: near-even gaps, since scattered ones bring high sidelobes, and resonant dipoles."""
        shares = random.uniform(0.15, 1.0) + random.normal(0, random.uniform(0, 0.15), self.count)
        variables = self.low + shares * (self.high - self.low)
        resonant = np.full(self.design.layout.elements, random.uniform(0.42, 0.5))
        variables[self.gaps.count :] = self.lengths.variables(resonant)
        return self.allowed(np.clip(variables, self.low, self.high))

    def slopes(self, variables: Floats, by_position: Floats, by_length: Floats) -> tuple[float, Floats]:
        """Return the penalty for too long a ring, and the slopes by the variables, the penalty's included."""
        layout, gaps = self.design.layout, self._split(variables)[0]
        penalty, by_gap = 0.0, np.zeros(len(gaps))
        if layout.kind == "linear":
            beyond = np.cumsum(by_position[::-1, 0])[::-1]
            by_gap = beyond[1:] - beyond[0] / 2
        elif layout.kind == "circular":
            around, turns = gaps.sum(), np.cumsum(gaps) / gaps.sum()
            turned = (by_position[:, 0] + 1j * by_position[:, 1]) * np.exp(-2j * np.pi * turns)
            by_gap = (
                np.cumsum(turned.imag[::-1])[::-1] - turned.imag @ turns + turned.real.sum() / (2 * np.pi)
            )
            over = max(around - (layout.circumference or np.inf), 0.0)
            penalty, by_gap = _CIRCUMFERENCE_STIFFNESS * over**2, by_gap + 2 * _CIRCUMFERENCE_STIFFNESS * over
        return penalty, np.concatenate([self.gaps.slopes(by_gap), self.lengths.slopes(by_length)])


class GeometryGradient:
    """Gathers the slopes of a cost by each element's position and length.

    A pull is the complex number p for which a change dF of a row's field changes the cost by Re(p dF).
    """

    def __init__(self, array: Array, lengths_are_free: bool) -> None:
        count = len(array.positions)
        self.array, self.lengths_are_free = array, lengths_are_free
        self._by_position, self._by_length = np.zeros((count, 3)), np.zeros(count)
        self._impedance_pulls = np.zeros((count, count), complex)

    def add_pattern(
        self, directions: Floats, radiation: Complexes, pulls: Complexes, weights: Complexes
    ) -> None:
        array, currents = self.array, self.array.currents(weights)
        sums = (np.vstack([directions.T, np.ones(len(pulls))]) * pulls).astype(radiation.dtype) @ radiation
        self._by_position += (2j * np.pi * sums[:3] * currents).real.T
        if self.lengths_are_free:
            cosines = directions[:, dipoles.axis_index(array.element)]
            self._by_length += (pulls @ (radiation * dipoles.growth(cosines, array.lengths)) * currents).real
        self._add_currents(sums[3], currents)

    def add_ports(self, reflected_pulls: Complexes, incident_pulls: Complexes, weights: Complexes) -> None:
        currents = self.array.currents(weights)
        if self.array.to_currents is None:
            self._impedance_pulls += np.outer(reflected_pulls + incident_pulls, currents)
        self._add_currents(self.array.element.line_ohms * (incident_pulls - reflected_pulls), currents)

    def _add_currents(self, pulls: Complexes, currents: Complexes) -> None:
        if self.array.to_currents is not None:
            self._impedance_pulls -= np.outer(pulls @ self.array.to_currents, currents)

    def totals(self) -> tuple[Floats, Floats]:
        if self.array.element.kind != "dipole" or not self._impedance_pulls.any():
            return self._by_position, self._by_length
        pulls, impedances = self._impedance_pulls + self._impedance_pulls.T, self.array.impedances
        by_position = (pulls[:, :, None] * impedances.by_position).real.sum(axis=1)
        return self._by_position + by_position, self._by_length + (pulls * impedances.by_length).real.sum(
            axis=1
        )
