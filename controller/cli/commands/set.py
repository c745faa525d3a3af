import tomllib
from pathlib import Path

import click

from controller.api import make_bench
from controller.bench.beams import Beams
from controller.bench.interface import Keys
from controller.bench.port import Trace
from controller.bench.target import NULL_DEPTH_DB, NULL_WIDTH_DEG, null_keys
from controller.cli.console import design_argument, load_project, table_option
from controller.cli.options import (
    BeamCommand,
    beam_name,
    describe_confirmed,
    describe_live,
    device_option,
    dry_run_option,
    print_sent,
    show_notices,
    trace_option,
)
from controller.errors import InputError
from controller.files.text.quantities import parse_angle_deg
from synth.space.domain import Domain


@click.command(
    "set",
    cls=BeamCommand,
    epilog="\b\nExample:\n  beamctl set array.toml left --device /dev/ttyUSB0\n"
    "  beamctl set array.toml left --null 23 --null-depth -45",
)
@design_argument
@click.argument("beam", type=beam_name)
@click.option(
    "--null",
    "nulls",
    multiple=True,
    metavar="WHERE",
    help="Add a live null at ANGLE or AZIMUTH,ELEVATION; or give one whole, as in a design: '{ ... }'.",
)
@click.option(
    "--null-width",
    default=NULL_WIDTH_DEG,
    type=click.FloatRange(0, 180),
    metavar="DEGREES",
    help=f"{NULL_WIDTH_DEG:g} unless given.",
)
@click.option("--null-depth", default=NULL_DEPTH_DB, metavar="DB", help=f"{NULL_DEPTH_DB:g} unless given.")
@click.option(
    "--clear-nulls", is_flag=True, help="Drop the nulls that a service holds. --null replaces them."
)
@table_option
@device_option
@dry_run_option
@trace_option
def command(
    design_path: Path,
    beam: str,
    nulls: tuple[str, ...],
    null_width: float,
    null_depth: float,
    clear_nulls: bool,
    table_path: Path | None,
    address: str | None,
    dry_run: bool,
    trace: Trace | None,
) -> None:
    """Switch the device to a beam, loading the table if it lacks it.

    Prints the beam, and how far it is confirmed: read back, acknowledged, or merely sent.
    """
    project = load_project(design_path, table_path)
    items = [_null(text, project.design.domain, null_width, null_depth) for text in nulls]
    with make_bench(project, address, trace=print_sent if dry_run else trace, dry_run=dry_run) as bench:
        if items or clear_nulls:
            Beams(project).named(beam)  # a mistyped name must not change the nulls
            bench.set_nulls(items)
        state = bench.switch(beam)
    show_notices(state)
    if dry_run:
        click.echo("Dry run: nothing was sent.", err=True)
    else:
        click.echo("\n".join([describe_confirmed(state), *describe_live(state)]))


def _null(text: str, domain: Domain, width_deg: float, depth_db: float) -> Keys:
    try:
        if text.lstrip().startswith("{"):
            return {"depth_db": depth_db, **tomllib.loads(f"null = {text}")["null"]}
        angles_deg = [parse_angle_deg(part) for part in text.split(",")]
    except (ValueError, RecursionError) as error:
        raise InputError(f"--null {text[:80]!r}: {error}") from error
    if len(angles_deg) != len(domain.axes):
        wanted = "AZIMUTH,ELEVATION, such as 23,10" if len(domain.axes) > 1 else "one angle, such as 23.5"
        raise InputError(f"--null {text[:80]!r}: for this design, give {wanted}.")
    return null_keys(domain, (angles_deg[0], sum(angles_deg[1:])), width_deg, depth_db)
