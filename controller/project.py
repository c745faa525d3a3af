"""A design together with its table, taken from a file, the cache or a search."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from controller.errors import InputError
from controller.files.text.spelling import shown, suggest
from controller.source import Source
from synth.analysis.report import Report
from synth.design import Design
from synth.errors import DesignError
from synth.masks.shapes.codebook import is_book
from synth.table import Table
from synth.types import Complexes, Progress


@dataclass(eq=False)
class Project:
    source: Source
    table: Table
    known_report: Report | None = field(default=None, repr=False)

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
        """Return a beam's complex far field, not normalized, in the shape that the angles broadcast to.

        The angles lie in the design's cut; with no cut they are azimuths, beside the elevations.
        """
        from synth.model import array, geometry, retune

        design, table, codes = self.design, self.table, self.table.codes[self._known(beam)]
        angles, elevations = np.broadcast_arrays(
            np.asarray(angles_deg, float), np.asarray(elevations_deg, float)
        )
        if design.cut is not None and elevations.any():
            raise InputError(f"{self.source.path} has a cut, so its patterns take no elevation.")
        try:
            if frequency_hz is not None:
                if self.source.frequency_hz is None:
                    raise InputError(
                        f"frequency_hz needs the design's own. Give {self.source.path} a frequency."
                    )
                design, table = retune.retuned(design, table, frequency_hz / self.source.frequency_hz)
            model, weights = (
                array.Array(design, table.positions, table.lengths),
                array.weights(design, table, codes),
            )
            parts = np.array_split(geometry.directions(design, angles, elevations), angles.size // 1024 + 1)
            return np.concatenate([model.response(part) @ weights for part in parts]).reshape(angles.shape)
        except DesignError as error:
            raise InputError(f"{self.source.path}: {error}") from error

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

    try:
        return Project(source, *cached_synthesis(source.design, use_cache=use_cache, progress=progress))
    except DesignError as error:
        raise InputError(f"{source.path}: {error}") from error


def cached_project(source: Source) -> Project | None:
    """Return the design with its cached table, or None where a search would be needed."""
    from controller.cache import cached_result

    result = cached_result(source.design)
    return Project(source, *result) if result else None
