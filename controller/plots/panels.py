"""What the panels of all views share: colours, titles, marks and the legend."""

from typing import Any

from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from controller.plots.files import shown_text
from controller.views.verdict import with_unit
from synth.analysis.report import Figure, Figures

PREDICTED, MASK, MEASURED, MISSED = "#0b5fb4", "#d9730d", "#1f2630", "#c4202c"
HEAT_MAP = "viridis"
HALO = [patheffects.withStroke(linewidth=2.6, foreground="white")]  # shows a mark on any colour of a map
_LEGEND_INCHES = 1.7  # for each entry


def add_legend(figure: SubFigure) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        columns = min(len(entries), int(figure.bbox.width / figure.dpi / _LEGEND_INCHES))
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def write_title(axes: Axes, name: str, report: Figures, detail: str = "") -> None:
    """Name the beam or book, with its first miss, or else its first figures."""
    missed = [figure for figure in report.figures if not figure.met]
    known = [figure for figure in report.figures if figure.value is not None]
    first = sorted(known, key=lambda figure: figure.limit is None or figure.name == "overshoot_db")[:2]
    summary = (",\n" if any(figure.likely for figure in first) else ", ").join(map(_figure_text, first))
    if missed:
        summary = f"missed: {_figure_text(missed[0])}" + f" and {len(missed) - 1} more" * (len(missed) > 1)
    axes.set_title(f"{shown_text(name)}{detail}\n{summary}", color=MISSED if missed else "black", size=9)


def _figure_text(figure: Figure) -> str:
    limit = "" if figure.limit is None else f" (limit {figure.limit:g})"
    likely = "" if figure.likely is None else f" [{' to '.join(f'{end:z.1f}' for end in figure.likely)}]"
    name = figure.name.removesuffix("_db").removesuffix("_dbi").replace("_", " ")
    return f"{name} {with_unit(figure, figure.value)}{likely}{limit}"


def mark_worst(axes: Axes, x: float, y: float, is_met: bool, label: str | None = None) -> None:
    marker, colour, usual = ("D", MEASURED, "least margin") if is_met else ("X", MISSED, "worst excess")
    style: dict[str, Any] = {"color": colour, "ms": 5 if is_met else 8, "mew": 0.5, "path_effects": HALO}
    axes.plot(x, y, marker, label=label or usual, zorder=6, clip_on=False, **style)
