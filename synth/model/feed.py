"""A horn or a plane wave that lights the elements from in front."""

import numpy as np

from synth.design import Feed
from synth.types import Complexes, Floats

_SPHERE_SAMPLES = 20_000


def arrival(feed: Feed, positions: Floats) -> tuple[Floats, Complexes]:
    """Return the (elements, 3) direction from each element to the feed, and the field that arrives there."""
    place = np.array(feed.position)
    if feed.is_plane_wave:
        return np.tile(place, (len(positions), 1)), np.exp(2j * np.pi * positions @ place)
    distances = np.linalg.norm(place - positions, axis=1)
    toward = (place - positions) / distances[:, None]
    return toward, _horn_field(feed, -toward @ _frame(place)) * np.exp(-2j * np.pi * distances) / distances


def edge_taper_db(positions: Floats, sizes: Floats) -> float:
    """Return the mean illumination where the x and y axes leave the surface, against the strongest."""
    offsets = np.abs(positions - positions.mean(axis=0))[:, :2]
    ends = []
    for along, across in ((0, 1), (1, 0)):
        on_axis = np.flatnonzero(offsets[:, across] <= offsets[:, across].min() + 1e-6)
        places = positions[on_axis, along]
        ends += [sizes[on_axis[pick(places)]] for pick in (np.argmin, np.argmax) if np.ptp(places)]
    return float(np.mean(20 * np.log10(np.maximum(ends or [sizes.min()], 1e-15) / sizes.max())))


def spillover_db(feed: Feed, positions: Floats) -> float | None:
    """Return the loss from the share of the horn's power that misses the cells. A line has no area."""
    offsets = (positions - positions[len(positions) // 2])[:, :2]
    offsets = offsets[np.argsort(np.hypot(*offsets.T), kind="stable")][1:]
    areas = np.abs(offsets[0, 0] * offsets[:, 1] - offsets[0, 1] * offsets[:, 0])
    if areas.max() < 1e-6:
        return None
    toward, fields = arrival(feed, positions)
    caught = areas[areas > 1e-6][0] * (np.abs(fields) ** 2 * toward[:, 2]).sum()
    # A Fibonacci lattice gives each direction in front of the horn the same solid angle.
    order = np.arange(_SPHERE_SAMPLES) + 0.5
    heights, turns = order / _SPHERE_SAMPLES, np.exp(1j * np.pi * (1 + 5**0.5) * order)
    across = np.sqrt(1 - heights**2) * turns
    radiated = (
        2
        * np.pi
        * np.mean(np.abs(_horn_field(feed, np.column_stack([across.real, across.imag, heights]))) ** 2)
    )
    return float(max(10 * np.log10(radiated / caught), 0.0))


def _frame(place: Floats) -> Floats:
    """Return the horn's axes as columns. Its z points at the origin, and its x is nearest the array's."""
    z = -place / np.linalg.norm(place)
    x = np.array([1.0, 0, 0]) - z[0] * z
    x /= np.linalg.norm(x)
    return np.column_stack([x, np.cross(z, x), z])


def _horn_field(feed: Feed, directions: Floats) -> Floats | Complexes:
    if feed.pattern is not None:
        return feed.pattern.field(directions)
    return np.where(directions[:, 2] < 0, 0.0, np.abs(directions[:, 2]) ** feed.exponent)
