"""A codebook: the best gain in each direction, which member gives it, and its cumulative distribution."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from controller.plots.panels import (
    HALO,
    HEAT_MAP,
    MASK,
    MEASURED,
    PREDICTED,
    add_legend,
    mark_worst,
    write_title,
)
from controller.plots.sky import draw_edge
from controller.project import Project
from controller.views.coverage import CoverageMap, coverage_map
from controller.views.scale import turned_into
from synth.analysis.report import BookReport

_MEMBER_COLOURS = colormaps["tab20"]
_MOST_NUMBERED = 160
_ROOM_BELOW_DB = 3.0


def draw_coverage(figure: SubFigure, project: Project, name: str) -> None:
    found, report = coverage_map(project, name), project.report.books[name]
    gains, winners, shares = figure.subplots(1, 3, width_ratios=(3, 3, 2))
    if project.design.cut is not None:
        _draw_along(gains, winners, found, report)
    else:
        _draw_maps(gains, winners, found, report)
    write_title(gains, name, report, ": the best beam in each direction")
    winners.set_title("Which beam is the best, counted from 1", size=9)
    levels, below = found.distribution()
    shares.plot(levels, 100 * below, color=PREDICTED)
    if found.floor is not None:
        shares.axvline(found.floor, color=MASK, label="limit")
    shares.set(xlabel=found.label, ylabel="share of the cover below, %", ylim=(0, 100))
    shares.set_title("Cumulative distribution", size=9)
    shares.grid(visible=True)
    add_legend(figure)


def _draw_along(gains: Axes, winners: Axes, found: CoverageMap, report: BookReport) -> None:
    angles_deg, best, places = found.azimuths_deg, found.best[0], found.winners[0]
    for place, own in enumerate(found.gains[:, 0]):
        colour = _MEMBER_COLOURS(2 * place % 20)
        gains.plot(angles_deg, own, color=colour, lw=0.7)
        winners.plot(
            angles_deg,
            np.where(found.inside[0] & (places == place), place + 1, np.nan),
            color=colour,
            lw=4,
            solid_capstyle="butt",
        )
    gains.plot(angles_deg, best, color=MEASURED, lw=1.5, label="best")
    lowest = float(np.nanmin([*best, np.nan if found.floor is None else found.floor]))
    if found.floor is not None:
        gains.axhline(found.floor, color=MASK, label="limit")
    span = (float(angles_deg[0]), float(angles_deg[-1]))
    worst_deg = turned_into(report.worst_deg[0], span)
    level = np.interp(worst_deg, angles_deg, found.gains[:, 0].max(axis=0))
    mark_worst(gains, worst_deg, float(level), report.met, "worst direction")
    gains.set(ylim=(lowest - _ROOM_BELOW_DB, np.nanmax(best) + 0.5), ylabel=found.label)
    winners.set_ylabel("beam")
    winners.locator_params("y", integer=True)
    for axes in (gains, winners):
        axes.set(xlabel="angle, °", xlim=span)
        axes.grid(visible=True)


def _draw_maps(gains: Axes, winners: Axes, found: CoverageMap, report: BookReport) -> None:
    grid, places = (found.azimuths_deg, found.elevations_deg), found.winners
    image = gains.pcolormesh(*grid, found.best, cmap=HEAT_MAP, rasterized=True)
    scale = gains.figure.colorbar(image, ax=gains, label=found.label)
    if found.floor is not None:
        scale.ax.axhline(found.floor, color=MASK, lw=2)
    mark_worst(gains, *report.worst_deg, report.met, "worst direction")
    shades = np.where(found.inside, places * 7 % 20, np.nan)
    winners.pcolormesh(*grid, shades, cmap=_MEMBER_COLOURS, vmin=-0.5, vmax=19.5, rasterized=True)
    for place in np.unique(places[found.inside]) if len(found.gains) <= _MOST_NUMBERED else ():
        rows, columns = np.nonzero(found.inside & (places == place))
        middle = np.hypot(rows - np.median(rows), columns - np.median(columns)).argmin()
        x, y = grid[0][columns[middle]], grid[1][rows[middle]]
        winners.text(x, y, str(place + 1), ha="center", va="center", size=7, path_effects=HALO)
    for axes in (gains, winners):
        draw_edge(axes, found.cover, "cover")
        axes.set(xlabel="azimuth, °", ylabel="elevation, °")
