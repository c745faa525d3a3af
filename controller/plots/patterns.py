"""Each beam's predicted pattern with its mask, as a PNG or SVG file."""

import math
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from controller.errors import InputError
from controller.plots import panels, sweep
from controller.plots.files import drawing, save_figure, shown_text
from controller.project import Project
from controller.views.polar import is_upper_half, suits_polar
from controller.views.prediction import predict
from controller.views.scale import floor_db
from synth.design import Beam
from synth.masks.shapes import SHAPES
from synth.types import Floats

MOST_PANELS = 16
SAMPLE_PANELS = 6
PANEL_INCHES = {"cut": (6.0, 3.5), "polar": (4.8, 5.0), "half polar": (5.8, 3.7), "sky": (5.0, 4.4)}
SWEEP_INCHES = 6.0
WEDGE_GROWTH = 1.3

Measured = Mapping[str, tuple[Floats, Floats]]


def plot_patterns(project: Project, path: Path, measured: Measured | None = None) -> None:
    """Write the plot. `measured` has, by beam, angles in degrees and levels in dB to lay over it."""
    with drawing(path):
        save_figure(patterns_figure(project, measured or {}), path)


def patterns_figure(project: Project, measured: Measured) -> Figure:
    """Give each beam a panel. Of a long sweep, draw an overview and the beams that most need a look."""
    design, report = project.design, project.report
    if unknown := [name for name in measured if name not in report.beams]:
        raise InputError(f"{project.source.path} has no beam {unknown[0]!r} to lay a measured cut over.")
    if measured and design.cut is None:
        raise InputError(f"{project.source.path} has no [cut] to lay a measured cut over. Add one.")
    is_sweep = len(design.beams) > MOST_PANELS
    beams = _samples(project, measured) if is_sweep else list(design.beams)
    kind = "sky" if design.cut is None else "cut"
    if design.cut is not None and suits_polar(design):
        kind = "half polar" if is_upper_half(design.cut) else "polar"
    columns = 1 if len(beams) == 1 else 2 if len(beams) in (2, 4) else 3 if len(beams) <= 9 else 4
    rows = math.ceil(len(beams) / columns)
    width, height = (inches * (1.5 if len(beams) == 1 else 1) for inches in PANEL_INCHES[kind])
    figure = Figure((width * columns, height * rows + SWEEP_INCHES * is_sweep + 0.7), layout="constrained")

    missed = len(report.misses())
    verdict = f"{missed} limit{'s' * (missed > 1)} missed" if missed else "all limits met"
    figure.suptitle(f"{shown_text(project.source.path.name)}: predicted patterns, {verdict}", weight="bold")
    lowest_db = floor_db(report)
    if is_sweep:
        overview, part = figure.subfigures(2, squeeze=False, height_ratios=(SWEEP_INCHES, height * rows)).flat
        sweep.draw_overview(overview, project, lowest_db)
        part.suptitle(f"{len(beams)} of the {len(design.beams)} beams")
    else:
        part = figure.subfigures()
    for place, beam in enumerate(beams, 1):
        axes = part.add_subplot(rows, columns, place, polar="polar" in kind)
        panels.draw_beam(axes, predict(project, beam), lowest_db, measured.get(beam.name))
    panels.add_legend(part)
    if kind == "half polar":
        _enlarge_wedges(figure)
    return figure


def _enlarge_wedges(figure: Figure) -> None:
    """Matplotlib fits a half circle into a square, half of which stays empty. Let the squares overlap."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes in figure.axes:
        if axes.name == "polar":
            axes.set_position(axes.get_position().expanded(WEDGE_GROWTH, WEDGE_GROWTH))
            axes.set_title(
                axes.get_title(), y=0.82, color=axes.title.get_color(), size=axes.title.get_fontsize()
            )


def _samples(project: Project, measured: Measured) -> list[Beam]:
    """Choose the measured beams; then some that miss a limit, shaped ones, and some from end to end."""
    beams, reports = project.design.beams, project.report.beams

    def spread(group: list[Beam], count: int) -> list[Beam]:
        count = min(count, len(group))
        return [group[round(step * (len(group) - 1) / max(count - 1, 1))] for step in range(count)]

    chosen = [beam for beam in beams if beam.name in measured]
    for group, most in (
        ([beam for beam in beams if not reports[beam.name].met], SAMPLE_PANELS // 2),
        ([beam for beam in beams if SHAPES[beam.shape].placed_by == "cover"], SAMPLE_PANELS // 2),
        (list(beams), SAMPLE_PANELS),
    ):
        chosen += spread(
            [beam for beam in group if beam not in chosen], min(most, SAMPLE_PANELS - len(chosen))
        )
    return [beam for beam in beams if beam in chosen]
