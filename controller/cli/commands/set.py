from pathlib import Path

import click

from controller.api import make_bench
from controller.bench.port import Trace
from controller.cli.console import design_argument, load_project, table_option
from controller.cli.options import (
    BeamCommand,
    beam_name,
    describe_confirmed,
    device_option,
    dry_run_option,
    print_sent,
    show_notices,
    trace_option,
)


@click.command(
    "set",
    cls=BeamCommand,
    epilog="\b\nExample:\n  beamctl set array.toml left --device /dev/ttyUSB0",
)
@design_argument
@click.argument("beam", type=beam_name)
@table_option
@device_option
@dry_run_option
@trace_option
def command(
    design_path: Path,
    beam: str,
    table_path: Path | None,
    address: str | None,
    dry_run: bool,
    trace: Trace | None,
) -> None:
    """Switch the device to a beam, loading the table if it lacks it.

    Prints the beam, and how far it is confirmed: read back, acknowledged, or merely sent.
    """
    project = load_project(design_path, table_path)
    with make_bench(project, address, trace=print_sent if dry_run else trace, dry_run=dry_run) as bench:
        state = bench.switch(beam)
    show_notices(state)
    if dry_run:
        click.echo("Dry run: nothing was sent.", err=True)
    else:
        click.echo(describe_confirmed(state))
