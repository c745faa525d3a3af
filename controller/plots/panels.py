"""One beam on one pair of axes: a cut, a polar view or a heat map."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.projections.polar import PolarAxes

from controller.files.text.frequencies import frequency_text
from controller.plots.files import shown_text
from controller.views.prediction import Prediction
from controller.views.scale import ANGLE_STEPS_DEG, LEVEL_STEPS_DB, ceiling_db, ticks, turned_into
from synth.analysis.monte_carlo import has_errors
from synth.analysis.pattern import CutPattern, SkyPattern, cut_pattern, likely_levels_db
from synth.analysis.report import Figure
from synth.design import Cut
from synth.masks.shapes import SHAPES
from synth.model.retune import retuned
from synth.space.regions import Region
from synth.types import Floats, Span

PREDICTED, MASK, MEASURED, MISSED = "#0b5fb4", "#d9730d", "#1f2630", "#c4202c"
BAND_EDGES = ("#1a9e77", "#9055c2")
HEAT_MAP = "viridis"


def draw_beam(
    axes: Axes, prediction: Prediction, floor_db: float, measured: tuple[Floats, Floats] | None
) -> None:
    pattern, cut = prediction.pattern, prediction.project.design.cut
    if isinstance(pattern, SkyPattern):
        _draw_sky(axes, prediction, pattern, floor_db)
    elif cut is not None:
        _draw_cut(axes, cut, pattern, floor_db, measured)
        _draw_spread(axes, prediction, floor_db)
    _write_title(axes, prediction)


def add_legend(figure: SubFigure) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries))


def _write_title(axes: Axes, prediction: Prediction) -> None:
    missed = [figure for figure in prediction.report.figures if not figure.met]
    first = [figure for figure in prediction.report.figures if figure.value is not None][:2]
    summary = (",\n" if any(figure.likely for figure in first) else ", ").join(map(_figure_text, first))
    if missed:
        summary = f"missed: {_figure_text(missed[0])}" + (
            f" and {len(missed) - 1} more" if missed[1:] else ""
        )
    axes.set_title(
        f"{shown_text(prediction.beam.name)}\n{summary}", color=MISSED if missed else "black", size=9
    )


def _figure_text(figure: Figure) -> str:
    unit = "" if figure.value is None else figure.unit.replace("dB", " dB")
    limit = "" if figure.limit is None else f" (limit {figure.limit:g})"
    likely = "" if figure.likely is None else f" [{' to '.join(f'{end:z.1f}' for end in figure.likely)}]"
    name = figure.name.removesuffix("_db").replace("_", " ")
    return f"{name} {figure.text(figure.value)}{unit}{likely}{limit}"


def _draw_cut(
    axes: Axes, cut: Cut, pattern: CutPattern, floor_db: float, measured: tuple[Floats, Floats] | None
) -> None:
    per_degree = np.pi / 180 if isinstance(axes, PolarAxes) else 1.0
    levels_db = floor_db, ceiling_db(pattern.level_db)
    angles = pattern.angles_deg * per_degree
    # Below the floor, a polar plot would draw through its centre and out of the far side.
    lowest_db = floor_db if isinstance(axes, PolarAxes) else floor_db - 10
    axes.plot(
        angles, np.maximum(pattern.level_db, lowest_db), color=PREDICTED, lw=1.3, label="predicted", zorder=3
    )
    for mask_db, beyond_db in ((pattern.upper_db, levels_db[1]), (pattern.lower_db, floor_db)):
        if np.isfinite(mask_db).any():
            clipped_db = np.clip(mask_db, *levels_db)
            axes.plot(angles, clipped_db, color=MASK, lw=1.1, label="mask")
            axes.fill_between(angles, clipped_db, beyond_db, color=MASK, alpha=0.09, lw=0)
    if measured is not None:
        angles_deg = np.array([turned_into(angle_deg, cut.span) for angle_deg in measured[0]])
        order = np.argsort(angles_deg, kind="stable")
        order = order[(angles_deg[order] >= cut.span[0]) & (angles_deg[order] <= cut.span[1])]
        level_db = np.maximum(np.asarray(measured[1])[order], floor_db)
        axes.plot(
            angles_deg[order] * per_degree,
            level_db,
            ".--",
            color=MEASURED,
            lw=0.8,
            ms=2.5,
            label="measured",
            zorder=4,
        )
    axes.set_ylim(*levels_db)
    axes.grid(visible=True)
    axes.set_axisbelow(True)
    if isinstance(axes, PolarAxes):
        _label_polar(axes, cut, levels_db)
    else:
        axes.set(xlim=cut.span, xlabel=f"angle in the {cut.plane} cut, °", ylabel="level, dB")
        axes.set_xticks(ticks(cut.span, ANGLE_STEPS_DEG, 12))


def _draw_spread(axes: Axes, prediction: Prediction, floor_db: float) -> None:
    """Draw the pattern at the band's edges, and the range of levels that errors make likely."""
    project, beam = prediction.project, prediction.beam
    per_degree = np.pi / 180 if isinstance(axes, PolarAxes) else 1.0
    lowest_db = floor_db if isinstance(axes, PolarAxes) else floor_db - 10
    for ratio, colour in zip(project.design.band or (), BAND_EDGES, strict=False):
        edge = cut_pattern(*retuned(project.design, project.table, ratio), beam)
        label = frequency_text(ratio * (project.source.frequency_hz or 1.0))
        axes.plot(
            edge.angles_deg * per_degree,
            np.maximum(edge.level_db, lowest_db),
            color=colour,
            lw=0.7,
            label=label,
        )
    if has_errors(project.design):
        angles_deg, *levels_db = likely_levels_db(project.design, project.table, beam)
        low_db, high_db = np.maximum(levels_db, lowest_db)
        axes.fill_between(
            angles_deg * per_degree, low_db, high_db, color=PREDICTED, alpha=0.2, lw=0, label="likely"
        )


