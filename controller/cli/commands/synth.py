"""beamctl synth: find the table, or take it from the cache."""

from dataclasses import replace
from pathlib import Path

import click

from controller.cli import console, report_text
from controller.cli.key_check import check_other_keys, warn_of_beam_memory
from controller.cli.table_output import is_kept_file, protected_inputs, warn_of_replacing
from controller.errors import InputError
from controller.files import limits
from controller.files.outputs import refuse_inputs, write_file
from controller.files.tables.table_file import table_json
from controller.files.text.spelling import counted, listed
from controller.project import Project, make_project
from synth.search.optimizers import optimizer_names

EXAMPLE = """\b
Example:
  beamctl synth array.toml --out table.json
  beamctl synth array.toml --keep table.json --redo left --out table.json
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
@click.option(
    "--keep",
    type=console.FILE,
    metavar="TABLE",
    help="Keep this table's amplitudes, dimensions and codes, and search only other beams.",
)
@click.option("--redo", multiple=True, metavar="BEAM", help="Search this kept beam again. It may hold a *.")
@click.option("--no-cache", is_flag=True, help="Search afresh, and leave the cache as it is.")
def command(
    design_path: Path,
    out: Path | None,
    optimizer: str | None,
    seed: int | None,
    keep: Path | None,
    redo: tuple[str, ...],
    no_cache: bool,
) -> None:
    """Find the amplitudes and each beam's codes. If a limit is missed, writes the best table and exits 1."""
    source = console.load_source(design_path)
    check_other_keys(source)
    inputs = list(protected_inputs(source))
    source = replace(source, keep_path=keep or source.keep_path, redo=redo)
    if out:
        refuse_inputs([out], [path for path in inputs if not is_kept_file(source, path)])
    if keep and not keep.exists() and out and out.is_file():
        raise InputError(
            f"--keep: there is no {keep}, so every beam of {out} would be replaced. Check the name."
        )
    if redo and source.keep_path is None:
        raise InputError("--redo searches a kept beam again. Add --keep TABLE, or keep in [search].")
    own = source.design.search
    search = replace(own, optimizer=optimizer or own.optimizer, seed=own.seed if seed is None else seed)
    source = replace(source, design=replace(source.design, search=search))
    was_warned = warn_of_beam_memory(source)
    with console.progress_bar() as progress:
        project = make_project(source, use_cache=not no_cache, progress=progress)
    if not was_warned:
        warn_of_beam_memory(project.source)
    lines = [report_text.headline(project), *report_text.summary_lines(project)]
    if project.design.search.kept is not None:
        lines.append(_kept_line(project))
    lines += report_text.verdict_lines(project)
    if out and out != Path("-"):
        warn_of_replacing(out, project)
    if out == Path("-"):
        lines = table_json(source, project.table).splitlines()
    elif out:
        write_file(out, table_json(source, project.table))
        lines.append(f"Wrote {out}.")
    click.echo("\n".join(lines))
    if redo and not out:
        click.echo("Nothing was written, so other commands still use the kept codes. Add --out.", err=True)
    if search != own:
        keys = f'optimizer = "{search.optimizer}" and seed = {search.seed}'
        click.echo(
            f"For other commands to use this table, give them --table, or set {keys} in [search].", err=True
        )
    console.exit_if_missed(project.report)


def _kept_line(project: Project) -> str:
    from controller.keeping import kept_names

    kept = set(kept_names(project.design))
    searched = listed(name for name in project.table.codes if name not in kept) or "none"
    held = f"the amplitudes and {counted(len(kept), 'beam')} of {project.source.keep_path}"
    return f"Kept {held}, and searched {searched}."
