"""The power that beams radiate, which directivity is measured against."""

import numpy as np

from synth.model.array import Array
from synth.space.coordinates import extent
from synth.types import Complexes, Floats

_ROWS_AT_ONCE = 256


def mean_power(array: Array, weights: Complexes) -> Floats:
    """Return the mean of the squared field over the sphere, for weights shaped (beams, elements)."""
    if array.element.kind == "isotropic" and array.element.subarray is None:
        return _isotropic_mean_power(array.positions, array.currents(weights.T))
    # With the pole on the array's longest axis, a line needs few samples around it.
    pole = int(np.ptp(array.aperture, axis=0).argmax())
    others = [axis for axis in range(3) if axis != pole]
    rings = int(2 * np.pi * extent(array.aperture)) + 48
    spokes = 4 * (int(np.pi / 2 * extent(array.aperture[:, others])) + 12)
    around_rad = 2 * np.pi * (np.arange(spokes) + 0.5) / spokes
    polar_rad = np.pi * (np.arange(rings) + 0.5) / rings
    shares = np.repeat(_fejer_weights(rings) / (2 * spokes), spokes)
    directions = np.empty((rings * spokes, 3))
    directions[:, pole] = np.repeat(np.cos(polar_rad), spokes)
    directions[:, others[0]] = np.outer(np.sin(polar_rad), np.cos(around_rad)).ravel()
    directions[:, others[1]] = np.outer(np.sin(polar_rad), np.sin(around_rad)).ravel()
    if array.element.kind == "cosine":  # nothing goes behind
        directions, shares = directions[directions[:, 2] >= 0], shares[directions[:, 2] >= 0]
    total, rows = np.zeros(len(weights)), 16 * _ROWS_AT_ONCE
    for start in range(0, len(shares), rows):
        part = slice(start, start + rows)
        total += shares[part] @ np.abs(array.field(directions[part], weights.T)) ** 2
    return total


def _isotropic_mean_power(positions: Floats, currents: Complexes) -> Floats:
    total = np.zeros(currents.shape[1])
    for start in range(0, len(positions), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        distances = np.linalg.norm(positions[part, None] - positions, axis=2)
        total += (currents[part].conj() * (np.sinc(2 * distances) @ currents)).real.sum(axis=0)
    return total


def _fejer_weights(count: int) -> Floats:
    """Weights that integrate over cos(theta), from samples evenly spaced in theta. They add up to 2."""
    orders = np.arange(count // 2 + 1)
    series = np.where(orders, 2.0, 1.0) / (1 - 4 * orders**2) * np.exp(1j * np.pi * orders / count)
    return np.asarray(2 * np.fft.ifft(series, count).real)
