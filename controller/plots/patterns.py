"""A table's beams and codebooks on one page, in one of several views."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure, SubFigure

from controller.errors import InputError
from controller.plots import coverage, elements, levels, panels, sky, sweep
from controller.plots.choices import VIEWS, check_view
from controller.plots.files import drawing, save_figure, shown_text
from controller.project import Project
from controller.views.polar import is_upper_half, suits_polar
from controller.views.scale import floor_db
from controller.views.verdict import verdict_text
from synth.design import Beam
from synth.masks.shapes import SHAPES
from synth.types import Floats

MOST_PANELS = 16
SAMPLE_PANELS = 6
PANEL_INCHES = {"cut": (6.0, 3.5), "polar": (4.8, 5.0), "half polar": (5.8, 3.7), "map": (5.0, 4.4)}
SWEEP_INCHES = 6.0
BOOK_INCHES = (15.0, 4.2)
WEDGE_GROWTH = 1.3


@dataclass(frozen=True)
class Page:
    """What to draw of a project."""

    view: str = VIEWS[0]
    beams: Sequence[str] = ()  # only these; by default, the codebooks and all other beams
    measured: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)  # angles and levels, by beam
    old: Project | None = None  # another table of the design, to lay over the patterns


def plot_patterns(project: Project, path: Path, page: Page | None = None) -> None:
    with drawing(path):
        save_figure(patterns_figure(project, page or Page()), path)


def patterns_figure(project: Project, page: Page) -> Figure:
    """Give each beam a panel. Of a long sweep, draw an overview and the beams that most need a look."""
    design = project.design
    check_view(page.view, project.source)
    if unknown := [name for name in page.measured if name not in project.table.codes]:
        raise InputError(f"{project.source.path} has no beam {unknown[0]!r} to lay a measured cut over.")
    if page.measured and (design.cut is None or page.view != VIEWS[0]):
        raise InputError("A measured cut is laid over the usual view of a design that has a [cut].")
    is_whole = page.view == VIEWS[0] and not page.beams
    books = list(project.report.books) if is_whole else []
    beams = [beam for beam in design.beams if not page.beams or beam.name in page.beams]
    beams = [beam for beam in beams if beam.book not in books or beam.name in page.measured]
    shown = _samples(project, beams, page) if len(beams) > MOST_PANELS else beams
    has_overview = is_whole and len(shown) < len(beams)

    kind, count = (
        _panel_kind(project, page.view),
        len(shown) * (1 + (page.view == "cuts")) + (page.view == "elements"),
    )
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3 if count <= 9 else 4
    if page.view == "cuts":  # a beam's two panels stay side by side
        columns = 2 if count <= 8 else 4
    rows = math.ceil(count / columns)
    width, height = (inches * (1.5 if count == 1 and not books else 1) for inches in PANEL_INCHES[kind])
    heights = (
        [BOOK_INCHES[1]] * len(books) + [SWEEP_INCHES] * has_overview + [height * rows + 0.3] * bool(rows)
    )
    figure = Figure(
        (max(width * columns, BOOK_INCHES[0] * bool(books)), sum(heights) + 0.4), layout="constrained"
    )
    subject = "amplitudes and phases" if page.view == "elements" else "predicted patterns"
    verdict = "" if page.old else f", {verdict_text(project)}"
    figure.suptitle(f"{shown_text(project.source.path.name)}: {subject}{verdict}", weight="bold")

    parts = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)
    for part, name in zip(parts, books, strict=False):
        coverage.draw_coverage(part, project, name)
    if has_overview:
        sweep.draw_overview(parts[-2], project, beams, floor_db(project.report))
    if len(shown) < len(beams):
        parts[-1].suptitle(f"{len(shown)} of the {len(beams)} beams")
    if shown:
        for place in range(1, count + 1):
            parts[-1].add_subplot(rows, columns, place, polar="polar" in kind)
        _draw_panels(parts[-1], project, shown, page)
        if kind == "half polar":
            _enlarge_wedges(figure)
    return figure


def _panel_kind(project: Project, view: str) -> str:
    design = project.design
    if view == "elements":
        return "map" if elements.is_map(project) else "cut"
    if design.cut is None:
        return "cut" if view == "cuts" else "map"
    return "cut" if not suits_polar(design) else "half polar" if is_upper_half(design.cut) else "polar"


def _draw_panels(part: SubFigure, project: Project, beams: Sequence[Beam], page: Page) -> None:
    empty, lowest_db, cut = iter(list(part.axes)), floor_db(project.report, beams), project.design.cut
    if page.view == "elements":
        elements.draw_amplitudes(next(empty), project)
    for beam in beams:
        if page.view == "elements":
            elements.draw_phases(next(empty), project, beam)
        elif cut is not None:
            levels.draw_cut(
                next(empty), project, beam, cut, lowest_db, page.measured.get(beam.name), page.old
            )
        elif page.view == "cuts":
            levels.draw_cross([next(empty), next(empty)], project, beam, lowest_db, page.old)
        else:
            sky.draw_sky(next(empty), project, beam, lowest_db, in_uv=page.view == "uv")
    panels.add_legend(part)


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


def _samples(project: Project, beams: list[Beam], page: Page) -> list[Beam]:
    """Choose the measured beams; then some that miss a limit, shaped ones, and some from end to end."""
    reports = project.report.beams

    def spread(group: list[Beam], count: int) -> list[Beam]:
        count = min(count, len(group))
        return [group[round(step * (len(group) - 1) / max(count - 1, 1))] for step in range(count)]

    chosen = [beam for beam in beams if beam.name in page.measured]
    for group, most in (
        ([beam for beam in beams if not reports[beam.name].met], SAMPLE_PANELS // 2),
        ([beam for beam in beams if SHAPES[beam.shape].placed_by == "cover"], SAMPLE_PANELS // 2),
        (list(beams), SAMPLE_PANELS),
    ):
        chosen += spread(
            [beam for beam in group if beam not in chosen], min(most, SAMPLE_PANELS - len(chosen))
        )
    return [beam for beam in beams if beam in chosen]
