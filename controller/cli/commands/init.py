"""`beamctl init`: write a design file to start from."""

import os
from pathlib import Path

import click

from controller.cli.console import FILE
from controller.errors import InputError
from controller.examples import example_names, example_path
from controller.files.outputs import write_file


@click.command(
    "init",
    short_help="Write a commented design file to start from.",
    epilog="\b\nExample:\n  beamctl init array.toml\n  beamctl init --example grid",
)
@click.argument("path", metavar="[FILE]", type=FILE, required=False)
@click.option(
    "--example",
    metavar="NAME",
    help=f"Copy this example instead: {', '.join(example_names())}.",
    shell_complete=lambda context, option, typed: [n for n in example_names() if n.startswith(typed)],
)
def command(path: Path | None, example: str | None) -> None:
    """Write a commented design file to start from, and print its name. No file is ever overwritten.

    FILE is array.toml by default, or the example's name. An example under papers/ comes with the
    paper's own table, which is written beside it.
    """
    original = example_path("starter" if example is None else example)
    path = path or Path("array.toml" if example is None else original.name)
    copies = [(original, path)]
    if (table := original.with_suffix(".json")).exists():
        stem = path.name.removesuffix(".toml")
        copies.append((table, path.parent / f"{stem}.json"))
    for _, copy in copies:
        if os.path.lexists(copy):
            raise InputError(f"{copy} already exists, and was left as it is. Give another file name.")
    for source, copy in copies:
        write_file(copy, source.read_bytes())
        click.echo(copy)
    if example is None and str(path) != "starter" and str(path) in example_names():
        click.echo(
            f"This is the starter design. For the example, run: beamctl init --example {path}", err=True
        )
    click.echo(f"Edit the design, then run: beamctl report {path}", err=True)
