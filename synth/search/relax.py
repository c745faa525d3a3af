"""Descents on continuous phases, amplitudes and geometry, and the dive from there to real states."""

from dataclasses import dataclass, replace

import numpy as np

from synth.search import lbfgs, smooth
from synth.search.effort import Effort
from synth.search.moving import WithGeometry, geometry_work
from synth.search.problem import Solution, Workspace
from synth.types import Bools, Floats


@dataclass(frozen=True)
class Relaxed:
    """A table whose phases and amplitudes need not be ones that the hardware has, except where fixed."""

    phases: Floats  # (beams, elements), in radians
    amplitudes: Floats  # (elements,)
    fixed_phases: Bools
    fixed_amplitudes: Bools
    misses: float = np.inf
    within_reach: bool = False  # keep each phase on the arc that its shifter covers


def unfixed(space: Workspace, phases: Floats, amplitudes: Floats, free_amplitudes: bool) -> Relaxed:
    """Leave free all that can be: not stuck elements, nor amplitudes that the design gives."""
    hardware = space.problem.hardware
    stuck = np.broadcast_to(space.choices.state_counts[space.choices.kind] == 1, phases.shape)
    phases = np.where(stuck, hardware.phases_of(np.zeros(phases.shape, np.int64)), phases)
    fixed = not free_amplitudes or space.problem.fixed_amplitudes is not None
    return Relaxed(phases, amplitudes, stuck.copy(), np.full(len(amplitudes), fixed))


def from_solution(space: Workspace, solution: Solution) -> Relaxed:
    """Fix the phases at a solution's states, and leave its amplitudes free unless they are on steps."""
    phases = space.problem.hardware.phases_of(solution.picks)
    relaxed = unfixed(space, phases, solution.amplitudes, space.choices.step_ratio == 1)
    return replace(relaxed, fixed_phases=np.ones(phases.shape, bool))


def descend(
    space: Workspace,
    state: Relaxed,
    effort: Effort,
    squarings: int,
    evaluations: int,
    tolerance: float = 1e-3,
    with_geometry: bool = False,
) -> Relaxed:
    """Minimize the cost over what is not fixed. `with_geometry` leaves the workspace at the new geometry."""
    hardware, choices = space.problem.hardware, space.choices
    groups = int(choices.group.max()) + 1
    point = np.concatenate([state.phases.ravel(), state.amplitudes[:groups]])
    low, high = _phase_bounds(space, state)
    fixed = np.concatenate([state.fixed_phases.ravel(), state.fixed_amplitudes[:groups]])
    low = np.where(fixed, point, np.append(low, np.full(groups, choices.least_amplitude)))
    high = np.where(fixed, point, np.append(high, np.ones(groups)))
    gains = np.full(state.phases.shape, -1.0)
    if space.problem.design.shifter.measured is not None:
        gains = np.where(state.fixed_phases, hardware.gains_of(hardware.nearest(state.phases)), gains)
    slopes = smooth.slopes_for(space.masks, len(point))
    if with_geometry and space.problem.dimensions.count:
        dimensions = space.problem.dimensions
        joined = zip((point, low, high), (space.dimensions, dimensions.low, dimensions.high), strict=True)
        point, low, high = (np.concatenate(pair) for pair in joined)
        descent = lbfgs.start(point, low, high, tolerance, evaluations)
        function = WithGeometry(space, ~state.fixed_phases, gains, squarings, slopes)
        while lbfgs.advance(descent, *function(descent.point)):
            effort.spend(geometry_work(space))
        best = function.settle(descent.vectors[lbfgs.BEST])
    else:
        descent = lbfgs.start(point, low, high, tolerance, evaluations)
        done = smooth.descend(
            space.masks, choices, descent, gains, squarings, space.scratch, slopes, effort.stop
        )
        effort.spend(done * evaluation_work(space) + 60e3)
        best = descent.vectors[lbfgs.BEST]
    phases, amplitudes = best[: state.phases.size].reshape(state.phases.shape), best[state.phases.size :]
    return replace(
        state, phases=phases, amplitudes=amplitudes[choices.group], misses=descent.numbers[lbfgs.VALUE]
    )


def evaluation_work(space: Workspace) -> float:
    elements = space.problem.elements
    return space.rows * (0.3 * elements + 3) + len(space.beam_masks) * (50 * elements + 500)


def _phase_bounds(space: Workspace, state: Relaxed) -> tuple[Floats, Floats]:
    if not state.within_reach:
        return np.full(state.phases.size, -1e6), np.full(state.phases.size, 1e6)
    starts, widths = space.problem.hardware.reachable_rad()
    middles = starts + np.minimum(widths, 2 * np.pi) / 2
    middles = middles + 2 * np.pi * np.round((state.phases - middles) / (2 * np.pi))
    return (middles - np.minimum(widths, 1e6) / 2).ravel(), (middles + np.minimum(widths, 1e6) / 2).ravel()


def turned(space: Workspace, state: Relaxed, effort: Effort, trials: int) -> Relaxed:
    """Give each beam the common phase, of a few drawn at random, that leaves it nearest to real states."""
    hardware = space.problem.hardware
    if state.fixed_phases.any():
        return state
    turns = effort.random.uniform(0, 2 * np.pi, (trials, len(state.phases), 1))
    options = (state.phases + turns).reshape(-1, state.phases.shape[1])
    errors = (1 - np.cos(options - hardware.phases_of(hardware.nearest(options)))) @ state.amplitudes**2
    best = errors.reshape(trials, -1).argmin(axis=0)
    return replace(state, phases=state.phases + turns[best, np.arange(len(best))])


def rounded(space: Workspace, state: Relaxed) -> Solution:
    hardware = space.problem.hardware
    amplitudes = state.amplitudes
    if not state.fixed_amplitudes.all():
        amplitudes = hardware.on_steps(amplitudes)
    return Solution(hardware.nearest(state.phases), amplitudes, space.dimensions)


def dive(
    space: Workspace, state: Relaxed, effort: Effort, stages: int, evaluations: int, squarings: int
) -> Relaxed:
    """Fix a few phases at a time, and let the rest make up for the error before the next are fixed.

    Strong elements go first, since they do the most harm, and those that are near a state already.
    """
    hardware, choices = space.problem.hardware, space.choices
    elements = state.phases.shape[1]
    bias = effort.random.uniform(0.3, 1.5)
    for stage in range(1, stages + 1):
        share = 1 - (1 - stage / stages) ** 1.5
        targets = hardware.phases_of(hardware.nearest(state.phases))
        distances = np.abs(np.angle(np.exp(1j * (targets - state.phases))))
        order = distances / (distances.mean() + 1e-12) - bias * state.amplitudes / state.amplitudes.mean() * 2
        places = np.argsort(np.argsort(np.where(state.fixed_phases, -np.inf, order), axis=1), axis=1)
        fixed = state.fixed_phases | (places < np.ceil(share * elements))
        state = replace(state, phases=np.where(fixed, targets, state.phases), fixed_phases=fixed)
        if choices.step_ratio > 1 and not state.fixed_amplitudes.all():
            steps = hardware.on_steps(state.amplitudes)
            wanted = state.amplitudes >= np.quantile(state.amplitudes, 1 - share**2)
            fixed = state.fixed_amplitudes | wanted
            state = replace(
                state, amplitudes=np.where(fixed, steps, state.amplitudes), fixed_amplitudes=fixed
            )
        if not (state.fixed_phases.all() and state.fixed_amplitudes.all()):
            state = descend(space, state, effort, squarings, evaluations, 3e-3)
    return state
