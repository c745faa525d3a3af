"""What only a second angle can show: which antenna each channel feeds, and which way the phase turns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from controller.calibration.fit.channels import Channels
from controller.errors import InputError
from controller.files.text.spelling import listed
from controller.source import Source
from synth.types import Complexes, Floats, Ints

Paths = Callable[[float], Complexes]  # each element's field at the probe, at a position of the turntable

_POSITIONS_DEG = [sign * size / 2 for size in range(2, 51) for sign in (1, -1)]
_ANGLE_ERRORS_DEG = np.linspace(-1.5, 1.5, 31)
_MISPLACED_RAD = np.radians(18)  # more than the patterns of like antennas differ
_MOST_COMPARED = 64


@dataclass(frozen=True, eq=False)
class Wiring:
    is_conjugate: bool  # with power alone: the phase turns the other way than was assumed
    antennas: Ints | None  # the antenna that each element's channel feeds; None if nothing fits


def choose_position(paths: Paths, can_reach: Callable[[float], bool]) -> float | None:
    """Return the position that best tells the antennas apart, and neighbours most of all."""
    first, best, best_score = paths(0.0), None, 0.0
    for position_deg in filter(can_reach, _POSITIONS_DEG):
        try:
            ratios = paths(position_deg) / first
        except InputError:  # an element pattern that does not reach so far
            continue
        if np.abs(ratios).min() < 0.3:
            continue
        gaps = range(1, min(len(ratios), _MOST_COMPARED))
        apart = np.concatenate([[], *(np.abs(np.angle(ratios[g:] / ratios[:-g])) * g**0.5 for g in gaps)])
        score = float(np.sum(np.minimum(apart, 4 * _MISPLACED_RAD) ** 0.5))
        if score > best_score * 1.001:
            best, best_score = position_deg, score
    return best


def find_wiring(seen: Channels, paths: Paths, position_deg: float, has_phase: bool) -> Wiring:
    """`seen` holds each channel's field at the second position over its field at the first."""
    first = paths(0.0)
    slack = np.maximum(_MISPLACED_RAD, 4 * seen.errors / np.maximum(np.abs(seen.gains), 1e-30))
    slack[np.abs(seen.gains) < 4 * seen.errors] = np.pi  # a dead channel fits anywhere
    expected: list[Complexes] = [paths(position_deg + error_deg) / first for error_deg in _ANGLE_ERRORS_DEG]
    own = _match(seen.gains, expected, slack)
    if has_phase:
        return Wiring(False, own)
    other = _match(seen.gains.conj(), expected, slack)
    is_conjugate = _moved(other) < _moved(own)
    return Wiring(is_conjugate, other if is_conjugate else own)


def _moved(antennas: Ints | None) -> float:
    return np.inf if antennas is None else int(np.sum(antennas != np.arange(len(antennas))))


def _match(gains: Complexes, candidates: list[Complexes], slack: Floats) -> Ints | None:
    """Try the elements in their order, and from the other end; keep what needs fewer more changes."""
    count = len(gains)
    found = []
    for order in (np.arange(count), np.arange(count)[::-1]):
        if (moves := _exchanges(gains, [ratios[order] for ratios in candidates], slack)) is not None:
            found.append((_moved(moves), order[moves]))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _exchanges(gains: Complexes, candidates: list[Complexes], slack: Floats) -> Ints | None:
    """Find the common phase that most channels agree on, and let the others exchange places."""
    from scipy.optimize import linear_sum_assignment

    offsets = np.angle(gains / np.array(candidates))
    commons = np.radians(np.arange(0, 360, 2))[:, None, None]
    costs = np.minimum(np.abs((offsets - commons + np.pi) % (2 * np.pi) - np.pi) / slack, 1) ** 2
    common, candidate = np.unravel_index(costs.sum(axis=2).argmin(), costs.shape[:2])
    ratios = candidates[candidate] * np.exp(1j * commons[common, 0, 0])
    misses = np.abs(np.angle(gains[:, None] / ratios)) / slack[:, None]
    loose = np.flatnonzero((misses.diagonal() > 1) | (slack >= np.pi))
    antennas = np.arange(len(gains))
    costs = misses[np.ix_(loose, loose)] ** 2 + 0.1 * (1 - np.eye(len(loose)))
    costs[slack[loose] >= np.pi] = 1 - np.eye(len(loose))[slack[loose] >= np.pi]
    antennas[loose] = loose[linear_sum_assignment(costs)[1]]
    return antennas if misses[np.arange(len(gains)), antennas].max() <= 1 else None


def feeding_order(count: int, elements: list[int], antennas: Ints) -> Ints:
    """Return, for each antenna of the whole array, the element whose channel feeds it."""
    order = np.arange(count)
    order[np.array(elements)[antennas]] = elements
    return order


def describe_crossing(source: Source, order: Ints) -> str:
    """Name the crossed elements, and the line that mends them."""
    moved = np.flatnonzero(order != np.arange(len(order))) + 1
    channels = np.array(source.device.channels or range(len(order)))[order] + 1
    line = f"Put channels = {channels.tolist()} in [device]"
    if np.sum(order == np.arange(len(order))[::-1]) > max(len(order) / 2, 2):
        return (
            "the elements run from the other end, or the turntable turns the other way. If it is the table, "
            f"set reversed in [positioner] and measure again. Otherwise: {line}"
        )
    names = " and ".join(map(str, moved)) if len(moved) == 2 else listed(moved.tolist(), 12)
    return f"the channels of elements {names} are swapped. {line}"


UNEXPLAINED = (
    "at the second angle the channels' phases fit no order of the elements. Check the spacing, the "
    "frequency, probe_distance and the turntable's angle, and look for reflections."
)
