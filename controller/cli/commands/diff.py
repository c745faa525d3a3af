"""beamctl diff: what changed from one table to another."""

import json
from dataclasses import replace
from pathlib import Path

import click

from controller.changes import Changes, changes_between
from controller.cli import console
from controller.cli.report_text import columns
from controller.errors import EXIT_MISSED, InputError
from controller.files.outputs import refuse_inputs
from controller.files.tables.table_file import read_comparable_table
from controller.files.tables.table_fit import names_of
from controller.files.text.spelling import counted
from controller.plots.choices import plot_format
from controller.printable import printable
from controller.project import Project
from controller.source import Source
from synth.analysis.report import Figure
from synth.table import Table
from synth.types import Ints

EXAMPLE = """\b
Example:
  beamctl diff array.toml shipped.json table.json
  beamctl diff array.toml shipped.json table.json --plot changes.png"""


@click.command("diff", epilog=EXAMPLE)
@console.design_argument
@click.argument("old_path", metavar="OLD", type=console.FILE)
@click.argument("new_path", metavar="NEW", type=console.FILE)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option(
    "--plot", "plot_path", type=console.FILE, metavar="FILE", help="Overlay the two, as PNG or SVG."
)
def command(design_path: Path, old_path: Path, new_path: Path, as_json: bool, plot_path: Path | None) -> None:
    """Show what changed between two tables. Exits 1 unless NEW only adds beams to OLD."""
    source = console.load_source(design_path)
    if plot_path:
        plot_format(plot_path)
        refuse_inputs([plot_path], [design_path, old_path, new_path, *source.files], "--plot")
    tables = [read_comparable_table(path, source) for path in (old_path, new_path)]
    changes = changes_between(*tables)
    touched = None if changes.affects_all else {*changes.added, *changes.removed, *changes.changed}
    if plot_path:
        from controller.plots.patterns import Page, plot_patterns

        new = _project(source, tables[1], touched) or _project(source, tables[1], None)
        if new is None:
            raise InputError(
                f"{new_path} has none of the beams of {design_path}, so there is nothing to plot."
            )
        drawn = [name for name in new.table.codes if name in (touched or ())] or list(new.table.codes)
        view = "cuts" if source.design.cut is None else "angles"
        plot_patterns(new, plot_path, Page(view, drawn, old=_project(source, tables[0], set(drawn))))
    if as_json:
        click.echo(json.dumps(changes.values(), indent=2))
    else:
        lines = _table_lines(changes, *tables)
        lines += _beam_lines(changes, *(_project(source, table, touched) for table in tables))
        verdict = (
            "changes" if not changes.only_adds else "only adds to" if changes.added else "is the same as"
        )
        click.echo("\n".join([f"{new_path} {verdict} {old_path}.", *lines]))
    if not changes.only_adds:
        raise click.exceptions.Exit(EXIT_MISSED)


def _project(source: Source, table: Table, wanted: set[str] | None) -> Project | None:
    """Pair the table with those of the design's beams and books that it has, and that hold a wanted name."""
    design, beams = source.design, []
    codes: dict[str, Ints] = {}
    for beam in design.beams:
        names = [name for name in names_of(beam, table) if name in table.codes]
        is_book = names != [beam.name] and any(name.startswith(f"{beam.name}-") for name in wanted or ())
        if names and (wanted is None or is_book or wanted.intersection(names)):
            beams.append(beam)
            codes |= {name: table.codes[name] for name in names}
    own = replace(source, design=replace(design, beams=tuple(beams), errors=None))
    return Project(own, replace(table, codes=codes)) if beams else None


def _table_lines(changes: Changes, old: Table, new: Table) -> list[str]:
    indices = {name: index for table in (old, new) for index, name in enumerate(table.codes)}
    elements = counted(len(new.amplitudes), "element")
    rows = [["added", name, f"at index {indices[name]}"] for name in changes.added]
    rows += [["removed", name, f"from index {indices[name]}"] for name in changes.removed]
    rows += [["moved", name, f"from index {a} to {b}"] for name, (a, b) in changes.moved.items()]
    rows += [["changed", name, f"{n} of {len(new.amplitudes)} codes"] for name, n in changes.changed.items()]
    shared = {"the amplitudes": changes.amplitudes, "the dimensions": changes.dimensions}
    rows += [["changed", name, f"{count} of {elements}"] for name, count in shared.items() if count]
    return columns([list(map(printable, row)) for row in rows], (0, 1, 2))


def _beam_lines(changes: Changes, old: Project | None, new: Project | None) -> list[str]:
    """List each figure that differs, as the design judges both tables."""
    if old is None or new is None:
        return []
    before, after = (
        [
            ("array", p.report.array),
            *((n, own.figures) for n, own in (p.report.books | p.report.beams).items()),
        ]
        for p in (old, new)
    )
    earlier, lines = dict(before[1:]), []
    untouched = () if changes.affects_all else old.table.codes.keys() - changes.changed.keys()
    pairs = [
        (name, earlier[name], own) for name, own in after[1:] if name in earlier and name not in untouched
    ]
    for name, first, second in [("array", before[0][1], after[0][1]), *pairs]:
        by_name = {figure.name: figure for figure in first}
        rows = [_row(by_name[f.name], f) for f in second if f.name in by_name]
        if rows := [row for row in rows if row[1] != row[2]]:
            heading = [printable(name), "old", "new", "", ""]
            lines += ["", *columns([heading, *([f"  {row[0]}", *row[1:]] for row in rows)], (0, 3, 4), "")]
    return lines


def _row(old: Figure, new: Figure) -> list[str]:
    verdict = {(True, True): "ok", (False, True): "now met", (True, False): "now MISSED"}
    limit = (
        ""
        if new.limit is None
        else f"limit {new.text(new.limit)}: {verdict.get((old.met, new.met), 'MISSED')}"
    )
    return [new.name, old.text(old.value), new.text(new.value), new.unit, limit]
