"""Descents on continuous phases, amplitudes and geometry, and sequential rounding to real states."""

from dataclasses import dataclass, replace

import numpy as np

from synth.model.shifter import attenuator_errors
from synth.search import work
from synth.search.budget import Effort
from synth.search.kernels import lbfgs, smooth
from synth.search.local.free_geometry import WithGeometry
from synth.search.problem.problem import Solution
from synth.search.problem.workspace import Workspace
from synth.types import Bools, Floats, Ints

FREE = -1


@dataclass(frozen=True)
class Relaxed:
    """A table whose phases and amplitudes need not be ones that the hardware has, except where fixed."""

    phases: Floats  # (beams, elements), in radians
    amplitudes: Floats  # (elements,)
    indices: Ints  # of the states that are fixed, and FREE elsewhere
    fixed_amplitudes: Bools
    soft_miss: float = np.inf
    within_reach: bool = False  # keep each phase on the arc that its shifter covers


def unfixed(space: Workspace, phases: Floats, amplitudes: Floats, free_amplitudes: bool) -> Relaxed:
    """Leave free all that can be: not stuck elements, nor amplitudes that the design gives."""
    hardware = space.problem.hardware
    stuck = np.broadcast_to(space.choices.elements["state_count"] == 1, phases.shape)
    phases = np.where(stuck, hardware.phases_of(np.zeros(phases.shape, np.int64)), phases)
    fixed = np.full(len(amplitudes), not free_amplitudes or space.problem.fixed_amplitudes is not None)
    return Relaxed(phases, amplitudes, np.where(stuck, 0, FREE), fixed, within_reach=not hardware.wraps)


def from_solution(space: Workspace, solution: Solution) -> Relaxed:
    """Fix the phases at a solution's states, and leave its amplitudes free unless they are on steps."""
    phases = space.problem.hardware.phases_of(solution.indices)
    relaxed = unfixed(space, phases, solution.amplitudes, space.choices.step_ratio == 1)
    return replace(relaxed, indices=np.ascontiguousarray(solution.indices))


def descend(
    space: Workspace,
    state: Relaxed,
    effort: Effort,
    log2_p: int,
    evaluations: int,
    tolerance: float = 1e-3,
    with_geometry: bool = False,
) -> Relaxed:
    """Minimize the cost over what is not fixed. `with_geometry` leaves the workspace at the new geometry."""
    problem, group = space.problem, space.problem.hardware.group
    groups = int(group.max()) + 1
    point = np.concatenate([state.phases.ravel(), state.amplitudes[:groups]])
    low, high = _phase_bounds(space, state)
    fixed = np.concatenate([state.indices.ravel() != FREE, state.fixed_amplitudes[:groups]])
    low = np.where(fixed, point, np.append(low, np.full(groups, space.choices.least_amplitude)))
    high = np.where(fixed, point, np.append(high, np.ones(groups)))
    # The attenuators' errors are held through a descent, and brought up to date after it.
    errors = attenuator_errors(problem.design.shifter, state.amplitudes)
    if with_geometry and problem.dimensions.count:
        dimensions = problem.dimensions
        joined = zip((point, low, high), (space.dimensions, dimensions.low, dimensions.high), strict=True)
        function = WithGeometry(space, state.indices, errors, log2_p)
        point, low, high = (np.concatenate(pair) for pair in joined)
        descent, is_going = lbfgs.start(point, low, high, tolerance, evaluations), True
        while is_going:
            value, descent.vectors[lbfgs.GRADIENT] = function(descent.vectors[lbfgs.POINT])
            is_going = lbfgs.advance(descent, value)
            effort.spend(space.geometry_work)
        best = function.settle(descent.vectors[lbfgs.BEST])
    else:
        descent, slopes = (
            lbfgs.start(point, low, high, tolerance, evaluations),
            smooth.gradients_for(space.arrays),
        )
        smooth.descend(
            space.arrays,
            space.choices,
            descent,
            state.indices,
            errors,
            log2_p,
            space.scratch,
            slopes,
            True,
            effort.stop,
        )
        effort.spend(int(descent.progress["evaluations"][0]) * space.evaluation_work + work.CALL_WORK)
        best = descent.vectors[lbfgs.BEST]
    phases, amplitudes = (
        best[: state.phases.size].reshape(state.phases.shape),
        best[state.phases.size :][group],
    )
    state = replace(state, phases=phases, soft_miss=float(descent.progress["value"][0]))
    return with_amplitudes(space, state, amplitudes)


