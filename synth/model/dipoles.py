"""Parallel dipoles with sinusoidal currents: their field, and their impedances by induced EMF.

Lengths are in wavelengths. Currents and impedances are referred to the feed points.
"""

from dataclasses import dataclass

import numpy as np

from synth.design import Element
from synth.types import Complexes, Floats

WAVE_NUMBER = 2 * np.pi
_LENGTH_STEP = 1e-6  # for slopes that are taken numerically
# The closed form has logarithms that cancel on the axis, so collinear wires are set this far apart.
_LEAST_OFFSET = 1e-6
_ENDS_AND_FEED = np.array([-1.0, 0.0, 1.0])


def axis_index(element: Element) -> int:
    return "xyz".index(element.axis)


def field(cosines: Floats, lengths: Floats) -> Floats:
    """Return (directions, dipoles) for a unit feed current, given cosines of the angle from the axis.

    They are the same for all dipoles, or have a column for each.
    """
    sines = np.sqrt(np.maximum(1 - cosines**2, 1e-18))
    sines = sines if sines.ndim > 1 else sines[:, None]
    above, below = _half_angles(cosines, lengths)
    return np.asarray(2 * np.sin(above) * np.sin(below) / (sines * np.sin(np.pi * lengths)))


def growth(cosines: Floats, lengths: Floats) -> Floats:
    """Return the slope of the logarithm of `field` by each dipole's length."""
    above, below = (np.maximum(half, 1e-6).astype(np.float32) for half in _half_angles(cosines, lengths))
    return np.asarray(
        (above / np.tan(above) + below / np.tan(below)) / lengths - np.pi / np.tan(np.pi * lengths)
    )


def _half_angles(cosines: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """The usual difference of cosines is written as a product of sines, which stays exact near the axis."""
    cosines = cosines if cosines.ndim > 1 else cosines[:, None]
    return (1 + cosines) * (np.pi / 2 * lengths), (1 - cosines) * (np.pi / 2 * lengths)


def _exponential_integral(x: Floats) -> Complexes:
    """Ci(x) - j Si(x): the integral of exp(-j x) / x."""
    from scipy.special import sici

    sine, cosine = sici(x)
    return np.asarray(cosine - 1j * sine)


def self_impedance_ohms(lengths: Floats, radius: float) -> Complexes:
    """The thin-wire formulas, with the resistance and the reactance gathered into complex terms."""
    phase = WAVE_NUMBER * lengths
    single, double = _exponential_integral(phase), _exponential_integral(2 * phase)
    thinness = _exponential_integral(2 * WAVE_NUMBER * radius**2 / lengths).real
    logarithm = np.euler_gamma + np.log(phase)
    bracket = double - 2 * single
    at_maximum = 60 * (logarithm - single) + 30 * np.exp(1j * phase) * bracket
    at_maximum += 30 * np.cos(phase) * (logarithm - np.log(2)) + 30j * np.sin(phase) * thinness
    return np.asarray(at_maximum / np.sin(phase / 2) ** 2)


@dataclass(frozen=True)
class Impedances:
    """The impedance matrix and its slopes. Entry [i, j] changes with element i as given here."""

    ohms: Complexes  # (n, n)
    by_position: Complexes  # (n, n, 3)
    by_length: Complexes  # (n, n); half the slope on the diagonal, where i is both elements


def impedances(element: Element, positions: Floats, lengths: Floats) -> Impedances:
    """A sinusoidal current acts through its two ends and its feed, so a pair is a sum of 3 x 3 terms."""
    count, axis = len(lengths), axis_index(element)
    first, second = np.triu_indices(count, 1)
    offsets = positions[second] - positions[first]
    along = offsets[:, axis].copy()
    offsets[:, axis] = 0
    across = np.maximum(np.linalg.norm(offsets, axis=1), _LEAST_OFFSET)

    half_rad = np.pi * lengths[:, None]
    sources = np.where(_ENDS_AND_FEED == 0, -2 * np.cos(half_rad), 1.0) / np.sin(half_rad)
    source_slopes = np.pi * (2 * (_ENDS_AND_FEED == 0) - sources / np.tan(half_rad))
    places = _ENDS_AND_FEED * lengths[:, None] / 2

    z = along[:, None, None] + places[second, None, :] - places[first, :, None]
    distance = np.hypot(z, across[:, None, None])
    far = distance + np.abs(z)
    turn = np.exp(1j * WAVE_NUMBER * np.abs(z))
    outward = turn * _exponential_integral(WAVE_NUMBER * far)
    inward = turn.conj() * _exponential_integral(WAVE_NUMBER * across[:, None, None] ** 2 / far)
    kernel = 15 * (outward + inward)
    by_z = 15j * WAVE_NUMBER * np.sign(z) * (outward - inward)

    def summed(terms: Complexes, of_first: Floats = sources, of_second: Floats = sources) -> Complexes:
        return np.asarray((terms * (of_first[first, :, None] * of_second[second, None, :])).sum(axis=(1, 2)))

    own = self_impedance_ohms(lengths, element.radius)
    ohms = np.diag(own)
    ohms[first, second] = ohms[second, first] = summed(kernel)

    by_offset = (summed(30 * np.exp(-1j * WAVE_NUMBER * distance)) / across**2)[:, None] * offsets
    by_offset[:, axis] = summed(by_z)
    by_position = np.zeros((count, count, 3), complex)
    by_position[first, second], by_position[second, first] = -by_offset, by_offset

    moving = sources * _ENDS_AND_FEED / 2
    by_length = np.diag(
        (self_impedance_ohms(lengths + _LENGTH_STEP, element.radius) - own) / (2 * _LENGTH_STEP)
    )
    by_length[first, second] = summed(kernel, of_first=source_slopes) - summed(by_z, of_first=moving)
    by_length[second, first] = summed(kernel, of_second=source_slopes) + summed(by_z, of_second=moving)
    return Impedances(ohms, by_position, by_length)
