"""`beamctl calibrate`: measure every state of every element with a network analyzer."""

import os
import sys
from pathlib import Path

import click

from controller.bench.port import Trace
from controller.cli.console import FILE, design_argument, progress_bar
from controller.cli.options import analyzer_option, angle_option, direct_device_option, trace_option
from controller.errors import InputError
from controller.files.outputs import refuse_inputs
from controller.notices import warn
from controller.printable import printable
from controller.source import Source


class Prompts:
    """Asks the person at the bench to move the cable."""

    def connect(self, element: int) -> None:
        self._ask(f"Connect the analyzer to element {element + 1}, then press Enter: ")

    def wants_retry(self, element: int) -> bool:
        answer = self._ask(f"Element {element + 1} looks dead. Check the cable. Measure it again? [Y/n] ")
        return not answer.strip().lower().startswith("n")

    def _ask(self, question: str) -> str:
        click.echo(question, nl=False, err=True)
        answer = sys.stdin.readline() if sys.stdin else ""
        if not answer.endswith("\n") or not sys.stdin.isatty():
            click.echo(err=True)
        if not answer:
            raise InputError("--cable needs an answer to each prompt, but the input ended. Use a terminal.")
        return answer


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
@direct_device_option
@analyzer_option
@angle_option
@click.option("--force", is_flag=True, help="Replace an earlier states file, once the new one is whole.")
@click.option("--restart", is_flag=True, help="Drop an unfinished calibration instead of going on with it.")
@trace_option
def command(
    design_path: Path,
    cable: bool,
    out_path: Path | None,
    table_path: Path | None,
    address: str | None,
    analyzer_address: str | None,
    probe_angle: float | None,
    force: bool,
    restart: bool,
    trace: Trace | None,
) -> None:
    """Measure every state of every element with a network analyzer, into a states file.

    By default this is done over the air, with all elements on and a probe antenna at a known angle.
    An interrupted run goes on where it stopped, and the device is put back as it was.
    """
    from controller.calibration.probe import find_probe
    from controller.calibration.procedure import Job, calibrate
    from controller.calibration.rig import Rig
    from controller.calibration.summary import describe_channels, describe_states
    from controller.files.design.reader import read_design
    from controller.project import cached_project, make_project

    if cable and probe_angle is not None:
        raise click.UsageError("--cable uses no probe. Leave out --probe-angle.")
    source = read_design(design_path, uncalibrated=True)
    for warning in source.warnings:
        warn(warning)
    out_path = out_path or source.states_path or design_path.with_name(f"{design_path.stem}-states.csv")
    if out_path.is_dir():
        raise InputError(f"--out {out_path} is a folder. Name the CSV file to write.")
    refuse_inputs([out_path], {design_path, table_path, *source.files} - {source.states_path})
    if out_path.exists() and not force:
        raise InputError(f"{out_path} exists. Give --force to replace it, or --out to write another file.")
    rig = Rig(source, address, analyzer_address, trace)
    job = Job(
        source,
        out_path,
        setup=Prompts() if cable else find_probe(source, probe_angle),
        project=make_project(source, table_path) if table_path else cached_project(source),
        as_built=table_path is not None,
        restart=restart,
    )
    states = calibrate(job, rig, lambda message: warn(printable(message)), progress_bar)
    click.echo(
        f"{printable(str(out_path))}: {states.shape[1]} states for each of {len(states)} elements, "
        f"from {rig.analyzer.readings} readings"
    )
    click.echo(
        "\n".join([*describe_states(states), *describe_channels(states), *_next_steps(source, out_path)])
    )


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
