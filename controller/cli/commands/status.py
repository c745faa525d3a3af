import json
from pathlib import Path

import click

from controller.api import open_bench
from controller.bench.beams import Beams
from controller.bench.port import Trace
from controller.cli.console import design_argument, load_project, table_option
from controller.cli.options import (
    describe_held,
    describe_live,
    device_option,
    json_option,
    show_notices,
    trace_option,
)
from controller.printable import printable
from controller.service.messages import state_json


@click.command("status", epilog="\b\nExample:\n  beamctl status array.toml --device /dev/ttyUSB0 --json")
@design_argument
@table_option
@device_option
@json_option
@trace_option
def command(
    design_path: Path, table_path: Path | None, address: str | None, as_json: bool, trace: Trace | None
) -> None:
    """Ask the device which beam it holds, without changing it."""
    project = load_project(design_path, table_path)
    with open_bench(project, address, trace=trace) as bench:
        state = bench.state
    show_notices(state)
    if as_json:
        click.echo(json.dumps(state_json(state, Beams(project))))
        return
    if state.codes is None:
        click.echo("Beam:    unknown (the device has not been set, or can't tell)")
    else:
        click.echo(f"Beam:    {describe_held(state)} ({state.confidence})")
        click.echo(f"Codes:   {' '.join(map(str, state.codes))}")
    for line in describe_live(state):
        click.echo(line)
    click.echo(f"Device:  {printable(state.device)}{' (simulated)' if state.simulated else ''}")
    click.echo(f"Address: {printable(state.address)}")
