"""Where descents begin. Plain steering is often a saddle point, and shaped beams need a chirp."""

import numpy as np

from synth.design import Beam
from synth.model import geometry
from synth.search.problem import Workspace
from synth.shapes import ideal_field
from synth.types import Floats


def start_amplitudes(space: Workspace, random: np.random.Generator, wild: bool) -> Floats:
    """Return a smooth taper. A wild one may be narrow and off centre, as tight limits on loss need."""
    problem = space.problem
    if problem.fixed_amplitudes is not None:
        return problem.fixed_amplitudes
    offsets = space.array.positions - space.array.positions.mean(axis=0)
    if problem.design.layout.kind == "circular":
        # What counts is how far each element is from the centre as the beams see it.
        axis = geometry.directions(problem.design, *problem.beams[0].cover.centre)[0]
        offsets = offsets - np.outer(offsets @ axis, axis)
    offsets /= max(np.linalg.norm(offsets, axis=1).max(), 1e-9)
    pedestal, width = random.uniform(0.15, 0.7), 1.0
    if wild and random.random() < 0.5:
        pedestal, width = random.uniform(0.03, 0.3), random.uniform(0.15, 1.0)
        offsets -= offsets[random.integers(len(offsets))] * random.uniform(0, 0.8)
    radii = np.minimum(np.linalg.norm(offsets, axis=1) / width, 1)
    taper = pedestal + (1 - pedestal) * np.cos(np.pi / 2 * radii) ** 2
    taper *= 0.9 * (1 + random.normal(0, 0.04, len(taper)))
    return np.asarray(np.clip(taper[space.choices.group], space.choices.least_amplitude, 1.0))


def start_phases(
    space: Workspace, beam: Beam, amplitudes: Floats, random: np.random.Generator, wild: bool
) -> Floats:
    """Return phases in radians. Without `wild` they stay close to the textbook start."""
    design, positions = space.problem.design, space.array.positions
    centre = beam.cover.centre
    axis = geometry.directions(design, *centre)
    phases = -np.angle(space.array.response(axis)[0]) + random.uniform(0, 2 * np.pi)
    if beam.shape == "pencil":
        radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
        edge = (radii / max(radii.max(), 1e-9)) ** random.uniform(2, 6)
        scatter = random.uniform(0.2, 1.5) if wild else 0.3
        scatter *= 1.0 if space.problem.fixed_amplitudes is not None else 0.3
        return np.asarray(phases + random.normal(0, scatter, len(phases)) * (edge + 0.02))
    for upward, span in enumerate([beam.cover.span, beam.cover.elevation]):
        if span is not None:
            angles_deg = np.linspace(*span, 129)
            path = geometry.directions(
                design, *((centre[0], angles_deg) if upward else (angles_deg, centre[1]))
            )
            power = ideal_field(beam, angles_deg) ** 2 + 1e-3
            phases += _chirp(positions, amplitudes, path - axis, power, random, wild)
    return np.asarray(phases + random.normal(0, random.uniform(0, 0.7) if wild else 0.03, len(phases)))


def _chirp(
    positions: Floats,
    amplitudes: Floats,
    path: Floats,
    power: Floats,
    random: np.random.Generator,
    wild: bool,
) -> Floats:
    """Stationary phase: each part of the aperture lights the part of the cover that needs its power."""
    tangent = (path[65] - path[63]) * random.choice([-1, 1])
    tangent /= max(np.linalg.norm(tangent), 1e-12)
    places = positions @ tangent
    order = np.argsort(places, kind="stable")
    if random.random() < 0.5:
        path, power = path[::-1], power[::-1]
    supply = np.cumsum(amplitudes[order] ** 2) - amplitudes[order] ** 2 / 2
    shares = supply / (amplitudes**2).sum()
    if wild and random.random() < 0.3:
        # Folded: the two halves of the aperture each sweep the cover.
        shares = np.abs(2 * ((shares + random.uniform(-0.2, 0.2)) % 1) - 1)
    aims = np.interp(shares, (np.cumsum(power) - power / 2) / power.sum(), path @ tangent)
    aims = aims.mean() + (aims - aims.mean()) * (random.uniform(0.7, 1.4) if wild else 1.1)
    phases = np.zeros(len(places))
    phases[order[1:]] = -np.pi * np.cumsum((aims[1:] + aims[:-1]) * np.diff(places[order]))
    return phases
