"""Warnings about elements whose measured states look wrong."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from controller.files.text.spelling import listed
from synth.design import Design
from synth.types import Complexes

_DEAD = 10 ** (-15 / 20)  # of the typical element's signal
_ABOVE_NOISE = 4.0
_ODD_GAIN_NEPERS, _ODD_PHASE_RAD = 0.15, np.radians(15)

# How the states were told from the leakage: by a cable, by dimming over the air, or by an assumption.
Method = Literal["cable", "air", "undimmed air"]


def looks_dead(signal: float, typical_signal: float, noise: float) -> bool:
    return signal <= max(_DEAD * typical_signal, _ABOVE_NOISE * noise)


def element_warnings(
    design: Design,
    measured: Mapping[int, Complexes],
    expected: Complexes,
    dead: Sequence[int],
    stuck: Sequence[int],
    method: Method,
) -> list[str]:
    """`dead` and `stuck` are as measured. A line of advice replaces the design's, so it repeats that."""
    declared = dict(design.shifter.stuck)
    warnings = [_dead_warning(design, dead, method)] if dead else []
    if new := [n for n in stuck if n not in declared]:
        held = {n: code for n, code in declared.items() if n not in dead} | dict.fromkeys(new, 0)
        entries = ", ".join(f"{{ element = {n + 1}, code = {held[n]} }}" for n in sorted(held))
        warnings.append(
            f"{name_elements(new)}: stuck. It radiates, but the same for every code. Check the wiring; or "
            f"put stuck = [{entries}] in [shifter], and the others will make up. The new states give what "
            "it radiates for every code, so the number does not matter."
        )
    if unknown := sorted(set(declared) - set(measured)):
        warnings.append(
            f"{name_elements(unknown)}: stuck, and with no attenuator not measurable over the air; the "
            "design's states are written. Calibrate over a cable, or disconnect it and declare it failed."
        )
    pairs = {n: (own, expected[n]) for n, own in measured.items() if n not in {*dead, *stuck, *declared}}
    return warnings + _against_design(design, pairs, method == "undimmed air")


def _dead_warning(design: Design, dead: Sequence[int], method: Method) -> str:
    line = f"failed = {sorted(n + 1 for n in {*design.shifter.failed, *dead})} in [shifter]"
    if any(n in dead for n, _ in design.shifter.stuck):
        line += " and take it out of stuck"
    if method == "undimmed air":
        return (
            f"{name_elements(dead)}: dead or stuck, which the air can't tell apart with no attenuator. A "
            "stuck element still radiates, and would spoil the prediction. Calibrate over a cable; or "
            f"disconnect it, and only then put {line}."
        )
    doubt = " If its attenuator may be stuck too, disconnect it first." if method == "air" else ""
    return (
        f"{name_elements(dead)}: dead, it seems, since it passes hardly any signal. Check the wiring; or put "
        f"{line}, and the others will make up.{doubt}"
    )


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
