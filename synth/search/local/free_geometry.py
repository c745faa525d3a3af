"""The smooth cost where gaps or lengths are free too, and the matrices change at every evaluation."""

import numpy as np

from synth.model import geometry
from synth.search.kernels import lbfgs, smooth
from synth.search.problem.dimensions import GeometryGradient
from synth.search.problem.workspace import Workspace
from synth.types import Complexes, Floats, Ints


class WithGeometry:
    """The soft miss and its gradient at a point that ends in the free dimensions. A call moves the workspace.

    Free phases follow their element as it moves, so that moving it does not by itself spoil the beam.
    """

    def __init__(self, space: Workspace, indices: Ints, attenuator_errors: Complexes, log2_p: int) -> None:
        self._space, self._indices, self._errors, self._log2_p = (
            space,
            indices,
            attenuator_errors,
            log2_p,
        )
        self._size, self._origin = (
            indices.size + int(space.problem.hardware.group.max()) + 1,
            space.array.positions,
        )
        self._slopes, self._never = smooth.gradients_for(space.arrays), np.zeros(1, np.int64)
        self._holder = lbfgs.start(zeros := np.zeros(self._size), zeros, zeros, 0.0, 0)
        centres = np.transpose([goal.mask.beam.cover.centre for goal in space.problem.goals])
        self._axes = 2 * np.pi * geometry.directions(space.problem.design, *centres)

    def _followed(self, variables: Floats) -> Floats:
        point, moves = variables[: self._size].copy(), self._space.array.positions - self._origin
        point[: self._indices.size] -= (self._axes @ moves.T * (self._indices < 0)).ravel()
        return point

    def __call__(self, variables: Floats) -> tuple[float, Floats]:
        space, indices, holder = self._space, self._indices, self._holder
        radiations: list[Complexes] = []
        space.move_to(variables[self._size :], radiations)
        point = holder.vectors[lbfgs.POINT] = self._followed(variables)
        value, by_cost = smooth.descend(
            space.arrays,
            space.choices,
            holder,
            indices,
            self._errors,
            self._log2_p,
            space.scratch,
            self._slopes,
            False,
            self._never,
        )
        gradient, amplitudes = (
            holder.vectors[lbfgs.GRADIENT],
            point[indices.size :][space.problem.hardware.group],
        )
        by_position, by_length = _geometry_slopes(space, amplitudes, radiations, self._slopes, by_cost)
        by_position = by_position - gradient[: indices.size].reshape(indices.shape).T @ self._axes
        penalty, by_dimension = space.problem.dimensions.slopes(space.dimensions, by_position, by_length)
        return value + penalty, np.concatenate([gradient, by_dimension])

    def settle(self, variables: Floats) -> Floats:
        """Move the workspace to a point's geometry, and return the point's phases and amplitudes there."""
        self._space.move_to(self._space.problem.dimensions.allowed(variables[self._size :]))
        return self._followed(variables)


def _geometry_slopes(
    space: Workspace,
    amplitudes: Floats,
    radiations: list[Complexes],
    slopes: smooth.Gradients,
    by_cost: float,
) -> tuple[Floats, Floats]:
    problem = space.problem
    frequencies = {
        frequency: GeometryGradient(array, problem.dimensions.lengths.count > 0)
        for frequency, array in ((p.frequency, space.array_of(p.beam, p.frequency)) for p in space.patterns)
    }
    for index, (pattern, radiation) in enumerate(zip(space.patterns, radiations, strict=True)):
        gathered, directions, scale = (
            frequencies[pattern.frequency],
            pattern.rows.directions,
            space.scales[index],
        )
        cost, by_in_phase = slopes.patterns[index].tolist()
        pulls = by_cost * cost * (slopes.fields[index, 0] - 1j * slopes.fields[index, 1])
        weights = amplitudes * slopes.states[index, 0]
        gathered.add_pattern(directions, radiation, pulls[: len(radiation)] * scale, weights)
        if (array := gathered.array).element.kind == "dipole":
            # The in-phase sums are fields of weights that undo each port's phase. That at full amplitude
            # sets the scale of all rows, so its slope is the opposite of theirs together.
            row = slice(pattern.rows.loss_row, pattern.rows.loss_row + 1)
            response = radiation[row] if array.to_currents is None else radiation[row] @ array.to_currents
            turns = np.exp(-1j * np.angle(response[0])) / problem.hardware.gain_scale
            strongest, full = (
                problem.band.peak_gains[pattern.frequency],
                problem.band.full_gains[pattern.frequency],
            )
            by_in_phase *= by_cost * cost
            by_scale = (pulls[: len(radiation)] @ (radiation @ array.currents(weights))).real * scale
            by_scale += by_in_phase * (amplitudes @ space.arrays.magnitudes[index])
            gathered.add_pattern(
                directions[row],
                radiation[row],
                np.full(1, scale + 0j),
                (by_in_phase * amplitudes * strongest - by_scale * full) * turns,
            )
            masked, end = space.arrays.facts[index][["mask_end", "end"]].tolist()
            if end > masked:
                reflected, incident = pulls[masked:end].reshape(2, -1)
                gathered.add_ports(reflected, incident, weights)
    totals = [
        (problem.band.ratios[frequency], *gathered.totals()) for frequency, gathered in frequencies.items()
    ]
    by_position, by_length = (sum(row[0] * row[part] for row in totals) for part in (1, 2))
    return np.asarray(by_position), np.asarray(by_length)
