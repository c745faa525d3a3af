"""`beamctl verify`: each beam as the analyzer measures it, beside its prediction."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.cli.console import design_argument, load_source, progress_bar, table_option
from controller.cli.hookup import hookup_options
from controller.cli.options import angle_option, json_option
from controller.errors import EXIT_MISSED
from controller.notices import warn
from controller.printable import printable
from controller.project import make_project

if TYPE_CHECKING:
    from controller.measurement.instruments import Hookup


@click.command("verify", epilog="\b\nExample:\n  beamctl verify array.toml --probe-angle 25 --tolerance 0.5")
@design_argument
@table_option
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
@hookup_options
def command(
    design_path: Path,
    table_path: Path | None,
    probe_angle: float | None,
    tolerance_db: float,
    as_json: bool,
    hookup: "Hookup",
) -> None:
    """Switch through the beams, and set each one's level at the probe beside its prediction.

    Exits with status 1 if any is out of tolerance, or if a channel has changed since the calibration.
    The device is put back as it was.
    """
    from controller.calibration.verification import verify
    from controller.measurement.instruments import ByHand
    from controller.measurement.probe import find_probe
    from controller.measurement.rig import Rig

    if not 0 < tolerance_db <= 100:
        raise click.BadParameter("give a number of dB above 0, up to 100.", param_hint="--tolerance")
    source = load_source(design_path)
    rig, probe = Rig(source, hookup), find_probe(source, probe_angle)
    with progress_bar() as progress:
        project = make_project(source, table_path, progress=progress)
    with progress_bar(hidden=isinstance(rig.positioner, ByHand)) as progress:
        found = verify(project, probe, rig, tolerance_db, lambda text: warn(printable(text)), progress)
    if as_json:
        beams = {
            c.name: {"predicted_db": c.predicted_db, "measured_db": c.measured_db, "met": c.met}
            for c in found.beams
        }
        result = {"met": found.met, "probe_angle": probe.angle_deg, "beams": beams, "changes": found.changes}
        click.echo(json.dumps(result))
    else:
        width = max(4, *(len(printable(check.name)) for check in found.beams))
        click.echo(f"Levels at {probe.angle_deg:g}°, in dB against all elements adding in phase")
        click.echo(f"{'beam':<{width}}  predicted  measured  difference")
        for check in found.beams:
            click.echo(
                f"{printable(check.name):<{width}}  {check.predicted_db:z9.2f}  {check.measured_db:z8.2f}  "
                f"{check.difference_db:+z10.2f}  {'ok' if check.met else 'MISSED'}"
            )
        if not found.has_second_angle:
            click.echo(
                "One angle can't show swapped channels, a wrong probe_angle or the sidelobes themselves. "
                "For those, use a turntable or --positioner manual."
            )
    if missed := [printable(check.name) for check in found.beams if not check.met]:
        click.echo(f"More than {tolerance_db:g} dB from the prediction: {', '.join(missed)}", err=True)
    if found.changes:
        click.echo(
            "\n  ".join(["The array is not as it was calibrated or designed:", *found.changes]), err=True
        )
    if not found.met:
        raise click.exceptions.Exit(EXIT_MISSED)
