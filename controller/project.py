"""A design together with its table, taken from a file, the cache or a search."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from controller.errors import InputError
from controller.files.text.spelling import shown, suggest
from controller.notices import warn
from controller.source import Source
from synth.analysis.report import Report
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.masks.shapes.codebook import is_book
from synth.table import Table
from synth.types import Complexes, Floats, Progress

if TYPE_CHECKING:
    from synth.analysis.coverage import Coverage


@dataclass(eq=False)
class Project:
    source: Source
    table: Table
    known_report: Report | None = field(default=None, repr=False)
    _coverages: dict[str, "Coverage"] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        """A codebook's members are known only with the table, and from here on they are ordinary beams."""
        if any(map(is_book, self.design.beams)):
            from synth.analysis.coverage import with_members

            self.source = replace(self.source, design=with_members(self.design, self.table))

    @property
    def design(self) -> Design:
        return self.source.design

    @property
    def report(self) -> Report:
        if self.known_report is None:
            from synth.analysis.verdict import evaluate

            self.known_report = evaluate(self.design, self.table)
        return self.known_report

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the commands would warn of in the design."""
        return self.source.warnings

    def figures(self, beam: str) -> dict[str, float | None]:
        """Return a beam's figures by name, as `report --json` gives them."""
        return {figure.name: figure.value for figure in self.report.beams[self._known(beam)].figures}

    def pattern(
        self,
        beam: str,
        angles_deg: ArrayLike,
        elevations_deg: ArrayLike = 0.0,
        *,
        frequency_hz: float | None = None,
    ) -> Complexes:
        """Return a beam's complex field, not normalized, in the shape that the angles broadcast to.

        The angles lie in the design's cut; with no cut they are azimuths, beside the elevations.
        It is the far field, unless the beam has a distance.
        """
        from synth.model import array, retune

        design, table, codes = self.design, self.table, self.table.codes[self._known(beam)]
        own = next(own for own in design.beams if own.name == beam)
        angles, elevations = self._angles(angles_deg, elevations_deg)
        try:
            if frequency_hz is not None:
                if self.source.frequency_hz is None:
                    raise InputError(
                        f"frequency_hz needs the design's own. Give {self.source.path} a frequency."
                    )
                ratio = frequency_hz / self.source.frequency_hz
                (design, table), own = retune.retuned(design, table, ratio), retune.retuned_beam(own, ratio)
            model = array.Array(design, table.positions, table.lengths, own.distance)
            toward = design.domain.directions(angles, elevations)
            return model.field(toward, array.weights(design, table, codes), single=False).reshape(
                angles.shape
            )
        except DesignError as error:
            raise InputError(f"{self.source.path}: {error}") from error

    def best_beam(self, book: str, angle_deg: float, elevation_deg: float = 0.0) -> str:
        """Return the member of a codebook that is strongest in a direction, at its worst across the band."""
        angles_deg = np.reshape(self._angles(angle_deg, elevation_deg), (2, -1))
        if angles_deg.size != 2 or not np.isfinite(angles_deg).all():
            raise InputError("A direction is one finite angle, and with no cut an elevation, in degrees.")
        if not self.design.domain.contains(angles_deg)[0]:
            raise InputError(
                f"The direction {angle_deg:g}°, {elevation_deg:g}° is not {self.design.domain.place}."
            )
        return self.members(book)[int(self.coverage(book).losses_db(angles_deg).argmin())]

    def book(self, name: str) -> Beam:
        books = {book.name: book for book in self.design.books}
        if name not in books:
            remedy = suggest(str(name), books) if books else 'Add a beam with shape = "codebook".'
            raise InputError(f"{self.source.path} has no codebook {shown(name)}. {remedy}")
        return books[name]

    def members(self, book: str) -> list[str]:
        return [beam.name for beam in self.design.beams if beam.book == book]

    def coverage(self, book: str) -> "Coverage":
        from synth.analysis.coverage import Coverage

        if book not in self._coverages:
            own, codes = self.book(book), np.array([self.table.codes[name] for name in self.members(book)])
            self._coverages[book] = Coverage(self.design, self.table, own, codes)
        return self._coverages[book]

    def _angles(self, angles_deg: ArrayLike, elevations_deg: ArrayLike) -> tuple[Floats, Floats]:
        angles, elevations = np.broadcast_arrays(
            np.asarray(angles_deg, float), np.asarray(elevations_deg, float)
        )
        if elevations.any() and "elevation" not in self.design.domain.angle_names:
            raise InputError(f"{self.source.path} has a cut, so its patterns take no elevation.")
        return angles, elevations

    def _known(self, beam: str) -> str:
        if beam not in self.table.codes:
            raise InputError(
                f"{self.source.path} has no beam {shown(beam)}. {suggest(str(beam), self.table.codes)}"
            )
        return beam


def make_project(
    source: Source,
    table_path: Path | None = None,
    *,
    use_cache: bool = True,
    progress: Progress | None = None,
) -> Project:
    """Pair a design with the table in a file; or, without one, with the cached or a new table."""
    if table_path is not None:
        from controller.files.tables.table_file import read_table

        return Project(source, read_table(table_path, source))
    from controller.cache import cached_synthesis

    known = len(source.warnings)
    source = _for_search(source)
    for notice in source.warnings[known:]:
        warn(notice)
    known = len(source.warnings)
    try:
        project = _searched(source, *cached_synthesis(source.design, use_cache=use_cache, progress=progress))
    except DesignError as error:
        raise InputError(f"{source.path}: {error}") from error
    for notice in project.warnings[known:]:
        warn(notice)
    return project


def cached_project(source: Source) -> Project | None:
    """Return the design with its cached or wholly kept table, or None where a search would be needed."""
    from controller.cache import cached_result

    source = _for_search(source)
    if result := cached_result(source.design):
        return _searched(source, *result)
    if source.keep_path is not None:
        from controller.keeping import wholly_kept

        if table := wholly_kept(source.design):
            return _searched(source, table, None)
    return None


def _for_search(source: Source) -> Source:
    if source.keep_path is None:
        return source
    from controller.keeping import with_kept

    return with_kept(source)


def _searched(source: Source, table: Table, report: Report | None) -> Project:
    if source.keep_path is None or (kept := source.design.search.kept) is None:
        return Project(source, table, report)
    from controller.keeping import keep_notices, with_redo_advice

    table = replace(kept.table, codes=table.codes)  # the cache's key does not see the last digits
    project = Project(
        replace(source, warnings=(*source.warnings, *keep_notices(source, table))), table, report
    )
    if report is not None:
        project.known_report = with_redo_advice(project.design, report)
    return project
