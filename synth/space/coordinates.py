"""Angles in degrees, and the unit vectors that they stand for.

A set of directions is an array of shape (2, m): azimuths and elevations. Azimuth turns from +z toward +x, and
elevation lifts toward +y. A cut is the equator of such a frame, so its angles are azimuths at elevation 0.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from synth.types import Floats, Span

Plane = Literal["xz", "yz", "xy"]
# For each plane, the axes of sin(angle), of cos(angle), and the one across it.
PLANE_AXES: dict[Plane, tuple[int, int, int]] = {"xz": (0, 2, 1), "yz": (1, 2, 0), "xy": (1, 0, 2)}
LEAST_EXTENT = 4.0  # in wavelengths, so that an element's own pattern is resolved on a small array


def pairs(azimuths_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Floats:
    """Return the broadcast angles as (2, m)."""
    both = np.empty((2, *np.broadcast_shapes(np.shape(azimuths_deg), np.shape(elevations_deg))))
    both[0], both[1] = azimuths_deg, elevations_deg
    return both.reshape(2, -1)


def evenly(span: Span, step_deg: float) -> Floats:
    """Return angles from end to end, at most a step apart."""
    return np.linspace(*span, int((span[1] - span[0]) / step_deg) + 2 if span[1] > span[0] else 1)


def wrapped_deg(angles_deg: Floats) -> Floats:
    """Return the same angles between -180 and 180."""
    return np.asarray(angles_deg - 360 * np.rint(angles_deg / 360))


def cut_directions(plane: Plane, angles_deg: ArrayLike) -> Floats:
    angles_rad = np.radians(np.ravel(np.asarray(angles_deg, float)))
    result = np.zeros((len(angles_rad), 3))
    sine_axis, cosine_axis, _ = PLANE_AXES[plane]
    result[:, sine_axis], result[:, cosine_axis] = np.sin(angles_rad), np.cos(angles_rad)
    return result


def sky_directions(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Return (m, 3) unit vectors for the broadcast angles."""
    azimuth, elevation = np.radians(pairs(azimuth_deg, elevation_deg))
    level = np.cos(elevation)
    return np.array([level * np.sin(azimuth), np.sin(elevation), level * np.cos(azimuth)]).T


def front_directions(cosines: Floats) -> Floats:
    """Return unit vectors toward +z from (m, 2) direction cosines. Those beyond the horizon fall on it."""
    squares = cosines[:, 0] ** 2 + cosines[:, 1] ** 2
    result = np.empty((len(cosines), 3))
    result[:, :2] = cosines / np.sqrt(np.maximum(squares, 1))[:, None]
    result[:, 2] = np.sqrt(np.maximum(1 - squares, 0))
    return result


def sky_angles_deg(directions: Floats) -> Floats:
    """Return the (2, m) azimuths and elevations of unit vectors."""
    x, y, z = directions.T
    return np.degrees([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))])


def from_theta_phi(theta_deg: float, phi_deg: float) -> tuple[float, float]:
    """Return the azimuth and elevation of a direction that is theta from +z, and phi from +x toward +y."""
    theta, phi = np.radians([theta_deg, phi_deg])
    toward = np.array([[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]])
    azimuth_deg, elevation_deg = sky_angles_deg(toward)[:, 0].round(9) + 0.0
    return float(azimuth_deg), float(elevation_deg)


def arcs_deg(centre: tuple[float, float], angles_deg: Floats) -> Floats:
    """Return how far each direction is from the centre, along a great circle."""
    chords = np.sqrt(((sky_directions(*angles_deg) - sky_directions(*centre)) ** 2).sum(axis=1))
    return np.asarray(2 * np.degrees(np.arcsin(np.minimum(chords / 2, 1))))


def offset_from(centre: tuple[float, float], arcs: ArrayLike, bearings_deg: ArrayLike) -> Floats:
    """Return the directions so many degrees of arc from a centre. Bearing 0 is toward more azimuth, 90 up."""
    azimuth, elevation = centre
    arcs_rad, bearings_rad = np.radians(pairs(arcs, bearings_deg))[:, :, None]
    ahead, right, up = sky_directions([azimuth, azimuth + 90, azimuth], [elevation, 0, elevation + 90])
    outward = np.cos(bearings_rad) * right + np.sin(bearings_rad) * up
    angles_deg = sky_angles_deg(np.cos(arcs_rad) * ahead + np.sin(arcs_rad) * outward)
    angles_deg[0] = azimuth + wrapped_deg(angles_deg[0] - azimuth)
    return angles_deg


def is_flat(positions: Floats) -> bool:
    """A flat array's lobes are evenly spaced in the direction cosines; others' in the angles."""
    return bool(np.ptp(positions[:, 2]) < 1e-9)


def extent(positions: Floats) -> float:
    """Return the diameter of a sphere that holds the array. Lobes are about 1 / extent radians wide."""
    centre = (positions.max(axis=0) + positions.min(axis=0)) / 2
    return 2 * float(np.linalg.norm(positions - centre, axis=1).max())


def lobe_deg(positions: Floats) -> float:
    """Return the width of the narrowest lobes."""
    return float(np.degrees(1 / max(np.ptp(positions, axis=0).max() + 0.5, LEAST_EXTENT)))
