"""`beamctl tui`, and what `beamctl` alone does."""

import sys
from pathlib import Path

import click

from controller.cli.console import design_argument, table_option
from controller.cli.hookup import meter_option
from controller.cli.options import analyzer_option, device_option
from controller.errors import InputError
from controller.files.streams import is_terminal


@click.command(
    "tui",
    short_help="Preview, switch and steer beams in a terminal UI.",
    epilog="\b\nExample:\n  beamctl tui array.toml\n  beamctl tui array.toml --device /dev/ttyUSB0",
)
@design_argument
@table_option
@device_option
@analyzer_option
@meter_option
def command(
    design_path: Path,
    table_path: Path | None,
    address: str | None,
    analyzer_address: str | None,
    meter_command: str | None,
) -> None:
    """Preview, switch and steer the beams of DESIGN in a terminal UI.

    Keys 1 to 9 switch to the first nine beams, ? lists all keys, and q quits.
    With no address in the design or in --device, it drives the built-in simulator.
    Saving the design while the UI runs offers a new table.
    """
    _open(design_path, table_path, address, (analyzer_address, meter_command))


def run_example() -> None:
    from controller.bench.port import BUILT_IN_SIMULATOR
    from controller.examples import DEMO_TABLE, example_path

    _open(example_path("demo"), DEMO_TABLE, BUILT_IN_SIMULATOR)


def _open(
    design_path: Path,
    table_path: Path | None,
    address: str | None,
    receiver: tuple[str | None, str | None] = (None, None),
) -> None:
    from controller.files.design.reader import read_design
    from controller.tui.session import Session

    session = Session(read_design(design_path), table_path, address)
    session.receiver = receiver
    try:
        if not is_terminal(sys.stdin):
            raise InputError("The UI needs a terminal. In a script, use `beamctl set`; see `beamctl --help`.")
        from controller.tui.app import run

        status = run(session)
    finally:
        session.close()
    if status:
        raise click.exceptions.Exit(status)
