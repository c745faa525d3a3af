"""The smooth cost where gaps or lengths are free too, and the matrices change at every evaluation."""

import numpy as np

from synth.model import geometry
from synth.search import cost, smooth
from synth.search.dimensions import GeometrySlopes
from synth.search.problem import Workspace
from synth.types import Bools, Complexes, Floats


class WithGeometry:
    """The misses and their gradient at a point that ends in the free dimensions. A call moves the workspace.

    Free phases follow their element as it moves, so that moving it does not by itself spoil the beam.
    """

    def __init__(
        self, space: Workspace, free_phases: Bools, gains: Floats, squarings: int, slopes: smooth.Slopes
    ) -> None:
        self._space, self._free, self._gains, self._squarings, self._slopes = (
            space,
            free_phases,
            gains,
            squarings,
            slopes,
        )
        self._size, self._origin = len(slopes.point), space.array.positions
        centres = np.transpose([beam.cover.centre for beam in space.problem.beams])
        self._axes = 2 * np.pi * geometry.directions(space.problem.design, *centres)

    def _followed(self, variables: Floats) -> Floats:
        point = variables[: self._size].copy()
        point[: self._free.size] -= (
            self._axes @ (self._space.array.positions - self._origin).T * self._free
        ).ravel()
        return point

    def __call__(self, variables: Floats) -> tuple[float, Floats]:
        space, slopes, free = self._space, self._slopes, self._free
        radiations: list[Complexes] = []
        space.move_to(variables[self._size :], radiations)
        point = self._followed(variables)
        value = smooth.evaluate(
            space.masks, space.choices, point, self._gains, self._squarings, space.scratch, slopes
        )
        by_position, by_length = _geometry_slopes(
            space, point[free.size :][space.choices.group], radiations, slopes
        )
        by_position = by_position - (slopes.point[: free.size].reshape(free.shape) * free).T @ self._axes
        penalty, by_dimension = space.problem.dimensions.slopes(space.dimensions, by_position, by_length)
        return value + penalty, np.concatenate([slopes.point, by_dimension])

    def settle(self, variables: Floats) -> Floats:
        """Move the workspace to a point's geometry, and return the point's phases and amplitudes there."""
        self._space.move_to(self._space.problem.dimensions.allowed(variables[self._size :]))
        return self._followed(variables)


def geometry_work(space: Workspace) -> float:
    elements, dipole = space.problem.elements, space.array.element.kind == "dipole"
    return 2e5 * len(space.beam_masks) + 12 * space.rows * elements + dipole * (4e5 + 1500 * elements**2)


def _geometry_slopes(
    space: Workspace, amplitudes: Floats, radiations: list[Complexes], slopes: smooth.Slopes
) -> tuple[Floats, Floats]:
    problem, array = space.problem, space.array
    gathered = GeometrySlopes(array, problem.dimensions.lengths.count > 0)
    strongest = amplitudes * problem.peak_gains / problem.hardware.gain_scale
    for beam, (mask, radiation) in enumerate(zip(space.beam_masks, radiations, strict=True)):
        by_in_phase, share = slopes.beams[beam]
        pulls = share * (slopes.fields[beam, 0] - 1j * slopes.fields[beam, 1])
        weights = slopes.weights[beam, 0] + 1j * slopes.weights[beam, 1]
        gathered.add_pattern(
            mask.directions, radiation, pulls[: len(radiation)] * space.scales[beam], weights
        )
        if array.element.kind == "dipole":
            # The in-phase sum is the field of weights that undo each port's phase.
            row = slice(mask.reference_row, mask.reference_row + 1)
            response = radiation[row] if array.to_currents is None else radiation[row] @ array.to_currents
            pull = np.array([share * by_in_phase * space.scales[beam]], complex)
            gathered.add_pattern(
                mask.directions[row], radiation[row], pull, strongest * np.exp(-1j * np.angle(response[0]))
            )
            masked, ports = space.masks.counts[beam, [cost.MASKED, cost.PORTS]]
            if ports:
                gathered.add_ports(pulls[masked : masked + ports], pulls[masked + ports :][:ports], weights)
    return gathered.totals()
