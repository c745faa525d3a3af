"""What the commands share: their common arguments, warnings, progress and the verdict on limits."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from controller.errors import EXIT_MISSED
from controller.notices import warn
from controller.printable import printable
from controller.project import Project, make_project
from controller.source import Source
from controller.views.verdict import with_unit
from synth.analysis.report import Report
from synth.types import Progress

FILE = click.Path(path_type=Path, readable=False)

design_argument = click.argument("design_path", metavar="DESIGN", type=FILE)
table_option = click.option(
    "--table", "table_path", type=FILE, metavar="TABLE", help="Use this table file instead of synthesizing."
)


@contextmanager
def progress_bar(hidden: bool = False) -> Iterator[Progress]:
    """Yield a callback that draws a bar on standard error, from its first call and only on a terminal."""
    if hidden or not sys.stderr.isatty():
        yield lambda activity, share: None
        return
    with ExitStack() as stack:
        bar = None

        def update(activity: str, share: float) -> None:
            nonlocal bar
            if bar is None:
                from rich import console, progress

                columns = (
                    progress.SpinnerColumn(),
                    progress.TextColumn("{task.description}", markup=False),
                    progress.BarColumn(),
                    progress.TimeElapsedColumn(),
                )
                bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
                stack.enter_context(bar).add_task(activity, total=1.0)
            bar.update(bar.task_ids[0], description=activity, completed=min(share, 0.999))

        yield update


def load_source(design_path: Path) -> Source:
    """Read a design file and show its warnings."""
    from controller.files.design.reader import read_design

    source = read_design(design_path)
    for warning in source.warnings:
        warn(warning)
    return source


def load_project(design_path: Path, table_path: Path | None) -> Project:
    """Read a design and get its table, showing warnings and progress."""
    source = load_source(design_path)
    with progress_bar() as progress:
        return make_project(source, table_path, progress=progress)


def describe_misses(report: Report) -> list[str]:
    """Return a line for each missed limit, saying by how much."""
    lines = []
    for beam, figure in report.misses():
        owner = "array" if beam is None else printable(beam)
        line = f"{owner}: {figure.name} is {with_unit(figure, figure.value)}"
        line += f", limit {with_unit(figure, figure.limit)}"
        if figure.value is not None and figure.limit is not None:
            line += f", missed by {with_unit(figure, abs(figure.value - figure.limit))}"
        lines.append("\n    ".join([line.rstrip(), *map(printable, figure.advice)]))
    return lines


def exit_if_missed(report: Report) -> None:
    """Name the missed limits on standard error and end the command with status 1, if there are any."""
    if lines := describe_misses(report):
        heading = f"{len(lines)} limit{'s are' if len(lines) > 1 else ' is'} missed:"
        click.echo("\n  ".join([heading, *lines]), err=True)
        raise click.exceptions.Exit(EXIT_MISSED)
