"""What the hardware lets the search choose: each element's states in order of phase, and its amplitude."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from synth.design import Design, Shifter
from synth.model import shifter
from synth.types import Floats, Ints

_WIDEST_DYNAMIC_RANGE = 1000.0
_GAIN_HARMONICS = 3


class Choices(NamedTuple):
    """The part that kernels read. This file is part of their digest, as it names synth.search.jit."""

    kind: Ints  # (elements,): elements of one kind have the same states
    state_counts: Ints  # (kinds,)
    states: Floats  # (kinds, most states, 2): real and imaginary parts, in rising order of phase
    gain_series: Floats  # (kinds, terms): a smooth gain against phase, as a Fourier series
    group: Ints  # (elements,): mirrored elements share an amplitude
    partner: Ints  # (elements,): the other element of the group, or the element itself
    least_amplitude: float  # 0 where amplitudes are fixed
    step_ratio: float  # between neighbouring attenuator steps, or 1


def mirror_groups(count: int, symmetric: bool) -> Ints:
    index = np.arange(count)
    return np.minimum(index, index[::-1]) if symmetric else index


@dataclass(frozen=True)
class Hardware:
    """The choices, with what Python needs to round to them and to name them."""

    choices: Choices
    phases_rad: Floats  # (kinds, most states); padded with the last
    codes: Ints  # (kinds, most states)
    gain_scale: float  # states are divided by this, to keep single precision in range
    evenly_stepped: bool

    def nearest(self, phases_rad: Floats) -> Ints:
        """Return the index of the nearest state for phases shaped (beams, elements)."""
        result = np.zeros(phases_rad.shape, np.int64)
        wrapped = (phases_rad + np.pi) % (2 * np.pi) - np.pi
        for kind, count in enumerate(self.choices.state_counts):
            known, which = self.phases_rad[kind, :count], self.choices.kind == kind
            around = np.concatenate([known[-1:] - 2 * np.pi, known, known[:1] + 2 * np.pi])
            result[:, which] = (
                np.searchsorted((around[1:] + around[:-1]) / 2, wrapped[:, which]) - 1
            ) % count
        return result

    def phases_of(self, picks: Ints) -> Floats:
        return np.asarray(self.phases_rad[self.choices.kind, picks])

    def gains_of(self, picks: Ints) -> Floats:
        return np.asarray(np.linalg.norm(self.choices.states[self.choices.kind, picks], axis=-1), float)

    def codes_of(self, picks: Ints) -> Ints:
        return np.asarray(self.codes[self.choices.kind, picks])

    def on_steps(self, amplitudes: Floats) -> Floats:
        step, least = np.log(self.choices.step_ratio), self.choices.least_amplitude
        if not step or not least:
            return amplitudes
        return np.asarray(np.exp(np.round(np.log(np.clip(amplitudes, least, 1)) / step) * step))

    def reachable_rad(self) -> tuple[Floats, Floats]:
        """Return the start and the width of the arc that each element's states cover.

        The width is infinite unless one gap is so much the widest that rounding could not bridge it.
        """
        gaps = np.diff(self.phases_rad, axis=1, append=self.phases_rad[:, :1] + 2 * np.pi)
        widest, ranked = gaps.argmax(axis=1), np.sort(gaps, axis=1)
        starts = self.phases_rad[np.arange(len(gaps)), (widest + 1) % gaps.shape[1]]
        limited = (ranked[:, -1] > 2 * ranked[:, -2]) & (ranked[:, -1] > 0.5)
        widths = np.where(limited, 2 * np.pi - ranked[:, -1], np.inf)
        return starts[self.choices.kind], widths[self.choices.kind]


def _least_amplitude(design: Design) -> float:
    rule = design.amplitudes
    if rule.values is not None:
        return 0.0
    range_db = 20 * np.log10(rule.dynamic_range or _WIDEST_DYNAMIC_RANGE)
    if rule.step_db:
        range_db = np.floor(range_db / rule.step_db + 1e-9) * rule.step_db
    return float(10 ** (-range_db / 20))


def _state_lists(rule: Shifter, elements: int) -> tuple[Ints, list[dict[str, np.ndarray]]]:
    """Return each element's kind, and each kind's codes and states."""
    working = shifter.states(Shifter(rule.bits, rule.sense, rule.measured), elements)
    alike = rule.measured is None or bool((working == working[0]).all())
    kinds = [{"codes": np.arange(len(row)), "states": row} for row in working[: 1 if alike else None]]
    kind = np.arange(elements) % len(kinds)
    stuck = dict(rule.stuck)
    for element in sorted({*stuck, *rule.failed}):
        code = stuck.get(element, 0)
        kind[element] = len(kinds)
        kinds.append(
            {"codes": np.array([code]), "states": working[element, [code]] * (element not in rule.failed)}
        )
    return kind, kinds


def hardware(design: Design) -> Hardware:
    elements = design.layout.elements
    kind, kinds = _state_lists(design.shifter, elements)
    counts = np.array([len(entry["codes"]) for entry in kinds])
    gain_scale = max(float(np.abs(entry["states"]).max()) for entry in kinds) or 1.0
    states, codes = (
        np.zeros((len(kinds), max(counts.max(), 2)), complex),
        np.zeros((len(kinds), max(counts.max(), 2)), np.int64),
    )
    for index, entry in enumerate(kinds):
        order = np.argsort(np.angle(entry["states"]), kind="stable")
        order = order[np.minimum(np.arange(states.shape[1]), len(order) - 1)]
        states[index], codes[index] = entry["states"][order] / gain_scale, entry["codes"][order]
    phases_rad = np.angle(states)

    harmonics = 0 if design.shifter.measured is None else _GAIN_HARMONICS
    circle = np.arange(64) * 2 * np.pi / 64
    gains = [
        np.interp(circle, p[:n], np.abs(s[:n]), period=2 * np.pi)
        for p, s, n in zip(phases_rad, states, counts, strict=True)
    ]
    spectrum = np.fft.rfft(gains)[:, : harmonics + 1] / len(circle)
    series = np.column_stack(
        [spectrum[:, 0].real, np.ascontiguousarray(2 * spectrum[:, 1:].conj()).view(float)]
    )

    least = _least_amplitude(design)
    symmetric = design.layout.symmetric and least > 0
    choices = Choices(
        kind=kind,
        state_counts=counts,
        states=np.stack([states.real, states.imag], axis=-1).astype(np.float32),
        gain_series=np.ascontiguousarray(series),
        group=mirror_groups(elements, symmetric),
        partner=np.arange(elements)[:: -1 if symmetric else 1].copy(),
        least_amplitude=least,
        step_ratio=10 ** ((design.amplitudes.step_db or 0.0) / 20),
    )
    return Hardware(
        choices, phases_rad, codes, gain_scale, design.shifter.measured is None and not design.shifter.stuck
    )
