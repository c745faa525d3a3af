"""The complex transmission of each code of each shifter."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Shifter
from synth.errors import DesignError
from synth.types import Complexes, Floats, Ints


def _turn_deg(sense: Literal["lead", "lag"]) -> float:
    return 360.0 if sense == "lead" else -360.0


def nearest_even_codes(phases_deg: ArrayLike, bits: int, sense: Literal["lead", "lag"] = "lead") -> Ints:
    """Return the code nearest to each phase. A tie goes to the higher code, and a full turn wraps to 0."""
    steps = np.asarray(phases_deg, float) * (1 << bits) / _turn_deg(sense)
    if not np.isfinite(steps).all():
        raise DesignError("A phase is not a finite angle in degrees.")
    return np.asarray(np.floor(steps + 0.5) % (1 << bits), np.int64)


def phase_deg(shifter: Shifter, element: int, code: int) -> float:
    """Return the phase of S21 that a code gives, from 0 up to 360."""
    if shifter.measured is not None:
        return float(np.angle(shifter.measured[element, code], deg=True)) % 360
    return code * _turn_deg(shifter.sense) / shifter.code_count % 360


def _working_states(shifter: Shifter, elements: int) -> Complexes:
    if shifter.measured is not None:
        return np.broadcast_to(shifter.measured, (elements, shifter.code_count))
    phases_rad = np.radians(_turn_deg(shifter.sense)) * np.arange(shifter.code_count) / shifter.code_count
    return np.broadcast_to(np.exp(1j * phases_rad), (elements, shifter.code_count))


def _alive(shifter: Shifter, elements: int) -> Floats:
    alive = np.ones(elements)
    alive[list(shifter.failed)] = 0
    return alive


def states(shifter: Shifter, elements: int) -> Complexes:
    """Return (elements, codes). A failed element gives 0, and a stuck one the same for every code."""
    result = _working_states(shifter, elements)
    if shifter.failed or shifter.stuck:
        result = result * _alive(shifter, elements)[:, None]
        for element, code in shifter.stuck:
            result[element] = result[element, code]
    return result


def chosen_states(shifter: Shifter, codes: Ints) -> Complexes:
    """Return the transmission of each element at its code, without building the whole of `states`."""
    held = np.array(codes)
    for element, code in shifter.stuck:
        held[element] = code
    count = len(held)
    return np.asarray(_working_states(shifter, count)[np.arange(count), held] * _alive(shifter, count))


def peak_gains(shifter: Shifter, elements: int) -> Floats:
    """Return the magnitude of each element's strongest state, which loss is measured against."""
    if shifter.measured is None:
        return _alive(shifter, elements)
    return np.asarray(np.abs(states(shifter, elements)).max(axis=1))


def nearest_codes(shifter: Shifter, phases_rad: Floats) -> Ints:
    """Return the code of each element whose state is nearest in phase."""
    if shifter.measured is None:
        codes = nearest_even_codes(np.degrees(phases_rad), shifter.bits, shifter.sense)
    else:
        turned = _working_states(shifter, len(phases_rad)) * np.exp(-1j * phases_rad)[:, None]
        codes = np.argmin(np.where(turned == 0, np.inf, np.abs(np.angle(turned))), axis=1)
    for element, code in shifter.stuck:
        codes[element] = code
    return codes
