"""What a calibration found: channels, states, attenuators and drift, in gain and in phase."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from controller.plots.files import drawing, save_figure
from controller.plots.panels import PREDICTED
from synth.design import Attenuators
from synth.types import Complexes, Floats


def _gain_and_phase(values: Complexes) -> tuple[Floats, Floats]:
    phases_deg = np.unwrap(np.angle(values, deg=True), period=360)
    return 20 * np.log10(np.maximum(np.abs(values), 1e-5)), phases_deg


def plot_calibration(
    path: Path,
    states: Complexes,
    expected: Complexes,
    attenuators: Attenuators | None,
    drift: Complexes | None,
) -> None:
    """`states` and the design's `expected` are (elements, codes)."""
    ratios = states / np.where(expected == 0, 1, expected)
    channels = np.abs(ratios).mean(axis=1) * np.exp(1j * np.angle(ratios.sum(axis=1))) + 1e-12
    curves: list[tuple[str, str, Floats, Complexes]] = [
        (
            "State errors, a line for each element",
            "code",
            np.arange(ratios.shape[1]) + 0.0,
            ratios / channels[:, None],
        )
    ]
    if attenuators is not None:
        errors = attenuators.s21 * 10 ** (attenuators.nominal_db / 20)
        curves.append(("Attenuator errors", "attenuation, dB", attenuators.nominal_db, errors))
    if drift is not None:
        curves.append(("Drift of the common path", "setting", np.arange(len(drift)) + 1.0, drift[None]))
    with drawing(path):
        figure = Figure((3.6 * (len(curves) + 1), 6), layout="constrained")
        first, *others = figure.subplots(2, len(curves) + 1, sharex="col").T
        numbers = np.arange(len(channels)) + 1
        first[0].plot(numbers, _gain_and_phase(channels)[0], "o", color=PREDICTED, ms=4)
        first[1].plot(numbers, np.angle(channels, deg=True), "o", color=PREDICTED, ms=4)
        first[0].set(title="Channels", ylabel="gain, dB")
        first[1].set(xlabel="element", ylabel="phase, °")
        first[1].xaxis.set_major_locator(MaxNLocator(integer=True))
        for column, (title, label, x, values) in zip(others, curves, strict=True):
            for axes, y in zip(column, _gain_and_phase(values), strict=True):
                axes.plot(x, y.T, lw=0.8)
            column[0].set_title(title)
            column[1].set_xlabel(label)
        for axes in figure.axes:
            axes.grid(visible=True)
        save_figure(figure, path)
