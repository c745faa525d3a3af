"""A design together with its table, taken from a file, the cache or a search."""

from dataclasses import dataclass, field
from pathlib import Path

from controller.errors import InputError
from controller.source import Source
from synth.analysis.report import Report
from synth.design import Design
from synth.errors import DesignError
from synth.table import Table
from synth.types import Progress


@dataclass(eq=False)
class Project:
    source: Source
    table: Table
    known_report: Report | None = field(default=None, repr=False)

    @property
    def design(self) -> Design:
        return self.source.design

    @property
    def report(self) -> Report:
        if self.known_report is None:
            from synth.analysis.figures import evaluate

            self.known_report = evaluate(self.design, self.table)
        return self.known_report


def make_project(
    source: Source,
    table_path: Path | None = None,
    *,
    use_cache: bool = True,
    progress: Progress | None = None,
) -> Project:
    """Pair a design with the table in a file; or, without one, with the cached or a new table."""
    if table_path is not None:
        from controller.files.table_file import read_table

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
