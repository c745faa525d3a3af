"""A cut measured on a range, to lay over a prediction. It may be in any format that a pattern may."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.patterns.formats import read_block, read_contents
from controller.files.patterns.gridding import unit_vectors
from controller.files.patterns.polarization import co_polar
from controller.files.patterns.samples import Request, Samples, description
from controller.files.text.frequencies import frequency_text, neighbours
from controller.notices import warn
from controller.printable import printable
from synth.design import Cut, Plane
from synth.model.element_patterns import OFF_PLANE
from synth.space.coordinates import PLANE_AXES
from synth.types import Floats

_LOWEST_FIELD = 1e-20


class MeasuredCut(NamedTuple):
    angles_deg: Floats  # rising, from -180 to 180
    levels_db: Floats  # with the highest at 0
    understood: str  # how the file was read, in one line for the report


def read_measured_cut(
    path: Path, beam: str | None = None, frequency_hz: float | None = None, cut: Cut | None = None
) -> MeasuredCut:
    """Return the file's levels in the design's cut, at its frequency nearest the design's.

    Of a file with a column of beams' names, only the rows of `beam` are taken. Guesses are logged.
    """
    cut = cut or Cut()
    request = Request(path, frequency_hz, cut.plane, is_measured_cut=True, beam=beam)
    contents, held = read_contents(request)
    held_hz = held[neighbours(held, frequency_hz or 0.0).nearest] if held else None
    guesses = list(contents.guesses)
    if held_hz and frequency_hz and abs(held_hz - frequency_hz) > contents.tolerance * frequency_hz:
        guesses.append(
            f"it has no cut at the design's frequency, {frequency_text(frequency_hz)}. "
            f"The one at {frequency_text(held_hz)} is drawn."
        )
    samples, angles_deg = _in_plane(read_block(contents, held_hz, request), cut.plane, path)
    component = co_polar([samples], cut, "auto")
    levels_db = 20 * np.log10(np.maximum(np.abs(component.of(samples).field[:, 0]), _LOWEST_FIELD))
    points = np.unique(np.column_stack([angles_deg, (levels_db - levels_db.max()).round(9)]), axis=0)
    if np.count_nonzero((np.diff(points[:, 0]) == 0) & (np.diff(points[:, 1]) > 0.01)) >= len(points) / 3:
        guesses.append("most angles have several levels, as when another variable is swept. All are drawn.")
    for guess in guesses:
        warn(printable(f"{path}: {guess}"))
    frequency = f"at {frequency_text(held_hz)}" if held_hz else None
    reading = description(contents.reading, component.name, True, frequency)
    return MeasuredCut(points[:, 0], points[:, 1], printable(f"Measured cut {path.name}: {reading}."))


def _in_plane(samples: Samples, plane: Plane, path: Path) -> tuple[Samples, Floats]:
    sine, cosine, across = unit_vectors(samples).T[list(PLANE_AXES[plane])]
    rows = np.flatnonzero(np.abs(across) < OFF_PLANE)
    angles_deg = np.degrees(np.arctan2(sine, cosine))[rows].round(9) + 0.0
    if len(np.unique(angles_deg % 180)) < 2:
        raise InputError(f"{path}: has no directions along the design's {plane} cut. Export that cut.")
    if len(rows) > limits.CUT_ROWS:
        raise InputError(f"{path} has more than the limit of {limits.CUT_ROWS:,} rows in a cut. Keep fewer.")
    return samples.rows(rows), angles_deg
