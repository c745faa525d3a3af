"""Measured levels against angle, over their prediction."""

import math
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from controller.plots.files import drawing, save_figure, shown_text
from controller.plots.panels import MEASURED, PREDICTED
from synth.types import Floats

MOST_PANELS = 24


def plot_cuts(
    path: Path, cuts: Mapping[str, tuple[Floats, Floats, Floats]], floor_db: float, title: str
) -> None:
    """Each cut is its angles, its measured levels and its predicted ones."""
    shown = list(cuts.items())[:MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) <= 6 else 3)
    rows = math.ceil(len(shown) / columns)
    with drawing(path):
        figure = Figure((max(6 * columns, 8), 3.4 * rows + 0.8), layout="constrained")
        for place, (name, (angles_deg, measured_db, predicted_db)) in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, place)
            axes.plot(angles_deg, predicted_db, color=PREDICTED, lw=1.2, label="predicted")
            axes.plot(angles_deg, measured_db, ".", color=MEASURED, ms=3.5, label="measured")
            axes.set(title=shown_text(name), xlabel="angle, °", ylabel="level, dB", ylim=(floor_db, 3))
            axes.grid(visible=True)
        figure.suptitle(title)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        save_figure(figure, path)
