import json
from dataclasses import asdict
from pathlib import Path

import click

from controller.api import make_bench
from controller.bench.interface import BenchState
from controller.bench.port import Trace
from controller.bench.sequence import Sweep
from controller.cli.console import design_argument, load_project, table_option
from controller.cli.options import (
    BeamCommand,
    beam_name,
    describe_confirmed,
    device_option,
    dry_run_option,
    json_option,
    print_sent,
    show_notices,
    trace_option,
)
from controller.errors import InputError
from controller.files.text.quantities import SECONDS, parse_number
from controller.stopping import on_stop_signal


@click.command(
    "sweep",
    cls=BeamCommand,
    epilog="\b\nExample:\n  beamctl sweep array.toml left right --dwell 200ms --loop --device /dev/ttyUSB0",
)
@design_argument
@click.argument("beams", nargs=-1, type=beam_name, metavar="[BEAM]...")
@click.option("--dwell", default="1 s", show_default=True, metavar="TIME", help="How long to hold each beam.")
@click.option("--loop", is_flag=True, help="Go round until Ctrl-C.")
@table_option
@device_option
@json_option
@dry_run_option
@trace_option
def command(
    design_path: Path,
    beams: tuple[str, ...],
    dwell: str,
    loop: bool,
    table_path: Path | None,
    address: str | None,
    as_json: bool,
    dry_run: bool,
    trace: Trace | None,
) -> None:
    """Step through beams, or all of them, and report the jitter.

    Prints each beam when it is confirmed, and the timing at the end; with --json, only the timing.
    """
    try:
        dwell_s = parse_number(dwell, SECONDS)
    except InputError as error:
        raise InputError(f"--dwell: {error}") from error
    project = load_project(design_path, table_path)
    with make_bench(project, address, trace=print_sent if dry_run else trace, dry_run=dry_run) as bench:
        sweep = Sweep(bench, beams or None, dwell_s=dwell_s, loop=loop)
        if dry_run:
            for beam in sweep.beams:
                bench.switch(beam)
            show_notices(bench.state)
            click.echo("Dry run of one round: nothing was sent.", err=True)
        else:
            _run(sweep, as_json)


def _run(sweep: Sweep, as_json: bool) -> None:
    def show_step(state: BenchState) -> None:
        if sweep.timing.steps == 1:
            show_notices(state)
        if not as_json:
            click.echo(describe_confirmed(state))

    try:
        with on_stop_signal(sweep.stop):
            sweep.run(show_step)
    finally:
        if sweep.timing.steps:
            click.echo(json.dumps(asdict(sweep.timing)) if as_json else f"{sweep.timing}.")
    if sweep.timing.steps < len(sweep.beams) and not sweep.loop:
        raise click.Abort
