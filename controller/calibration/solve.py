"""From the sweeps to each element's states, with warnings about what looks wrong."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from controller.calibration import background
from controller.calibration.sweep import Sweep
from controller.errors import DeviceError
from controller.files.spelling import listed
from synth.design import Design
from synth.model import shifter
from synth.types import Complexes

_DEAD = 10 ** (-15 / 20)  # of the typical element's signal
_ABOVE_NOISE = 4.0
_NOISY = 10 ** (-30 / 20)
_ODD_GAIN_NEPERS, _ODD_PHASE_RAD = 0.15, np.radians(15)


def looks_dead(signal: float, typical_signal: float, noise: float) -> bool:
    return signal <= max(_DEAD * typical_signal, _ABOVE_NOISE * noise)


def solve(
    design: Design, sweeps: Mapping[int, Sweep], paths: Complexes, over_the_air: bool
) -> tuple[Complexes, list[str]]:
    """Return (elements, codes) states and warnings. `paths` is what lies between each shifter and S21."""
    expected = shifter.states(replace(design.shifter, failed=(), stuck=()), design.layout.elements)
    stuck = {element for element, _ in design.shifter.stuck}
    noise = float(np.median([sweep.noise for sweep in sweeps.values()]))
    signals = {n: sweep.signal / abs(paths[n]) for n, sweep in sweeps.items() if n not in stuck}
    typical = float(np.median(list(signals.values()) or [0]))
    dead = [n for n, signal in signals.items() if looks_dead(signal, typical, noise / abs(paths[n]))]
    alive = [n for n in signals if n not in dead]
    if not alive:
        raise DeviceError(
            "S21 does not change with the codes by more than its noise, so no states were written. Check "
            "the cables, the probe, the analyzer's power, and that the shifters are powered."
        )
    states = np.array(expected)
    assumed = []
    for n, sweep in sweeps.items():
        constant: complex | None = 0j
        if over_the_air:
            constant = complex(sweep.readings.mean()) if n in dead else background.from_dimming(sweep)
        if constant is None:
            assumed.append(n)
            constant = background.from_shape(sweep.readings, expected[n])
        states[n] = (sweep.readings - constant) / paths[n]
    level = np.median(np.abs(states[alive]).mean(axis=1))
    unmeasured = [n for n in range(len(states)) if n not in sweeps]
    states[unmeasured] *= level / np.maximum(np.abs(expected[unmeasured]).mean(axis=1, keepdims=True), 1e-12)

    warnings = []
    if dead:
        warnings.append(
            f"{_elements(dead)}: dead or stuck, it seems, since changing the code hardly changes S21. Check "
            f"the wiring; or put failed = {[n + 1 for n in dead]} in [shifter], and the others will make up."
        )
    if unknown := [n for n in unmeasured if n in stuck and n not in design.shifter.failed]:
        warnings.append(
            f"{_elements(unknown)}: stuck, so not measurable over the air; the design's states are written. "
            "Calibrate over a cable, or disconnect it and declare it failed."
        )
    if noise > _NOISY * np.median([sweeps[n].signal for n in alive]):
        warnings.append(
            "noise or drift is within 30 dB of one element's signal. Narrow the analyzer's IF bandwidth, "
            "raise its power, or set averages in [analyzer]."
        )
    warnings += _against_design(design, {n: (states[n], expected[n]) for n in alive}, assumed)
    return states / level if over_the_air else states, warnings


def _against_design(
    design: Design, pairs: Mapping[int, tuple[Complexes, Complexes]], assumed: list[int]
) -> list[str]:
    reversed_, odd = [], []
    for n, (measured, expected) in pairs.items():
        gain, phase = background.departures(measured, expected)
        _, reversed_phase = background.departures(measured, expected.conj())
        if reversed_phase < phase / 2:
            reversed_.append(n)
        if gain > _ODD_GAIN_NEPERS or min(phase, reversed_phase) > _ODD_PHASE_RAD:
            odd.append(n)
    warnings = []
    if reversed_:
        sense = design.shifter.sense
        stated = f'sense = "{sense}"' if design.shifter.measured is None else "its states file"
        warnings.append(
            f"{_elements(reversed_, len(pairs))}: the phase turns the other way than the design says "
            f"({stated}), which mirrors its beams. The new states hold the sense that was measured."
        )
    if odd:
        warnings.append(
            f"{_elements(odd, len(pairs))}: the states are far from the design's. "
            "If that is a surprise, look for a stuck bit or the wrong frequency."
        )
    if unsure := [n for n in odd if n in assumed]:
        warnings.append(
            f"{_elements(unsure, len(pairs))}: with no working attenuator, such states can't be told exactly "
            "from the other elements' signal. Calibrate over a cable, or begin from `beamctl states`."
        )
    return warnings


def _elements(indices: list[int], total: int = 0) -> str:
    if len(indices) == total > 1:
        return "all elements"
    return f"element{'s' if len(indices) > 1 else ''} {listed([n + 1 for n in indices], 12)}"