def with_amplitudes(space: Workspace, state: Relaxed, amplitudes: Floats) -> Relaxed:
    """Change the amplitudes, and let free phases make up for what measured attenuators then turn."""
    rule = space.problem.design.shifter
    if rule.attenuators is None:
        return replace(state, amplitudes=amplitudes)
    turns = np.angle(attenuator_errors(rule, amplitudes) / attenuator_errors(rule, state.amplitudes))
    return replace(state, amplitudes=amplitudes, phases=state.phases - turns * (state.indices == FREE))


def _phase_bounds(space: Workspace, state: Relaxed) -> tuple[Floats, Floats]:
    if not state.within_reach:
        return np.full(state.phases.size, -1e6), np.full(state.phases.size, 1e6)
    hardware = space.problem.hardware
    starts, widths = hardware.reachable_rad
    middles = np.broadcast_to(starts + np.where(np.isfinite(widths), widths, 0) / 2, state.phases.shape)
    if hardware.wraps:
        middles = middles + 2 * np.pi * np.round((state.phases - middles) / (2 * np.pi))
    return (middles - np.minimum(widths, 1e6) / 2).ravel(), (middles + np.minimum(widths, 1e6) / 2).ravel()


def rounded(space: Workspace, state: Relaxed) -> Solution:
    hardware = space.problem.hardware
    amplitudes = state.amplitudes if state.fixed_amplitudes.all() else hardware.on_steps(state.amplitudes)
    indices = np.where(state.indices == FREE, hardware.nearest(state.phases), state.indices)
    return Solution(indices, amplitudes, space.dimensions)


def _with_amplitudes_fixed(space: Workspace, state: Relaxed, share: float) -> Relaxed:
    """Put that share of the amplitudes, the strongest, on their steps."""
    fixed = state.fixed_amplitudes | (state.amplitudes >= np.quantile(state.amplitudes, 1 - share))
    amplitudes = np.where(fixed, space.problem.hardware.on_steps(state.amplitudes), state.amplitudes)
    return replace(with_amplitudes(space, state, amplitudes), fixed_amplitudes=fixed)


def round_sequentially(
    space: Workspace, state: Relaxed, effort: Effort, stages: int, evaluations: int, log2_p: int
) -> Relaxed:
    """Fix a few phases at a time, and let the rest make up for the error before the next are fixed.

    Strong elements go first, since they do the most harm, and those that are near a state already.
    """
    hardware, elements = space.problem.hardware, state.phases.shape[1]
    if space.problem.design.shifter.attenuators is not None and not state.fixed_amplitudes.all():
        # Each step turns the phase by its own amount, so the steps are chosen before the phases.
        state = with_amplitudes(space, state, state.amplitudes / state.amplitudes.max())
        for share in (0.3, 0.6, 0.85, 1.0):
            state = descend(
                space, _with_amplitudes_fixed(space, state, share), effort, log2_p, evaluations, 3e-3
            )
    bias = effort.random.uniform(0.3, 1.5)
    for stage in range(1, stages + 1):
        share = 1 - (1 - stage / stages) ** 1.5
        nearest = np.where(state.indices == FREE, hardware.nearest(state.phases), state.indices)
        targets = hardware.phases_of(nearest)
        distances = np.abs(np.angle(np.exp(1j * (targets - state.phases))))
        order = distances / (distances.mean() + 1e-12) - bias * state.amplitudes / state.amplitudes.mean() * 2
        places = np.argsort(np.argsort(np.where(state.indices == FREE, order, -np.inf), axis=1), axis=1)
        fixed = (state.indices != FREE) | (places < np.ceil(share * elements))
        state = replace(
            state, phases=np.where(fixed, targets, state.phases), indices=np.where(fixed, nearest, FREE)
        )
        if space.choices.step_ratio > 1 and not state.fixed_amplitudes.all():
            state = _with_amplitudes_fixed(space, state, share**2)
        if not (fixed.all() and state.fixed_amplitudes.all()):
            state = descend(space, state, effort, log2_p, evaluations, 3e-3)
    return state
