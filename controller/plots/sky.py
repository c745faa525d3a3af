"""A beam over the sky as a heat map, in azimuth and elevation or in u and v, with each of its regions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from controller.plots.panels import HALO, HEAT_MAP, MASK, MEASURED, MISSED, mark_worst, write_title
from controller.project import Project
from controller.views.prediction import sky_samples
from controller.views.verdict import tightest
from synth.analysis.pattern import levels_db, measured
from synth.design import Beam
from synth.masks.mask import MASK_LINE, Mask
from synth.masks.shapes import SHAPES
from synth.space.coordinates import front_directions, pairs, sky_angles_deg, sky_directions
from synth.space.hemisphere import HEMISPHERE
from synth.space.regions import Region
from synth.types import Floats

_EDGE_STEP_DEG = 0.25
_STYLES = {
    "cover": (MEASURED, "-"),
    "main lobe": (MASK, "-"),
    "null": (MISSED, "-"),
    "mask ceiling": ("#b0309b", "--"),
    "mask floor": ("#0b5fb4", ":"),
}


def draw_sky(axes: Axes, project: Project, beam: Beam, floor_db: float, in_uv: bool) -> None:
    found, report = measured(project.design, project.table, beam), project.report.beams[beam.name]
    reach, count = 1.0 if in_uv else 90.0, sky_samples(project)
    side = np.linspace(-reach, reach, count)
    grid = pairs(side, side[:, None])
    level_db = levels_db(found, sky_angles_deg(front_directions(grid.T)) if in_uv else grid)
    end = reach + (side[1] - side[0]) / 2
    image = axes.imshow(
        level_db.reshape(count, count),
        HEAT_MAP,
        vmin=floor_db,
        vmax=0,
        origin="lower",
        extent=(-end, end, -end, end),
        interpolation="bilinear",
    )
    scale = axes.figure.colorbar(image, ax=axes, label="level, dB", shrink=0.72)
    if "sidelobe_db" in beam.limits:
        scale.ax.axhline(beam.limits["sidelobe_db"], color=MASK, lw=2)
    for kind, region in _regions(found.mask):
        draw_edge(axes, region, kind, in_uv)
    if (worst := tightest(report)) and worst.at_deg:
        x, y = _on_page(pairs(*worst.at_deg), in_uv)[:, 0]
        mark_worst(axes, x, y, worst.met)
    names = ("u", "v") if in_uv else ("azimuth, °", "elevation, °")
    marks = np.linspace(-reach, reach, 5 if in_uv else 7)
    axes.set(
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        xticks=marks,
        yticks=marks,
        xlabel=names[0],
        ylabel=names[1],
    )
    if in_uv:
        image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
    write_title(axes, beam.name, report)


def _regions(mask: Mask) -> list[tuple[str, Region]]:
    """Return the regions as they are judged, with the holes that nulls take out of them."""
    beam = mask.beam
    lines = (own for name, own in mask.own_segments.items() if name.startswith(MASK_LINE))
    regions = [("mask floor" if line.is_floor else "mask ceiling", line.region) for line in lines]
    regions += [("main lobe", beam.main_lobe)] if beam.main_lobe else []
    regions += [("cover", beam.cover)] * (SHAPES[beam.shape].placed_by == "cover" and beam.book is None)
    return regions + [("null", null.region) for null in beam.nulls]


def draw_edge(axes: Axes, region: Region, kind: str, in_uv: bool = False) -> None:
    angles_deg, (colour, dashes) = HEMISPHERE.edge(region, _EDGE_STEP_DEG), _STYLES[kind]
    # An edge may be in several parts, and the pen lifts between them.
    directions = sky_directions(*angles_deg)
    steps = np.linalg.norm(np.diff(directions, axis=0), axis=1)
    is_gap = (steps > 3 * np.radians(_EDGE_STEP_DEG)) | (np.abs(np.diff(angles_deg[0])) > 45)
    if not in_uv and np.ptp(region.bounds.span) > 0:
        # Here the horizon is the frame, which would hide a line along it only in part.
        on_horizon = directions[:, 2] < 1e-9
        is_gap |= on_horizon[:-1] & on_horizon[1:]
    x, y = np.insert(_on_page(angles_deg, in_uv), np.flatnonzero(is_gap) + 1, np.nan, axis=1)
    is_point = not steps.any()
    axes.plot(x, y, "+" if is_point else dashes, color=colour, lw=1.2, label=kind, path_effects=HALO)


def _on_page(angles_deg: Floats, in_uv: bool) -> Floats:
    return sky_directions(*angles_deg)[:, :2].T if in_uv else angles_deg
