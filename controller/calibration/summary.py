"""The figures that tell how good a set of states is."""

import numpy as np

from synth.design import Attenuators
from synth.types import Complexes, Floats


def describe_states(s21: Complexes) -> list[str]:
    """Return lines on the span, the largest gap and the loss variation of (elements, codes) states."""
    phases_deg = np.angle(s21, deg=True)
    around = np.sort(phases_deg, axis=1)
    gaps_deg = np.diff(around, axis=1, append=around[:, :1] + 360)
    levels_db = 20 * np.log10(np.maximum(np.abs(s21), 1e-10))
    unwrapped = np.unwrap(phases_deg, period=360, axis=1)
    # Where the codes don't step through the phases in order, only the part of the circle is known.
    in_order = np.abs(np.diff(unwrapped, axis=1)).sum(axis=1) <= 1.5 * np.ptp(unwrapped, axis=1)
    return [
        _line("span", np.where(in_order, np.ptp(unwrapped, axis=1), 360 - gaps_deg.max(axis=1)), "°"),
        _line("largest gap", gaps_deg.max(axis=1), "°"),
        _line("largest step", np.abs(np.diff(unwrapped, axis=1)).max(axis=1), "°"),
        _line("loss variation", np.ptp(levels_db, axis=1), " dB"),
    ]


def _line(name: str, values: Floats, unit: str) -> str:
    low, high = (f"{round(float(value), 2) + 0.0:.2f}" for value in (values.min(), values.max()))
    return f"  {name:<15}{low if low == high else f'{low} to {high}'}{unit}"


def describe_attenuators(attenuators: Attenuators | None) -> list[str]:
    """Return lines on how far the steps are from what is asked of them."""
    if attenuators is None:
        return []
    errors = attenuators.s21 * 10 ** (attenuators.nominal_db / 20)
    return [
        _line("step gain", 20 * np.log10(np.maximum(np.abs(errors), 1e-10)), " dB off"),
        _line("step phase", np.unwrap(np.angle(errors, deg=True), period=360), "°"),
    ]


def describe_channels(s21: Complexes) -> list[str]:
    """Return lines on how the elements differ from the strongest, on average over their states."""
    strongest = s21[np.abs(s21).sum(axis=1).argmax()]
    ratios = s21 @ strongest.conj() / np.vdot(strongest, strongest)
    return [
        _line("channel gain", 20 * np.log10(np.maximum(np.abs(ratios), 1e-10)), " dB"),
        _line("channel phase", np.angle(ratios, deg=True), "°"),
    ]
