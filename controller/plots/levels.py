"""A beam's level against one angle, with its mask: in the design's cut, or in two cuts through the beam."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from controller.files.text.frequencies import frequency_text
from controller.plots.panels import MASK, MEASURED, PREDICTED, mark_worst, write_title
from controller.project import Project
from controller.views.scale import ANGLE_STEPS_DEG, LEVEL_STEPS_DB, ceiling_db, ticks, turned_into
from controller.views.verdict import tightest
from synth.analysis.monte_carlo import has_errors
from synth.analysis.pattern import (
    CutPattern,
    cut_pattern,
    levels_db,
    likely_levels_db,
    mask_levels_db,
    measured,
)
from synth.design import Beam, Cut
from synth.masks.mask import masks_of
from synth.masks.shapes import SHAPES
from synth.model.retune import retuned, retuned_beam
from synth.space.coordinates import pairs
from synth.types import Floats, Span

BAND_EDGES = ("#1a9e77", "#9055c2")
OLD = "#7b8491"
_CROSS_SAMPLES = 1801


def draw_cut(
    axes: Axes,
    project: Project,
    beam: Beam,
    cut: Cut,
    floor_db: float,
    trace: tuple[Floats, Floats] | None,
    old: Project | None,
) -> None:
    """`trace` is a measured cut, and `old` another table of the design, to lay over the pattern."""
    pattern, report = cut_pattern(project.design, project.table, beam), project.report.beams[beam.name]
    panel = _Panel(axes, pattern, floor_db)
    panel.regions(masks_of(project.design, [beam])[0].beam, pairs(pattern.angles_deg))
    for ratio, colour in zip(project.design.band or (), BAND_EDGES, strict=False):
        edge = cut_pattern(*retuned(project.design, project.table, ratio), retuned_beam(beam, ratio))
        panel.line(
            edge.angles_deg,
            edge.level_db,
            frequency_text(ratio * (project.source.frequency_hz or 1.0)),
            colour,
            0.7,
        )
    if has_errors(project.design):
        panel.likely(*likely_levels_db(project.design, project.table, beam))
    if old is not None and beam.name in old.table.codes:
        before = cut_pattern(old.design, old.table, beam)
        panel.line(before.angles_deg, before.level_db, "old", OLD, 1.1, "--")
    if trace is not None:
        angles_deg = np.array([turned_into(angle_deg, cut.span) for angle_deg in trace[0]])
        order = np.argsort(angles_deg, kind="stable")
        order = order[(angles_deg[order] >= cut.span[0]) & (angles_deg[order] <= cut.span[1])]
        panel.line(
            angles_deg[order],
            np.maximum(np.asarray(trace[1])[order], floor_db),
            "measured",
            MEASURED,
            0.8,
            ".--",
        )
    if (worst := tightest(report)) and worst.at_deg:
        panel.mark(turned_into(worst.at_deg[0], cut.span), worst.met)
    if isinstance(axes, PolarAxes):
        _label_polar(axes, cut, panel.range_db)
    else:
        panel.label(f"angle in the {cut.plane} cut, °", cut.span)
    write_title(axes, beam.name, report)


def draw_cross(
    both: Sequence[Axes], project: Project, beam: Beam, floor_db: float, old: Project | None
) -> None:
    """Draw a beam over the sky along azimuth and along elevation, through its middle."""
    found, report = measured(project.design, project.table, beam), project.report.beams[beam.name]
    before = measured(old.design, old.table, beam) if old and beam.name in old.table.codes else None
    is_centred = beam.book is None and found.mask.beam.cover.contains(pairs(*beam.cover.centre))[0]
    azimuth_deg, elevation_deg = beam.cover.centre if is_centred else report.peak_deg
    along_deg = np.linspace(-90, 90, _CROSS_SAMPLES)
    lines = {
        f"azimuth, °, at elevation {elevation_deg:z.1f}°": pairs(along_deg, elevation_deg),
        f"elevation, °, at azimuth {azimuth_deg:z.1f}°": pairs(azimuth_deg, along_deg),
    }
    for axes, (label, angles_deg) in zip(both, lines.items(), strict=True):
        pattern = CutPattern(along_deg, levels_db(found, angles_deg), *mask_levels_db(found, angles_deg))
        panel = _Panel(axes, pattern, floor_db)
        panel.regions(found.mask.beam, angles_deg)
        if before is not None:
            panel.line(along_deg, levels_db(before, angles_deg), "old", OLD, 1.1, "--")
        panel.label(label, (-90, 90))
        write_title(axes, beam.name, report)


class _Panel:
    """A pattern and its mask on straight or polar axes, to which more can be added."""

    def __init__(self, axes: Axes, pattern: CutPattern, floor_db: float) -> None:
        self._axes, self._pattern, self.range_db = axes, pattern, (floor_db, ceiling_db(pattern.level_db))
        self._per_degree = np.pi / 180 if isinstance(axes, PolarAxes) else 1.0
        # Below the floor, a polar plot would draw through its centre and out of the far side.
        self._lowest_db = floor_db if isinstance(axes, PolarAxes) else floor_db - 10
        self.line(pattern.angles_deg, pattern.level_db, "predicted", PREDICTED, 1.3)
        angles = pattern.angles_deg * self._per_degree
        for mask_db, beyond_db in ((pattern.upper_db, self.range_db[1]), (pattern.lower_db, floor_db)):
            if np.isfinite(mask_db).any():
                clipped_db = np.clip(mask_db, *self.range_db)
                axes.plot(angles, clipped_db, color=MASK, lw=1.1, label="mask")
                axes.fill_between(angles, clipped_db, beyond_db, color=MASK, alpha=0.09, lw=0)
        axes.set_ylim(*self.range_db)
        axes.grid(visible=True)
        axes.set_axisbelow(True)

    def line(
        self, angles_deg: Floats, level_db: Floats, label: str, colour: str, width: float, style: str = "-"
    ) -> None:
        x, y = angles_deg * self._per_degree, np.maximum(level_db, self._lowest_db)
        self._axes.plot(
            x, y, style, color=colour, lw=width, ms=2.5, label=label, zorder=3 if width > 0.7 else 2
        )

    def likely(self, angles_deg: Floats, low_db: Floats, high_db: Floats) -> None:
        low_db, high_db = np.maximum([low_db, high_db], self._lowest_db)
        self._axes.fill_between(
            angles_deg * self._per_degree, low_db, high_db, color=PREDICTED, alpha=0.2, lw=0, label="likely"
        )

    def regions(self, beam: Beam, directions_deg: Floats) -> None:
        """Show the cover and a written main lobe as bars along the top. Nulls are a part of the mask."""
        cover = beam.cover if SHAPES[beam.shape].placed_by == "cover" and beam.book is None else None
        for region, label, colour, width in (
            (beam.main_lobe, "main lobe", MASK, 5),
            (cover, "cover", MEASURED, 2),
        ):
            if region is not None:
                top_db = np.where(region.contains(directions_deg), self.range_db[1], np.nan)
                angles = self._pattern.angles_deg * self._per_degree
                self._axes.plot(
                    angles,
                    top_db,
                    color=colour,
                    lw=width,
                    label=label,
                    solid_capstyle="butt",
                    clip_on=False,
                    zorder=4,
                )

    def mark(self, angle_deg: float, is_met: bool) -> None:
        level_db = np.clip(
            np.interp(angle_deg, self._pattern.angles_deg, self._pattern.level_db), *self.range_db
        )
        mark_worst(self._axes, angle_deg * self._per_degree, float(level_db), is_met)

    def label(self, angle: str, span: Span) -> None:
        self._axes.set(xlim=span, xlabel=angle, ylabel="level, dB", xticks=ticks(span, ANGLE_STEPS_DEG, 12))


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