def _label_polar(axes: PolarAxes, cut: Cut, levels_db: Span) -> None:
    if cut.plane != "xy":
        axes.set_theta_zero_location("N")
        axes.set_theta_direction(-1)
    angles_deg = ticks(cut.span, ANGLE_STEPS_DEG, 12)
    if angles_deg[-1] - angles_deg[0] >= 360:
        angles_deg.pop(0 if cut.span[0] < 0 else -1)
    axes.set_xticks(np.radians(angles_deg), [f"{angle_deg:g}°".replace("-", "−") for angle_deg in angles_deg])
    axes.set_xlim(*np.radians(cut.span))
    rings_db = [level_db for level_db in ticks(levels_db, LEVEL_STEPS_DB, 7) if level_db > levels_db[0]]
    axes.set_yticks(
        rings_db, [f"{level_db:g}".replace("-", "−") if level_db else "0 dB" for level_db in rings_db]
    )
    axes.tick_params(axis="y", labelsize=8, labelcolor="#555c66")


def _draw_sky(axes: Axes, prediction: Prediction, pattern: SkyPattern, floor_db: float) -> None:
    half_deg = (pattern.azimuths_deg[1] - pattern.azimuths_deg[0]) / 2
    ends = (-90 - half_deg, 90 + half_deg)
    image = axes.imshow(
        pattern.level_db,
        HEAT_MAP,
        vmin=floor_db,
        vmax=0,
        origin="lower",
        extent=(*ends, *ends),
        interpolation="bilinear",
    )
    scale = axes.figure.colorbar(image, ax=axes, label="level, dB", shrink=0.72)
    beam, marks = prediction.beam, ticks((-90, 90), ANGLE_STEPS_DEG, 6)
    if "sidelobe_db" in beam.limits:
        scale.ax.axhline(beam.limits["sidelobe_db"], color=MASK, lw=2)
        _outline(
            axes,
            beam.main_lobe or prediction.report.main_lobe,
            "main lobe, and the limit outside it",
            MASK,
            "-",
        )
    if SHAPES[beam.shape].placed_by == "cover":
        _outline(axes, beam.cover, "cover", MEASURED, "--")
    for null in beam.nulls:
        _outline(axes, null.region, "null", MISSED, "-")
    axes.set(
        xlim=(-90, 90), ylim=(-90, 90), xticks=marks, yticks=marks, xlabel="azimuth, °", ylabel="elevation, °"
    )


def _outline(axes: Axes, region: Region, label: str, colour: str, dashes: str) -> None:
    axes.plot(*region.outline(1.0), color=colour, ls=dashes, lw=1.3, label=label)
