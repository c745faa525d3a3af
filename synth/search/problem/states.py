"""What the hardware lets the search choose: each element's states in order of phase, and its amplitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from synth.design import Design, Shifter
from synth.model import shifter
from synth.model.band import Band
from synth.model.tapers import to_steps
from synth.search.kernels.records import ELEMENT, ERROR_STEP_DB, Choices
from synth.types import Complexes, Floats, Ints

_WIDEST_DYNAMIC_RANGE = 1000.0
_HARMONICS = 3


def mirror_groups(count: int, symmetric: bool) -> Ints:
    index = np.arange(count)
    return np.minimum(index, index[::-1]) if symmetric else index


@dataclass(frozen=True)
class Hardware:
    """The choices, with what Python needs to round to them and to name them."""

    choices: Choices
    phases_rad: Floats  # (kinds, most states), rising; padded with the last
    codes: Ints  # (kinds, most states)
    gain_scale: float  # states are divided by this, to keep single precision in range
    is_even: bool
    step_db: float | None

    @property
    def wraps(self) -> bool:
        return self.choices.wraps

    @cached_property
    def kind(self) -> Ints:
        return np.array(self.choices.elements["kind"])

    @cached_property
    def group(self) -> Ints:
        return np.array(self.choices.elements["group"])

    @cached_property
    def _edges_rad(self) -> list[Floats]:
        """For each kind, the phases halfway between states, from below the first to above the last."""
        counts = (
            self.choices.elements["state_count"][self.kind == kind].max(initial=1)
            for kind in range(len(self.codes))
        )
        turn = 2 * np.pi if self.wraps else 1e9
        known = (phases[:count] for phases, count in zip(self.phases_rad, counts, strict=True))
        around = (np.concatenate([phases[-1:] - turn, phases, phases[:1] + turn]) for phases in known)
        return [(phases[1:] + phases[:-1]) / 2 for phases in around]

    def nearest(self, phases_rad: Floats) -> Ints:
        """Return the index of the nearest state for phases shaped (beams, elements)."""
        if self.is_even:
            count = self.codes.shape[1]
            steps = np.rint((phases_rad - self.phases_rad[0, 0]) * (count / (2 * np.pi)))
            return np.asarray(steps.astype(np.int64) & (count - 1))
        result = np.zeros(phases_rad.shape, np.int64)
        wrapped = (phases_rad + np.pi) % (2 * np.pi) - np.pi if self.wraps else phases_rad
        for kind, edges in enumerate(self._edges_rad):
            which = self.kind == kind
            result[:, which] = (np.searchsorted(edges, wrapped[:, which]) - 1) % (len(edges) - 1)
        return result

    def phases_of(self, indices: Ints) -> Floats:
        return np.asarray(self.phases_rad[self.kind, indices])

    def codes_of(self, indices: Ints) -> Ints:
        return np.asarray(self.codes[self.kind, indices])

    def indices_of(self, codes: Ints) -> Ints:
        """The inverse of `codes_of`. An element with one state has index 0 for any code."""
        indices = np.zeros((len(self.codes), int(max(self.codes.max(), codes.max())) + 1), np.int64)
        for row, own in zip(indices, self.codes, strict=True):
            known, first = np.unique(own, return_index=True)
            row[known] = first
        return np.asarray(indices[self.kind, codes])

    def on_steps(self, amplitudes: Floats) -> Floats:
        least = self.choices.least_amplitude
        return to_steps(np.clip(amplitudes, least, 1), self.step_db) if least else amplitudes

    @cached_property
    def reachable_rad(self) -> tuple[Floats, Floats]:
        """The start and the width of the arc that each element's states cover.

        The width is infinite unless one gap is so much the widest that rounding could not bridge it.
        """
        if not self.wraps:
            return self.phases_rad[self.kind, 0], np.ptp(self.phases_rad, axis=1)[self.kind]
        gaps = np.diff(self.phases_rad, axis=1, append=self.phases_rad[:, :1] + 2 * np.pi)
        widest, ranked = gaps.argmax(axis=1), np.sort(gaps, axis=1)
        starts = self.phases_rad[np.arange(len(gaps)), (widest + 1) % gaps.shape[1]]
        limited = (ranked[:, -1] > 2 * ranked[:, -2]) & (ranked[:, -1] > 0.5)
        widths = np.where(limited, 2 * np.pi - ranked[:, -1], np.inf)
        return starts[self.kind], widths[self.kind]


def _least_amplitude(design: Design) -> float:
    rule = design.amplitudes
    if rule.values is not None:
        return 0.0
    range_db = 20 * np.log10(rule.dynamic_range or _WIDEST_DYNAMIC_RANGE)
    if design.shifter.attenuators is not None:
        range_db = min(range_db, float(design.shifter.attenuators.nominal_db[-1]))  # nothing is known beyond
    if rule.step_db:
        range_db = np.floor(range_db / rule.step_db + 1e-9) * rule.step_db
    return float(10 ** (-range_db / 20))


def _kinds(band: Band) -> tuple[Ints, list[tuple[Ints, Complexes]]]:
    """Return each element's kind, and each kind's codes with their (frequencies, codes) states."""
    rule, count = band.design.shifter, band.design.layout.elements
    working = [
        shifter.states(Shifter(rule.bits, rule.sense, d.shifter.measured), count) for d in band.designs
    ]
    alike = rule.measured is None or all(bool((frequency == frequency[0]).all()) for frequency in working)
    codes = np.arange(rule.code_count)
    kinds = [
        (codes, np.array([frequency[element] for frequency in working]))
        for element in range(1 if alike else count)
    ]
    kind, stuck = np.arange(count) % len(kinds), dict(rule.stuck)
    for element in sorted({*stuck, *rule.failed}):
        held = np.array([stuck.get(element, 0)])
        kinds.append((held, kinds[kind[element]][1][:, held] * (element not in rule.failed)))
        kind[element] = len(kinds) - 1
    return kind, kinds


def hardware(band: Band, range_weight: float) -> Hardware:
    design, count = band.design, band.design.layout.elements
    kind, kinds = _kinds(band)
    delays = shifter.delays_turns(design.shifter)
    wraps = delays is None or np.ptp(delays, axis=1).max() < 1
    most = max(2, *(len(codes) for codes, _ in kinds))
    gain_scale = max(float(np.abs(own).max()) for _, own in kinds) or 1.0
    states = np.zeros((len(band.ratios), len(kinds), most), complex)
    codes, phases_rad = np.zeros((len(kinds), most), np.int64), np.zeros((len(kinds), most))
    for index, (own_codes, own) in enumerate(kinds):
        phases = np.angle(own[0])
        if not wraps and delays is not None and len(own_codes) > 1:
            phases = phases[0] - 2 * np.pi * delays[min(index, count - 1)]
        order = np.argsort(phases, kind="stable")[np.minimum(np.arange(most), len(phases) - 1)]
        states[:, index], codes[index], phases_rad[index] = (
            own[:, order] / gain_scale,
            own_codes[order],
            phases[order],
        )

    rates = np.ones(len(band.ratios)) if wraps else band.ratios
    residues = states * np.exp(-1j * rates[:, None, None] * phases_rad)
    series = residues.mean(axis=2, keepdims=True)
    if wraps and design.shifter.measured is not None:
        circle = np.arange(64) * 2 * np.pi / 64
        evened = [
            [np.interp(circle, p, r, period=2 * np.pi) for p, r in zip(phases_rad, frequency, strict=True)]
            for frequency in residues
        ]
        series = np.fft.fft(evened)[:, :, np.arange(-_HARMONICS, _HARMONICS + 1)] / len(circle)

    least = _least_amplitude(design)
    symmetric = design.layout.symmetric and least > 0
    elements = np.zeros(count, ELEMENT)
    elements["kind"], elements["state_count"] = kind, np.array([len(codes) for codes, _ in kinds])[kind]
    elements["group"], elements["partner"] = (
        mirror_groups(count, symmetric),
        np.arange(count)[:: -1 if symmetric else 1],
    )
    elements["longest_step"] = np.maximum(elements["state_count"] // 2, 1)
    if not wraps:
        quarters = np.maximum(np.ptp(phases_rad, axis=1)[kind] / (np.pi / 2), 1)
        elements["longest_step"] = np.ceil(elements["state_count"] / quarters)
    deepest_db = 0.0 if design.shifter.attenuators is None else design.shifter.attenuators.nominal_db[-1]
    levels = 10 ** (-np.arange(0, deepest_db + ERROR_STEP_DB / 2, ERROR_STEP_DB) / 20)
    errors = [shifter.attenuator_errors(design.shifter, np.full(count, level)) for level in levels]
    choices = Choices(
        elements=elements,
        states=states,
        series=np.ascontiguousarray(series),
        rates=rates,
        wraps=bool(wraps),
        attenuator_errors=np.ascontiguousarray(np.transpose(errors)),
        least_amplitude=least,
        step_ratio=10 ** ((design.amplitudes.step_db or 0.0) / 20),
        range_weight=range_weight * len(design.beams) / count if least else 0.0,
    )
    is_even = shifter.is_evenly_stepped(design.shifter) and not design.shifter.failed
    return Hardware(choices, phases_rad, codes, gain_scale, is_even, design.amplitudes.step_db)
