"""A codebook: the best gain in each direction, which member gives it, and its cumulative distribution."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from scipy import ndimage

from controller.plots.panels import (
    HALO,
    HEAT_MAP,
    MASK,
    MEASURED,
    MISSED,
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
from synth.types import Bools

_MEMBER_COLOURS = colormaps["tab20"]
_MOST_NUMBERED = 160
_ROOM_BELOW_DB = 3.0


def draw_coverage(figure: SubFigure, project: Project, name: str) -> None:
    found, report = coverage_map(project, name), project.report.books[name]
    gains, winners, shares = figure.subplots(1, 3, width_ratios=(3, 3, 2))
    if 1 in found.inside.shape:
        _draw_along(gains, winners, found, report, list(project.design.domain.angle_names))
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


def _draw_along(
    gains: Axes, winners: Axes, found: CoverageMap, report: BookReport, names: Sequence[str]
) -> None:
    """Draw a cover that runs along one angle: that of a cut, or a line in the sky."""
    axis = int(len(found.azimuths_deg) == 1)
    angles_deg, best = (found.azimuths_deg, found.elevations_deg)[axis], found.best.ravel()
    for place, own in enumerate(found.gains):
        colour, wins = _MEMBER_COLOURS(2 * place % 20), (found.inside & (found.winners == place)).ravel()
        gains.plot(angles_deg, own.ravel(), color=colour, lw=0.7)
        winners.plot(angles_deg, np.where(wins, place + 1, np.nan), color=colour, lw=4, solid_capstyle="butt")
    gains.plot(angles_deg, best, color=MEASURED, lw=1.5, label="best")
    if found.floor is not None:
        gains.axhline(found.floor, color=MASK, label="limit")
    span = (float(angles_deg[0]), float(angles_deg[-1]))
    mark_worst(gains, turned_into(found.worst_deg[axis], span), found.worst, report.met, "worst direction")
    lowest = float(np.nanmin([*best, np.nan if found.floor is None else found.floor]))
    gains.set(ylim=(lowest - _ROOM_BELOW_DB, np.nanmax(best) + 0.5), ylabel=found.label)
    winners.set_ylabel("beam")
    winners.locator_params("y", integer=True)
    for axes in (gains, winners):
        if (is_hole := np.isnan(best)).any():
            full_height = axes.get_xaxis_transform()
            axes.fill_between(
                angles_deg,
                0,
                1,
                is_hole.tolist(),
                color=MISSED,
                alpha=0.1,
                lw=0,
                transform=full_height,
                label="hole for a null",
            )
        axes.set(xlabel=f"{names[axis]}, °", xlim=span)
        axes.grid(visible=True)


def _draw_maps(gains: Axes, winners: Axes, found: CoverageMap, report: BookReport) -> None:
    grid, places = (found.azimuths_deg, found.elevations_deg), found.winners
    image = gains.pcolormesh(*grid, found.best, cmap=HEAT_MAP, rasterized=True)
    scale = gains.figure.colorbar(image, ax=gains, label=found.label)
    if found.floor is not None:
        scale.ax.axhline(found.floor, color=MASK, lw=2)
    mark_worst(gains, *found.worst_deg, report.met, "worst direction")
    shades = np.where(found.inside, places * 7 % 20, np.nan)
    winners.pcolormesh(*grid, shades, cmap=_MEMBER_COLOURS, vmin=-0.5, vmax=19.5, rasterized=True)
    for place in np.unique(places[found.inside]) if len(found.gains) <= _MOST_NUMBERED else ():
        for row, column in _middles(found.inside & (places == place)):
            x, y = grid[0][column], grid[1][row]
            winners.text(x, y, str(place + 1), ha="center", va="center", size=7, path_effects=HALO)
    for axes in (gains, winners):
        draw_edge(axes, found.cover, "cover")
        axes.set(xlabel="azimuth, °", ylabel="elevation, °")


def _middles(cell: Bools) -> list[tuple[int, int]]:
    """Return a point well inside each sizeable piece of a member's cell."""
    pieces, _ = ndimage.label(cell)
    sizes = np.bincount(pieces[cell])
    depths = ndimage.gaussian_filter(cell.astype(float), np.sqrt(sizes.max()) / 4, mode="constant")
    return list(ndimage.maximum_position(depths, pieces, np.flatnonzero(sizes > sizes.max() / 5)))
