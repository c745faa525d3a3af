"""`beamctl verify`: each beam as the analyzer measures it, beside its prediction."""

import json
from pathlib import Path

import click

from controller.bench.port import Trace
from controller.cli.console import design_argument, load_source, progress_bar, table_option
from controller.cli.options import (
    analyzer_option,
    angle_option,
    direct_device_option,
    json_option,
    trace_option,
)
from controller.errors import EXIT_MISSED
from controller.notices import warn
from controller.printable import printable
from controller.project import make_project


@click.command("verify", epilog="\b\nExample:\n  beamctl verify array.toml --probe-angle 25 --tolerance 0.5")
@design_argument
@table_option
@direct_device_option
@analyzer_option
@angle_option
@click.option(
    "--tolerance",
    "tolerance_db",
    type=float,
    default=1.0,
    show_default=True,
    metavar="DB",
    help="How far a beam may be from its prediction.",
)
@json_option
@trace_option
def command(
    design_path: Path,
    table_path: Path | None,
    address: str | None,
    analyzer_address: str | None,
    probe_angle: float | None,
    tolerance_db: float,
    as_json: bool,
    trace: Trace | None,
) -> None:
    """Switch through the beams, and set each one's level at the probe beside its prediction.

    Exits with status 1 if any is out of tolerance. The device is put back as it was.
    """
    from controller.calibration.probe import find_probe
    from controller.calibration.rig import Rig
    from controller.calibration.verification import verify

    if not 0 < tolerance_db <= 100:
        raise click.BadParameter("give a number of dB above 0, up to 100.", param_hint="--tolerance")
    source = load_source(design_path)
    rig, probe = Rig(source, address, analyzer_address, trace), find_probe(source, probe_angle)
    with progress_bar() as progress:
        project = make_project(source, table_path, progress=progress)
        checks = verify(project, probe, rig, lambda message: warn(printable(message)), progress)
    missed = [printable(check.name) for check in checks if not check.agrees(tolerance_db)]
    if as_json:
        beams = {
            c.name: {
                "predicted_db": c.predicted_db,
                "measured_db": c.measured_db,
                "met": c.agrees(tolerance_db),
            }
            for c in checks
        }
        click.echo(json.dumps({"met": not missed, "probe_angle": probe.angle_deg, "beams": beams}))
    else:
        width = max(4, *(len(printable(check.name)) for check in checks))
        click.echo(f"Levels at {probe.angle_deg:g}°, in dB against all elements adding in phase")
        click.echo(f"{'beam':<{width}}  predicted  measured  difference")
        for check in checks:
            click.echo(
                f"{printable(check.name):<{width}}  {check.predicted_db:z9.2f}  {check.measured_db:z8.2f}  "
                f"{check.difference_db:+z10.2f}  {'ok' if check.agrees(tolerance_db) else 'MISSED'}"
            )
    if missed:
        click.echo(f"More than {tolerance_db:g} dB from the prediction: {', '.join(missed)}", err=True)
        raise click.exceptions.Exit(EXIT_MISSED)
