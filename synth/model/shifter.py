"""The complex transmission of each code of each shifter, and of each attenuator."""

from dataclasses import replace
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
    """Return the transmission of each element at its code. The last axis of `codes` is the element."""
    held = np.array(codes)
    for element, code in shifter.stuck:
        held[..., element] = code
    count = held.shape[-1]
    if shifter.measured is None:
        chosen = np.exp(1j * np.radians(_turn_deg(shifter.sense)) * held / shifter.code_count)
    else:
        chosen = _working_states(shifter, count)[np.arange(count), held]
    return np.asarray(chosen * _alive(shifter, count))


def peak_gains(shifter: Shifter, elements: int) -> Floats:
    """Return the magnitude of each element's strongest state, which loss is measured against."""
    if shifter.measured is None:
        return _alive(shifter, elements)
    return np.asarray(np.abs(states(shifter, elements)).max(axis=1))


def full_gains(shifter: Shifter, elements: int) -> Floats:
    """The same for an array with no faults. A failed element counts as the usual one of the others."""
    gains = peak_gains(replace(shifter, stuck=()), elements)
    gains[list(shifter.failed)] = np.median(np.delete(gains, shifter.failed))
    return gains


def delays_turns(shifter: Shifter) -> Floats | None:
    """Return (elements, codes): each state's delay in periods, against code 0, if the states are delays.

    A whole number of turns is then no longer the same state, since the two differ at another frequency.
    """
    if shifter.measured is None:
        return None
    if shifter.delay_turns is not None:
        return np.broadcast_to(shifter.delay_turns * np.arange(shifter.code_count), shifter.measured.shape)
    if (spectrum := shifter.spectrum) is None:
        return None
    slopes = np.average(group_delays_turns(shifter), axis=0, weights=np.diff(spectrum.ratios))
    misfits = -np.angle(shifter.measured * shifter.measured[:, :1].conj() * np.exp(2j * np.pi * slopes))
    is_delay = np.median(np.ptp(slopes, axis=1)) > 0.9 and np.median(np.abs(misfits).max(axis=1)) < 1.0
    return slopes + misfits / (2 * np.pi) if is_delay else None


def group_delays_turns(shifter: Shifter) -> Floats:
    """Return (steps, elements, codes): group delays against code 0, between measured frequencies."""
    if (spectrum := shifter.spectrum) is None:
        return ((shifter.delay_turns or 0.0) * np.arange(shifter.code_count))[None, None]
    steps = spectrum.values[1:] * spectrum.values[:-1].conj()
    turned_rad = np.angle(steps) - np.angle(steps[:, :, :1])
    return np.asarray(-turned_rad / (2 * np.pi * np.diff(spectrum.ratios))[:, None, None])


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


def is_evenly_stepped(shifter: Shifter) -> bool:
    """Whether adding one number to every code only turns the whole pattern's phase."""
    return shifter.measured is None and not shifter.stuck


def delay_states(turns: float, bits: int, elements: int) -> Complexes:
    return np.broadcast_to(np.exp(-2j * np.pi * turns * np.arange(1 << bits)), (elements, 1 << bits))


def between(knots: Floats, values: Complexes, places: Floats) -> Complexes:
    """Interpolate (knots, ...) values at places, broadcast against the trailing axes.

    dB and unwrapped phase run straight between knots, and stay level beyond the ends.
    """
    if len(knots) == 1:
        return np.asarray(values[0] * np.ones_like(places))
    logs = np.log(np.maximum(np.abs(values), 1e-15)) + 1j * np.unwrap(np.angle(values), axis=0)
    index = np.interp(places, knots, np.arange(len(knots))) * np.ones(values.shape[1:])
    below = np.minimum(index.astype(int), len(knots) - 2)
    low, high = (np.take_along_axis(logs, below[None] + side, 0)[0] for side in (0, 1))
    return np.asarray(np.exp(low + (index - below) * (high - low)))


def at_ratio(shifter: Shifter, ratio: float) -> Shifter:
    """Return the shifter at `ratio` times the design's frequency."""
    if shifter.spectrum is not None:
        spectrum = shifter.spectrum
        measured = between(spectrum.ratios, spectrum.values, np.array(ratio))
        return replace(shifter, measured=measured, spectrum=replace(spectrum, ratios=spectrum.ratios / ratio))
    if shifter.delay_turns is not None and shifter.measured is not None:
        turns = shifter.delay_turns * ratio
        measured = delay_states(turns, shifter.bits, len(shifter.measured))
        return replace(shifter, measured=measured, delay_turns=turns)
    return shifter


def attenuator_errors(shifter: Shifter, amplitudes: Floats) -> Complexes:
    """Return what each attenuator gives, over the amplitude that is asked of it."""
    if shifter.attenuators is None:
        return np.ones(len(amplitudes), complex)
    nominal_db, s21 = shifter.attenuators.nominal_db, shifter.attenuators.s21
    asked_db = -20 * np.log10(np.maximum(amplitudes, 1e-15))
    return between(nominal_db, (s21 * 10 ** (nominal_db / 20)).T, asked_db)


def weights(shifter: Shifter, amplitudes: Floats, codes: ArrayLike) -> Complexes:
    """Return the excitation of each port: its attenuator's state times its shifter's."""
    states = chosen_states(shifter, np.asarray(codes))
    return np.asarray(amplitudes * attenuator_errors(shifter, amplitudes) * states)
