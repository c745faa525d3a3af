"""A calibration across a band is one at each of a few frequencies, which are called tones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.calibration.findings import Findings, expected_states
from controller.source import Source
from synth.design import Spectrum, Uncertainty
from synth.model import retune

_MOST_TURN_RAD = np.pi / 2


def tone_ratios(source: Source) -> list[float]:
    """Return the design's frequency first, then the band's edges and the points half-way to them."""
    edges = source.design.band or ()
    return list(dict.fromkeys([1.0, *(ratio for edge in edges for ratio in ((1 + edge) / 2, edge))]))


def at_tone(source: Source, ratio: float) -> Source:
    frequency_hz = source.frequency_hz and source.frequency_hz * ratio
    return replace(source, design=retune.at_ratio(source.design, ratio), frequency_hz=frequency_hz)


def across_tones(source: Source, ratios: Sequence[float], found: Sequence[Findings], align: bool) -> Findings:
    """Join findings, of which the first is at the design's frequency.

    Over the air each has a common phase of its own; `align` makes it run on smoothly from tone to tone.
    """
    if len(found) == 1:
        return found[0]
    order = np.argsort(ratios)
    values = np.array([found[tone].states for tone in order])
    expected = np.array([expected_states(at_tone(source, ratios[tone]).design) for tone in order])
    channels = np.sum(values * expected.conj(), axis=2)
    turns = channels[1:] * channels[:-1].conj()
    common_rad = np.angle(turns.sum(axis=1))
    if align:
        along_rad = np.append(0, np.cumsum(common_rad))
        values *= np.exp(-1j * (along_rad - along_rad[order == 0]))[:, None, None]
    warnings = list(dict.fromkeys(warning for each in found for warning in each.warnings))
    is_alive = np.abs(turns) > 0.03 * np.median(np.abs(turns))
    if (np.abs(np.angle(turns * np.exp(-1j * common_rad)[:, None])) * is_alive > _MOST_TURN_RAD).any():
        warnings.append(
            "some channels turn by over 90° against the others between two of the frequencies measured, so "
            "the states between those are unsure. Match the cables' lengths, or narrow the band."
        )
    known = [each.uncertainty for each in found]
    steps = known[0].steps
    if steps is not None and (own := found[0].attenuators) is not None:
        # One set of attenuator steps serves the whole band, so their change across it counts as doubt.
        changes = [np.abs(each.attenuators.s21 / own.s21 - 1) ** 2 for each in found if each.attenuators]
        steps = np.clip(np.sqrt(np.maximum(np.mean(changes, axis=0) - steps**2, 0)), steps, 1)
    uncertainty = Uncertainty(
        np.max([each.channels for each in known], axis=0),
        np.max([each.states for each in known], axis=0),
        steps,
    )
    spectrum = Spectrum(np.array(ratios)[order], values)
    return replace(found[0], uncertainty=uncertainty, warnings=warnings, spectrum=spectrum)
