"""Where descents begin: a taper, and phases that steer toward each beam and then take its shape's start."""

import numpy as np

from synth.masks.shapes.base import Start
from synth.model import geometry
from synth.model.steering import steering_phases_rad
from synth.search.problem.workspace import Workspace
from synth.types import Floats


def start_amplitudes(space: Workspace, random: np.random.Generator, varied: bool) -> Floats:
    """Return a smooth taper. A varied one may be narrow and off centre, as tight limits on loss need."""
    problem = space.problem
    if problem.fixed_amplitudes is not None:
        return problem.fixed_amplitudes
    offsets = space.array.positions - space.array.positions.mean(axis=0)
    if problem.design.layout.kind == "circular":
        # What counts is how far each element is from the centre as the beams see it.
        axis = geometry.directions(problem.design, *problem.goals[0].mask.beam.cover.centre)[0]
        offsets = offsets - np.outer(offsets @ axis, axis)
    offsets /= max(np.linalg.norm(offsets, axis=1).max(), 1e-9)
    pedestal, width = random.uniform(0.15, 0.7), 1.0
    if varied and random.random() < 0.5:
        pedestal, width = random.uniform(0.03, 0.3), random.uniform(0.15, 1.0)
        offsets -= offsets[random.integers(len(offsets))] * random.uniform(0, 0.8)
    radii = np.minimum(np.linalg.norm(offsets, axis=1) / width, 1)
    taper = pedestal + (1 - pedestal) * np.cos(np.pi / 2 * radii) ** 2
    taper *= 0.9 * (1 + random.normal(0, 0.04, len(taper)))
    return np.asarray(np.clip(taper[problem.hardware.group], space.choices.least_amplitude, 1.0))


def start_phases(
    space: Workspace, index: int, amplitudes: Floats, random: np.random.Generator, varied: bool
) -> Floats:
    """Return phases in radians. Unless `varied`, they stay close to the textbook start."""
    problem, array = space.problem, space.array_of(index)
    goal = problem.goals[index]
    axis = goal.mask.domain.directions(*goal.mask.beam.cover.centre)
    phases = steering_phases_rad(array, amplitudes, axis)
    lit = amplitudes * problem.aperture.illumination
    start = Start(problem.aperture, array.positions, lit, random, varied, problem.settings.random_start_share)
    phases += goal.mask.shape.start(goal.mask.beam, start)
    is_tied = "phase_error" in goal.limits
    if problem.hardware.wraps:
        return np.asarray(phases + (0 if is_tied else random.uniform(0, 2 * np.pi)))
    starts, widths = problem.hardware.reachable_rad
    slack = max(widths.max() - np.ptp(phases), 0.0)
    shift = np.median(starts) - phases.min() + slack * random.uniform(0.1, 0.9)
    phases += 2 * np.pi * np.round(shift / (2 * np.pi)) if is_tied else shift
    # Where a line is too short, whole turns are left out.
    return np.asarray(
        phases - 2 * np.pi * np.ceil(np.maximum(phases - starts - widths - 0.5, 0) / (2 * np.pi))
    )
