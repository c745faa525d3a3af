"""Many beams at a glance: all their patterns in one picture, and their figures beam by beam."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from controller.plots.files import shown_text
from controller.plots.panels import HEAT_MAP, MASK, MISSED, PREDICTED
from controller.project import Project
from controller.views.scale import ANGLE_STEPS_DEG, ticks
from synth.analysis.pattern import cut_pattern
from synth.design import Beam, Cut

FIGURES = {"sidelobe_db": "sidelobe, dB", "loss_db": "loss, dB", "directivity_dbi": "directivity, dBi"}
MOST_ROWS = 512  # more than the picture has lines
MOST_COLUMNS = 900
NAMES_SHOWN = 9
LEAST_RANGE_DB = 0.5


def draw_overview(figure: SubFigure, project: Project, beams: Sequence[Beam], floor_db: float) -> None:
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(3, 2)).flat
    if project.design.cut is None:
        _draw_directions(left.add_subplot(), project, beams)
    else:
        _draw_patterns(left.add_subplot(), project, beams, project.design.cut, floor_db)
    column = right.subplots(len(FIGURES), sharex=True)
    for axes, (name, label) in zip(column, FIGURES.items(), strict=True):
        _draw_figure(axes, project, beams, name)
        axes.set_ylabel(label)
    column[0].set_title("Figures (dots), limits (line) and misses (crosses)")
    column[-1].set_xlabel("beam index")


def _evenly(count: int, most: int) -> list[int]:
    return [round(place) for place in np.linspace(0, count - 1, min(count, most))]


def _draw_patterns(axes: Axes, project: Project, beams: Sequence[Beam], cut: Cut, floor_db: float) -> None:
    rows = []
    for index in _evenly(len(beams), MOST_ROWS):
        level_db = cut_pattern(project.design, project.table, beams[index]).level_db
        rows.append(np.maximum.reduceat(level_db, _evenly(len(level_db), MOST_COLUMNS)))
    extent = (*cut.span, -0.5, len(beams) - 0.5)
    image = axes.imshow(
        rows,
        HEAT_MAP,
        vmin=floor_db,
        vmax=0,
        origin="lower",
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    axes.figure.colorbar(image, ax=axes, label="level, dB")
    named = _evenly(len(beams), NAMES_SHOWN)
    axes.set_yticks(named, [shown_text(beams[index].name) for index in named])
    axes.set(title=f"All {len(beams)} beams", xlabel=f"angle in the {cut.plane} cut, °")
    axes.set_xticks(ticks(cut.span, ANGLE_STEPS_DEG, 12))


def _draw_directions(axes: Axes, project: Project, beams: Sequence[Beam]) -> None:
    reports = project.report.beams
    azimuths_deg, elevations_deg = np.transpose([beam.cover.centre for beam in beams])
    sidelobes_db = np.array([reports[beam.name].value("sidelobe_db") for beam in beams], float)
    dots = axes.scatter(azimuths_deg, elevations_deg, s=60, c=sidelobes_db, cmap=HEAT_MAP)
    axes.figure.colorbar(dots, ax=axes, label="sidelobe, dB")
    missed = [not reports[beam.name].met for beam in beams]
    axes.plot(azimuths_deg[missed], elevations_deg[missed], "x", color=MISSED, ms=11)
    axes.set(title=f"Where the {len(beams)} beams point", xlabel="azimuth, °", ylabel="elevation, °")


def _draw_figure(axes: Axes, project: Project, beams: Sequence[Beam], name: str) -> None:
    drawn = {beam.name for beam in beams}
    found = [
        (index, figure)
        for index, (beam, report) in enumerate(project.report.beams.items())
        for figure in report.figures
        if figure.name == name and beam in drawn
    ]
    indices = np.array([index for index, _ in found])
    values, limits = np.array([(figure.value, figure.limit) for _, figure in found], float).reshape(-1, 2).T
    missed = np.array([not figure.met for _, figure in found], bool)
    axes.plot(indices, values, ".", color=PREDICTED, ms=4)
    axes.plot(indices, limits, "_", color=MASK, ms=4)
    axes.plot(indices[missed], values[missed], "x", color=MISSED, ms=5)
    low, high = axes.get_ylim()
    margin = max(LEAST_RANGE_DB - (high - low), 0) / 2  # hundredths of a dB must not look like news
    axes.set_ylim(low - margin, high + margin)
    axes.ticklabel_format(useOffset=False)
    axes.grid(visible=True)
