"""What a calibration found."""

from dataclasses import dataclass, field, replace

import numpy as np

from controller.calibration.plan import Grid
from synth.design import Attenuators, Design, Spectrum, Uncertainty
from synth.model import shifter
from synth.types import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Findings:
    states: Complexes  # (elements, codes)
    attenuators: Attenuators | None
    uncertainty: Uncertainty
    drift: Complexes | None = None  # of the common path, at each setting
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # for the summary
    wired_to: Ints | None = None  # if cables are crossed: for each antenna, the element that truly feeds it
    spectrum: Spectrum | None = None  # across a band
    readings: int = 0  # with those of the runs that it went on from

    def reordered(self, order: Ints) -> "Findings":
        known, attenuators = self.uncertainty, self.attenuators
        steps = None if known.steps is None else known.steps[order]
        return replace(
            self,
            states=self.states[order],
            attenuators=attenuators and replace(attenuators, s21=attenuators.s21[order]),
            uncertainty=Uncertainty(known.channels[order], known.states[order], steps),
            wired_to=order,
        )


def expected_states(design: Design) -> Complexes:
    return shifter.states(replace(design.shifter, failed=(), stuck=()), design.layout.elements)


def for_whole_array(
    design: Design, grid: Grid, elements: list[int], states: Complexes, losses: Complexes, known: Uncertainty
) -> Findings:
    """Fill in the elements and the codes that were not read, from the design's states."""
    expected = expected_states(design)
    count = len(expected)
    states, losses = states * losses[:, :1], losses / losses[:, :1]
    level = np.median(np.abs(states).mean(axis=1))
    whole = expected * level / np.maximum(np.abs(expected).mean(axis=1, keepdims=True), 1e-12)
    errors = np.zeros(expected.shape)
    for n, own, own_errors in zip(elements, states, known.states, strict=True):
        whole[n], errors[n] = _every_code(grid.codes, own, own_errors, expected[n])
    # A stuck element still radiates, and is likely to be as far from the design as the others are.
    channels = np.zeros(count)
    channels[[n for n, _ in design.shifter.stuck]] = np.sqrt(
        np.mean(np.abs(whole[elements] / level - expected[elements] / np.abs(expected).mean()) ** 2)
    )
    channels[elements] = known.channels
    attenuators = steps = None
    if len(grid.nominal_db) > 1 and known.steps is not None:
        attenuators = Attenuators(grid.nominal_db, np.tile(grid.amplitudes.astype(complex), (count, 1)))
        steps = np.zeros(attenuators.s21.shape)
        attenuators.s21[elements], steps[elements] = losses, np.minimum(known.steps, 1)
    return Findings(whole, attenuators, Uncertainty(np.minimum(channels, 1), np.minimum(errors, 1), steps))


def _every_code(
    codes: Ints, states: Complexes, errors: Floats, expected: Complexes
) -> tuple[Complexes, Floats]:
    """Between the codes that were read, the error runs straight, and is as unsure as it is rough."""
    if len(codes) == len(expected):
        return states, errors
    ratios, every = states / expected[codes], np.arange(len(expected))
    logs = np.log(np.abs(ratios) + 1e-12) + 1j * np.unwrap(np.angle(ratios))
    roughness = np.sqrt(np.mean(np.abs(np.diff(logs, 2)) ** 2) / 4) * ~np.isin(every, codes)
    return expected * np.exp(np.interp(every, codes, logs)), np.hypot(
        np.interp(every, codes, errors), roughness
    )
