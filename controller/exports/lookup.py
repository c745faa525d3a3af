"""A codebook's best beam in each direction, on an even grid, for firmware to look up."""

from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.exports.options import Options
from controller.files.text.spelling import listed
from controller.project import Project
from synth.space.coordinates import pairs

_USUAL_STEP_DEG = 1.0
_MOST_ENTRIES = 1 << 20
_ENTRIES_AT_ONCE = 8192


@dataclass(frozen=True)
class Lookup:
    """Angles are whole thousandths of a degree, so that firmware needs no floating point."""

    book: str
    step_mdeg: int
    angles_mdeg: range  # in the cut, or azimuths
    elevations_mdeg: range
    rows: list[list[int]]  # the beam's index in the table, by elevation and angle

    @property
    def constants(self) -> dict[str, int]:
        return {
            "LOOKUP_STEP_MDEG": self.step_mdeg,
            "LOOKUP_FIRST_ANGLE_MDEG": self.angles_mdeg[0],
            "LOOKUP_FIRST_ELEVATION_MDEG": self.elevations_mdeg[0],
            "LOOKUP_ANGLES": len(self.angles_mdeg),
        }


def lookup_of(project: Project, options: Options) -> Lookup:
    """The grid holds the multiples of the step that just enclose the book's cover."""
    names = [book.name for book in project.design.books]
    if options.book is None and len(names) != 1:
        remedy = (
            f"Pick one of {listed(names)} with --book." if names else 'Add a beam with shape = "codebook".'
        )
        raise InputError(f"{project.source.path}: a lookup table is for one codebook. {remedy}")
    book = project.book(names[0] if options.book is None else options.book)
    step = round(1000 * (options.lookup_step or _USUAL_STEP_DEG))
    spans = ([round(1000 * end) for end in book.cover.bounds.axis_span(upward)] for upward in (False, True))
    angles, elevations = (range(low // step * step, high + step, step) for low, high in spans)
    if (count := len(angles) * len(elevations)) > _MOST_ENTRIES:
        raise InputError(f"The lookup table would have {count:,} entries. Give a larger --lookup-step.")
    angles_deg = pairs(np.array(angles) / 1000, np.array(elevations)[:, None] / 1000)
    view = project.design.domain.view(book.cover.centre[0])  # the last step may pass its end
    angles_deg = np.array([np.clip(angles_deg[up], *view.axis_span(bool(up))) for up in (0, 1)])
    parts = np.array_split(angles_deg, count // _ENTRIES_AT_ONCE + 1, axis=1)
    best = np.concatenate([project.coverage(book.name).losses_db(part).argmin(axis=0) for part in parts])
    first = list(project.table.codes).index(project.members(book.name)[0])
    return Lookup(book.name, step, angles, elevations, (first + best).reshape(len(elevations), -1).tolist())
