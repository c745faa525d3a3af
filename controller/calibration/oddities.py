"""Warnings about elements whose measured states look wrong."""

from collections.abc import Mapping, Sequence

import numpy as np

from controller.files.text.spelling import listed
from synth.design import Design
from synth.types import Complexes

_DEAD = 10 ** (-15 / 20)  # of the typical element's signal
_ABOVE_NOISE = 4.0
_ODD_GAIN_NEPERS, _ODD_PHASE_RAD = 0.15, np.radians(15)


def looks_dead(signal: float, typical_signal: float, noise: float) -> bool:
    return signal <= max(_DEAD * typical_signal, _ABOVE_NOISE * noise)


def element_warnings(
    design: Design,
    measured: Mapping[int, Complexes],
    expected: Complexes,
    dead: Sequence[int],
    is_centred: bool,
) -> list[str]:
    """`is_centred` says that the states were told from the leakage by an assumption."""
    stuck = {element for element, _ in design.shifter.stuck} - set(design.shifter.failed)
    warnings = []
    if dead:
        warnings.append(
            f"{name_elements(dead)}: dead or stuck, it seems, since changing the code hardly changes the "
            f"reading. Check the wiring; or put failed = {[n + 1 for n in dead]} in [shifter], and the "
            "others will make up."
        )
    if unknown := sorted(stuck - set(measured)):
        warnings.append(
            f"{name_elements(unknown)}: stuck, so not measurable over the air; the design's states are "
            "written. Calibrate over a cable, or disconnect it and declare it failed."
        )
    pairs = {n: (states, expected[n]) for n, states in measured.items() if n not in {*dead, *stuck}}
    return warnings + _against_design(design, pairs, is_centred)


def _departures(measured: Complexes, expected: Complexes) -> tuple[float, float]:
    """Return the RMS difference in gain (nepers) and in phase (radians), a common factor aside."""
    turns = measured * expected.conj()
    gains = np.log((np.abs(measured) + 1e-12) / (np.abs(expected) + 1e-12))
    return float(gains.std()), float(np.sqrt(np.mean(np.angle(turns * turns.sum().conjugate()) ** 2)))


def _against_design(
    design: Design, pairs: Mapping[int, tuple[Complexes, Complexes]], is_centred: bool
) -> list[str]:
    reversed_, odd = [], []
    for n, (measured, expected) in pairs.items():
        gain, phase = _departures(measured, expected)
        _, reversed_phase = _departures(measured, expected.conj())
        if reversed_phase < phase / 2:
            reversed_.append(n)
        if gain > _ODD_GAIN_NEPERS or min(phase, reversed_phase) > _ODD_PHASE_RAD:
            odd.append(n)
    warnings = []
    if reversed_:
        sense = design.shifter.sense
        stated = f'sense = "{sense}"' if design.shifter.measured is None else "its states file"
        warnings.append(
            f"{name_elements(reversed_, len(pairs))}: the phase turns the other way than the design says "
            f"({stated}), which mirrors its beams. The new states hold the sense that was measured."
        )
    if odd:
        warnings.append(
            f"{name_elements(odd, len(pairs))}: the states are far from the design's. "
            "If that is a surprise, look for a stuck bit or the wrong frequency."
        )
    if odd and is_centred:
        warnings.append(
            f"{name_elements(odd, len(pairs))}: with no working attenuator, such states can't be told "
            "exactly from the leakage. Calibrate over a cable, or begin from `beamctl states`."
        )
    return warnings


def name_elements(indices: Sequence[int], total: int = 0) -> str:
    if len(indices) == total > 1:
        return "all elements"
    return f"element{'s' if len(indices) > 1 else ''} {listed([n + 1 for n in indices], 12)}"
