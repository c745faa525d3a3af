from pathlib import Path

import click

from controller.bench.port import Trace
from controller.cli.bench_check import BenchCheck
from controller.cli.console import design_argument, load_project, table_option
from controller.cli.options import device_option, trace_option


@click.command("check", epilog="\b\nExample:\n  beamctl check array.toml --device /dev/ttyUSB0")
@design_argument
@table_option
@device_option
@click.option("--read-only", is_flag=True, help="Stop before the steps that change the beam.")
@trace_option
def command(
    design_path: Path, table_path: Path | None, address: str | None, read_only: bool, trace: Trace | None
) -> None:
    """Test a new bench step by step, and name the step that fails.

    It switches beams and writes test codes, so turn off any transmitter. It then puts back what the
    device held.
    """
    BenchCheck(click.echo).run(lambda: load_project(design_path, table_path), address, trace, read_only)
