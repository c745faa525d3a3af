"""beamctl synth: find the table, or take it from the cache."""

from dataclasses import replace
from pathlib import Path

import click

from controller.cli import console, report_text
from controller.cli.key_check import check_other_keys
from controller.files import limits
from controller.files.outputs import refuse_inputs, write_file
from controller.files.tables.table_file import table_json
from controller.project import make_project
from synth.search.optimizers import optimizer_names

EXAMPLE = """\b
Example:
  beamctl synth array.toml --out table.json
  beamctl synth array.toml --optimizer pso --seed 3 --out table.json"""


@click.command("synth", epilog=EXAMPLE)
@console.design_argument
@click.option(
    "--out",
    type=console.FILE,
    metavar="TABLE",
    help="Write the table to this file, or - for standard output.",
)
@click.option(
    "--optimizer",
    type=click.Choice(optimizer_names(), case_sensitive=False),
    help="Overrides the design's. Default: auto.",
)
@click.option(
    "--seed", type=click.IntRange(0, limits.SEED), metavar="N", help="Overrides the design's. Default: 0."
)
@click.option("--no-cache", is_flag=True, help="Search afresh, and leave the cache as it is.")
def command(
    design_path: Path, out: Path | None, optimizer: str | None, seed: int | None, no_cache: bool
) -> None:
    """Find the amplitudes and each beam's codes. If a limit is missed, writes the best table and exits 1."""
    source = console.load_source(design_path)
    check_other_keys(source)
    if out:
        refuse_inputs([out], [design_path, *source.files])
    own = source.design.search
    search = replace(own, optimizer=optimizer or own.optimizer, seed=own.seed if seed is None else seed)
    source = replace(source, design=replace(source.design, search=search))
    with console.progress_bar() as progress:
        project = make_project(source, use_cache=not no_cache, progress=progress)
    lines = [report_text.headline(project), *report_text.summary_lines(project)]
    if project.report.met:
        lines.append("All limits are met.")
    if out == Path("-"):
        lines = table_json(source, project.table).splitlines()
    elif out:
        write_file(out, table_json(source, project.table))
        lines.append(f"Wrote {out}.")
    click.echo("\n".join(lines))
    if search != own:
        keys = f'optimizer = "{search.optimizer}" and seed = {search.seed}'
        click.echo(
            f"For other commands to use this table, give them --table, or set {keys} in [search].", err=True
        )
    console.exit_if_missed(project.report)
