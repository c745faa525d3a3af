"""How each optimizer's worst miss falls with work, a panel for each bit depth."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from controller.plots.files import drawing, save_figure, shown_text
from synth.search.compare import ROUNDED, Comparison


def plot_convergence(results: Sequence[Comparison], title: str, path: Path) -> None:
    depths = sorted({result.bits for result in results})
    columns = min(len(depths), 3)
    rows = math.ceil(len(depths) / columns)
    with drawing(path):
        figure = Figure((4.6 * columns + 2.6, 4.2 * rows), layout="constrained")
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for axes, depth in zip(panels, depths, strict=False):
            for result in (result for result in results if result.bits == depth):
                ranked = np.sort(result.misses_db, axis=0)
                ranked[~np.isfinite(ranked)] = np.nan
                middle = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
                is_rounded = result.optimizer == ROUNDED
                label = "continuous, then rounded" if is_rounded else result.optimizer
                style = "--" if is_rounded else "-"
                (line,) = axes.plot(result.work, middle, style, label=label, marker="o", markevery=[-1])
                axes.fill_between(
                    result.work, ranked[0], ranked[-1], color=line.get_color(), alpha=0.12, lw=0
                )
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set(xscale="log", xlabel="work (billions of units)", title=f"{depth} bits")
            axes.set_yscale("symlog", linthresh=2, linscale=0.6)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
            low, high = axes.get_ylim()
            axes.set_yticks([tick for tick in (-5, -2, -1, 0, 1, 2, 5, 10, 20, 50) if low <= tick <= high])
            axes.grid(True)
        for axes in panels[len(depths) :]:
            axes.remove()
        panels[0].set_ylabel("worst miss (dB); met below 0")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
        figure.suptitle(f"{shown_text(title)}: median and range over the seeds")
        save_figure(figure, path)
