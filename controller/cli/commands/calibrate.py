"""`beamctl calibrate`: measure every state and attenuator step of every element."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.cli.console import FILE, design_argument, progress_bar
from controller.cli.hookup import ask, hookup_options
from controller.cli.options import angle_option
from controller.files.outputs import refuse_inputs
from controller.notices import warn
from controller.plots.choices import plot_format
from controller.printable import printable
from controller.source import Source

if TYPE_CHECKING:
    from controller.measurement.instruments import Hookup


@click.command(
    "calibrate",
    epilog="\b\nExample:\n  beamctl calibrate array.toml --analyzer TCPIP::vna.local::5025::SOCKET",
)
@design_argument
@click.option("--cable", is_flag=True, help="Measure one channel at a time over a cable, with prompts.")
@click.option(
    "--out",
    "out_path",
    type=FILE,
    metavar="CSV",
    help="The states file to write. By default the design's, or NAME-states.csv beside it.",
)
@click.option(
    "--table", "table_path", type=FILE, metavar="TABLE", help="The table that the array was built to."
)
@click.option("--readings", type=click.IntRange(1), metavar="N", help="Take at most this many readings.")
@click.option(
    "--error-floor",
    "floor_db",
    type=float,
    metavar="DB",
    help="Stop once the errors left would make sidelobes this low by themselves.  [default: -60]",
)
@click.option("--plot", "plot_path", type=FILE, metavar="FILE", help="Draw what was found, as PNG or SVG.")
@angle_option
@click.option("--force", is_flag=True, help="Replace an earlier states file, once the new one is whole.")
@click.option("--restart", is_flag=True, help="Drop an unfinished calibration instead of going on with it.")
@hookup_options
def command(
    design_path: Path,
    cable: bool,
    out_path: Path | None,
    table_path: Path | None,
    readings: int | None,
    floor_db: float | None,
    plot_path: Path | None,
    probe_angle: float | None,
    force: bool,
    restart: bool,
    hookup: "Hookup",
) -> None:
    """Measure every state and attenuator step of every element, into a states file.

    By default this is done over the air, with a probe antenna at a known angle and any receiver.
    An interrupted run goes on where it stopped, and the device is put back as it was.
    """
    from controller.calibration.findings import expected_states
    from controller.calibration.over_air import ERROR_FLOOR_DB
    from controller.calibration.procedure import Job, calibrate, states_path
    from controller.calibration.summary import describe_attenuators, describe_channels, describe_states
    from controller.files.design.reader import read_design
    from controller.measurement.probe import find_probe
    from controller.measurement.rig import Rig
    from controller.project import cached_project, make_project

    if cable and (probe_angle, floor_db, hookup.positioner) != (None, None, None):
        raise click.UsageError("--cable takes no --probe-angle, --positioner or --error-floor.")
    if floor_db is not None and not -120 <= floor_db <= -10:
        raise click.BadParameter("give a level from -120 to -10 dB.", param_hint="--error-floor")
    source = read_design(design_path, uncalibrated=True)
    for warning in source.warnings:
        warn(warning)
    out_path = states_path(source, out_path, table_path, force)
    if plot_path is not None:
        plot_format(plot_path)
        refuse_inputs([plot_path], [design_path, table_path, out_path, *source.files], "--plot")
    rig = Rig(source, hookup, turns=not cable)
    job = Job(
        source,
        out_path,
        setup=ask if cable else find_probe(source, probe_angle),
        project=make_project(source, table_path) if table_path else cached_project(source),
        as_built=table_path is not None,
        restart=restart,
        most_readings=readings,
        floor_db=floor_db or ERROR_FLOOR_DB,
    )
    found = calibrate(job, rig, lambda message: warn(printable(message)), progress_bar)
    states = found.states
    click.echo(
        f"{printable(str(out_path))}: {states.shape[1]} states for each of {len(states)} elements, "
        f"from {found.readings} readings"
    )
    lines = [*describe_states(states), *describe_channels(states), *describe_attenuators(found.attenuators)]
    click.echo("\n".join([*lines, *found.remarks, *_next_steps(source, out_path)]))
    if plot_path is not None:
        from controller.plots.calibration import plot_calibration

        plot_calibration(plot_path, states, expected_states(source.design), found.attenuators, found.drift)


def _next_steps(source: Source, out_path: Path) -> list[str]:
    import json

    design, steps = printable(str(source.path)), []
    if source.states_path is None or source.states_path.resolve() != out_path.resolve():
        try:
            name = Path(os.path.relpath(out_path, source.path.parent))
        except ValueError:  # on another drive
            name = out_path.resolve()
        quoted = printable(json.dumps(name.as_posix(), ensure_ascii=False))
        steps.append(f"To use it, put states = {quoted} under [shifter] in {design}.")
    if any(source.device.phase_offsets_deg or ()):
        steps.append("Remove phase_offsets from [device]: the states hold what they made up for.")
    return [*steps, f"The beams must be found again: beamctl synth {design}"]
