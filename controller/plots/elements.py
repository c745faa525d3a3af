"""The elements' amplitudes, and their phases in one beam: along a line, or as a map of the aperture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.ticker import MaxNLocator

from controller.plots.files import shown_text
from controller.plots.panels import HEAT_MAP, MISSED, PREDICTED
from controller.project import Project
from synth.design import Beam
from synth.model.array import Array, weights
from synth.types import Floats, Span

_LEAST_RANGE_DB = 3.0


def draw_amplitudes(axes: Axes, project: Project) -> None:
    table = project.table
    lit = Array(project.design, table.positions, table.lengths).illumination
    sizes = table.amplitudes * (1.0 if lit is None else np.abs(lit))
    levels_db = 20 * np.log10(np.where(sizes > 0, sizes / sizes.max(), np.nan))
    _draw(
        axes, project, levels_db, "amplitude, dB", (min(np.nanmin(levels_db), -_LEAST_RANGE_DB), 0), HEAT_MAP
    )
    axes.set_title("Amplitudes of all beams" + ", as the feed lights them" * (lit is not None), size=9)


def draw_phases(axes: Axes, project: Project, beam: Beam) -> None:
    excitation = weights(project.design, project.table, project.table.codes[beam.name])
    phases_deg = np.where(excitation != 0, np.angle(excitation, deg=True).round(6) % 360, np.nan)
    _draw(axes, project, phases_deg, "phase of the shifter, °", (0, 360), "twilight")
    axes.set_title(shown_text(beam.name), size=9)


def is_map(project: Project) -> bool:
    return bool((np.ptp(project.table.positions, axis=0) > 1e-6).sum() > 1)


def _draw(axes: Axes, project: Project, values: Floats, label: str, span: Span, colours: str) -> None:
    positions, is_off = project.table.positions, np.isnan(values)
    is_off[list(project.design.shifter.failed)] = True
    marks = np.linspace(0, 360, 5) if span == (0, 360) else None
    if is_map(project):
        across, up = np.sort(np.argsort(-np.ptp(positions, axis=0), kind="stable")[:2])
        places, pitch = positions[:, [across, up]], _pitch(positions)
        discs = EllipseCollection(
            pitch, pitch, 0, units="xy", offsets=places, offset_transform=axes.transData, cmap=colours
        )
        discs.set_array(np.where(is_off, np.nan, values))
        discs.set_clim(*span)
        axes.add_collection(discs)
        axes.figure.colorbar(discs, ax=axes, label=label, shrink=0.72, ticks=marks)
        xlim, ylim = np.transpose([places.min(axis=0) - pitch, places.max(axis=0) + pitch])
        axes.set(xlim=xlim, ylim=ylim, aspect="equal", xlabel=f"{'xyz'[across]}, λ", ylabel=f"{'xyz'[up]}, λ")
    else:
        numbers, room = np.arange(1, len(values) + 1), (span[1] - span[0]) / 20
        places = np.column_stack([numbers, np.full(len(values), span[0])])
        axes.plot(numbers[~is_off], values[~is_off], "o", color=PREDICTED, ms=4)
        axes.set(xlabel="element", ylabel=label, ylim=(span[0] - room, span[1] + room))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if marks is not None:
            axes.set_yticks(marks)
        axes.grid(visible=True)
    if is_off.any():
        axes.plot(*places[is_off].T, "x", color=MISSED, ms=5, label="failed or off")


def _pitch(positions: Floats) -> float:
    """Return the usual distance from an element to its nearest neighbour."""
    some = positions[:: len(positions) // 64 + 1]
    distances = np.linalg.norm(some[:, None] - positions, axis=2)
    return float(np.median(np.where(distances > 0, distances, np.inf).min(axis=1)))
