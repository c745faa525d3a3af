import os
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import click

from controller.bench.simulator import Simulator
from controller.cli.console import FILE, design_argument
from controller.errors import InputError
from controller.files.design.reader import read_design
from controller.files.text.json_lines import JsonLines
from controller.notices import warn
from controller.stopping import on_stop_signal
from sim.faults import FAULT_NAMES, parse_faults

PORT = click.IntRange(0, 65535)
WAKE_S = 0.2


@click.command(
    "sim", epilog="\b\nExample:\n  beamctl sim array.toml --tcp 0 --fault drop=0.05 --log held.jsonl"
)
@design_argument
@click.option("--pty", is_flag=True, help="Be a serial port (not on Windows).")
@click.option("--tcp", type=PORT, metavar="PORT", help="Listen on loopback; 0 picks a port.")
@click.option(
    "--log", "log_path", type=FILE, metavar="FILE", help="Append each latched state, as JSON lines."
)
@click.option(
    "--fault", "faults", multiple=True, metavar="NAME=VALUE", help=f"Any of: {', '.join(FAULT_NAMES[1:])}."
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Seeds the faults.")
@click.option(
    "--analyzer",
    type=PORT,
    metavar="PORT",
    help="Also be the design's receiver, on loopback. Its address is the second line.",
)
@click.option(
    "--positioner",
    type=PORT,
    metavar="PORT",
    help="Also be a turntable under the array, as rotctld. Its address is the third line.",
)
@click.option(
    "--hidden-errors",
    type=click.IntRange(0),
    metavar="SEED",
    help="Give the array errors, drift, noise and leakage that only the analyzer sees.",
)
def command(
    design_path: Path,
    pty: bool,
    tcp: int | None,
    log_path: Path | None,
    faults: tuple[str, ...],
    seed: int,
    analyzer: int | None,
    positioner: int | None,
    hidden_errors: int | None,
) -> None:
    """Be the design's device, until stopped.

    The first line of output is its address, for --device.
    """
    if pty == (tcp is not None):
        raise click.UsageError("Give either --pty or --tcp PORT.")
    if pty and os.name != "posix":
        raise click.UsageError("This system has no ptys. Use --tcp 0.")
    if (hidden_errors, positioner) != (None, None) and analyzer is None:
        raise click.UsageError("Only the analyzer sees --hidden-errors and --positioner. Add --analyzer 0.")
    try:
        parsed_faults = parse_faults(faults, seed)
    except ValueError as error:
        raise InputError(f"--fault: {error}") from error
    source = read_design(design_path, uncalibrated=True)  # `calibrate` may be about to make the states file
    for warning in source.warnings:
        warn(warning)
    inputs = [design_path, *source.files]
    stopped = threading.Event()
    with on_stop_signal(stopped.set), ExitStack() as stack:
        log = None if log_path is None else stack.enter_context(closing(JsonLines(log_path, inputs)))
        simulator = stack.enter_context(Simulator(source, parsed_faults))
        if log is not None:
            simulator.device.on_latch = lambda held: log.write(
                {"unix_s": time.time()} | simulator.describe(held)
            )
        try:
            addresses = [simulator.serve_pty(fixed_name=False) if tcp is None else simulator.serve_tcp(tcp)]
            if analyzer is not None:
                from controller.simulation.analyzer import serve_instruments

                serving = serve_instruments(source, simulator.device, analyzer, positioner, hidden_errors)
                addresses += stack.enter_context(serving)
        except (OSError, OverflowError) as error:
            raise InputError(f"Can't listen: {error}. Give another port; 0 picks a free one.") from error
        click.echo("\n".join(addresses))
        while not stopped.wait(WAKE_S) and not simulator.has_stopped():
            pass
