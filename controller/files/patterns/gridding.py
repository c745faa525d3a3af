"""Sorts a file's samples onto a grid over the sphere, or along a cut."""

import numpy as np

from controller.files.patterns.samples import Samples
from synth.design import Plane
from synth.model.element_patterns import Axis, PlanePattern, Point, SpherePattern
from synth.types import Complexes, Floats

# With fewer planes than this allows, a file is a set of cuts and not a sphere.
_WIDEST_PHI_STEP_DEG = 45
_DIGITS = 4


def folded(samples: Samples) -> Samples:
    """Return the same field with theta from 0 to 180 and phi from 0 to 360, and each pole seen both ways."""
    theta = (samples.theta_deg + 180) % 360 - 180
    poles = np.flatnonzero(np.round(theta, _DIGITS) % 180 == 0)
    rows = np.concatenate([np.arange(len(theta)), poles])
    turned = np.concatenate([theta < 0, theta[poles] >= 0])
    field = samples.field[rows]
    if field.shape[1] == 2:  # both unit vectors reverse beyond a pole
        field = np.where(turned[:, None], -field, field)
    phi = _within_turn(samples.phi_deg[rows] + 180 * turned)
    return Samples(np.round(np.abs(theta[rows]), _DIGITS), phi, field, samples.has_phase)


def unit_vectors(samples: Samples) -> Floats:
    theta, phi = np.radians(samples.theta_deg), np.radians(samples.phi_deg)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=1)


def on_sphere(samples: Samples, centre: Point, turns_over: bool) -> SpherePattern | None:
    """Return the folded samples of one component as a grid, or None if they don't fill one."""
    theta, rows = np.unique(samples.theta_deg, return_inverse=True)
    phi, columns = np.unique(samples.phi_deg, return_inverse=True)
    if len(theta) < 2 or _gaps(phi).max() > _WIDEST_PHI_STEP_DEG:
        return None
    cells, first = np.unique(rows * len(phi) + columns, return_index=True)
    if len(cells) < len(theta) * len(phi):
        return None
    values = samples.field[first, 0].reshape(len(theta), len(phi))
    around = Axis(phi, closed=True)
    # A row from beyond each pole gives the slope there, so that broadside has no corner.
    index, weights = around.stencil(phi + 180, "phi")
    beyond = (values[[1, -2]][:, index] * weights).sum(axis=1) * (-1 if turns_over else 1)
    keep = slice(0 if theta[0] == 0 else 1, None if theta[-1] == 180 else -1)
    theta = np.concatenate([[-theta[1]], theta, [360 - theta[-2]]])[keep]
    return SpherePattern(Axis(theta), around, np.vstack([beyond[0], values, beyond[1]])[keep], centre)


def in_plane(samples: Samples, plane: Plane, centre: Point, turns_over: bool) -> PlanePattern | None:
    """Return those of the folded samples that lie in a plane, or None if it has too few."""
    values: Complexes = samples.field[:, 0]
    if plane == "xy":
        inside, angles = samples.theta_deg == 90, samples.phi_deg
    else:
        ahead = 0 if plane == "xz" else 90
        behind = samples.phi_deg == ahead + 180
        inside = (samples.phi_deg == ahead) | behind
        angles = np.where(behind, -samples.theta_deg, samples.theta_deg)
        values = np.where(behind & turns_over, -values, values)
    knots, first = np.unique(_within_turn(angles[inside]), return_index=True)
    if len(knots) < 3:
        return None
    values, gaps = values[inside][first], _gaps(knots)
    if gaps.max() <= 1.5 * np.sort(gaps)[-2]:
        return PlanePattern(plane, Axis(knots, closed=True), values, centre)
    start = (int(gaps.argmax()) + 1) % len(knots)  # the cut is open at its widest gap
    knots = np.concatenate([knots[start:], knots[:start] + 360]) - (360 if knots[start] >= 180 else 0)
    return PlanePattern(plane, Axis(knots), np.roll(values, -start), centre)


def _within_turn(angles_deg: Floats) -> Floats:
    return np.round(angles_deg % 360, _DIGITS) % 360


def _gaps(angles_deg: Floats) -> Floats:
    return np.diff(angles_deg, append=angles_deg[0] + 360)
