"""`beamctl measure`: a cut on a turntable, or an electronic sweep across a fixed source."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.cli.console import FILE, design_argument, load_source, progress_bar, table_option
from controller.cli.hookup import hookup_options
from controller.cli.options import BeamCommand, angle_option, beam_name
from controller.errors import InputError
from controller.files.outputs import refuse_inputs
from controller.notices import warn
from controller.plots.choices import plot_format
from controller.printable import printable
from controller.project import Project, make_project

if TYPE_CHECKING:
    from controller.measurement.instruments import Hookup
    from controller.measurement.trace import Trace


class _Angle(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "degrees"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            angle_deg = float(beam_name(str(value)))
        except ValueError:
            angle_deg = math.nan
        if not -720 <= angle_deg <= 720:
            self.fail("give an angle from -720 to 720.", param, ctx)
        return angle_deg


@click.command(
    "measure",
    cls=BeamCommand,
    short_help="Measure a cut on a turntable, or an electronic sweep.",
    epilog="\b\nExample:\n  beamctl measure array.toml left right --span -60 60 --out cut.csv --plot cut.png",
)
@design_argument
@click.argument("beams", nargs=-1, type=beam_name, metavar="[BEAM]...")
@click.option("--out", "out_path", type=FILE, required=True, metavar="CSV", help="The levels to write.")
@click.option("--span", type=_Angle(), nargs=2, metavar="FROM TO", help="By default the whole cut.")
@click.option(
    "--step", "step_deg", type=_Angle(), metavar="DEGREES", help="By default 1, or less if need be."
)
@click.option("--electronic", is_flag=True, help="Steer across a fixed source, with no turntable.")
@click.option("--plot", "plot_path", type=FILE, metavar="FILE", help="Draw it over the prediction.")
@table_option
@angle_option
@hookup_options
def command(
    design_path: Path,
    beams: tuple[str, ...],
    out_path: Path,
    span: tuple[float, float] | None,
    step_deg: float | None,
    electronic: bool,
    plot_path: Path | None,
    table_path: Path | None,
    probe_angle: float | None,
    hookup: "Hookup",
) -> None:
    """Measure beams, or all of them, on a turntable, and set their figures beside the predicted ones.

    With --electronic, the array stays still and each BEAM, or a pencil, is steered across the source.
    What was read is written also after Ctrl-C or an error, and the device is put back as it was.
    """
    from controller.api import make_bench
    from controller.bench.beams import Beams
    from controller.measurement.cut_file import record
    from controller.measurement.electronic_sweep import NOT_A_PATTERN, ElectronicSweep, steer_through
    from controller.measurement.instruments import ByHand
    from controller.measurement.probe import built_array, find_probe, focus_warnings
    from controller.measurement.rig import Rig
    from controller.measurement.trace import Trace, angles_over
    from controller.measurement.turntable_cut import turn_through

    if step_deg is not None and step_deg <= 0:
        raise click.BadParameter("give an angle above 0.", param_hint="--step")
    source = load_source(design_path)
    outputs = [out_path] if plot_path is None else [out_path, plot_path]
    refuse_inputs(outputs, [design_path, table_path, *source.files])
    for path in outputs:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"Can't write {path}. Name a file in a folder that exists.")
    if plot_path is not None:
        plot_format(plot_path)
    rig, probe = Rig(source, hookup), find_probe(source, probe_angle)
    if rig.positioner is None and not electronic:
        raise InputError(
            f"{design_path} names no turntable. Add [positioner], give --positioner manual to turn by hand, "
            "or give --electronic to steer across a fixed source."
        )
    with progress_bar() as progress:
        project = make_project(source, table_path, progress=progress)
    names = [name for name in dict.fromkeys(beams) if Beams(project).named(name)]
    measured = [beam for beam in project.design.beams if beam.name in names or not names]
    for warning in focus_warnings(probe, built_array(source, project.table), measured):
        _warn(warning)
    with (
        make_bench(project, hookup.device, trace=hookup.trace) as bench,
        rig.opened(bench, _warn),
        progress_bar(hidden=isinstance(rig.positioner, ByHand)) as progress,
    ):
        low_deg, high_deg = project.design.domain.span
        if rig.positioner is not None and not electronic:
            low_deg = max(low_deg, probe.angle_deg + rig.positioner.limits_deg[0])
            high_deg = min(high_deg, probe.angle_deg + rig.positioner.limits_deg[1])
        angles_deg = angles_over(project, span or (low_deg, high_deg), step_deg)
        if electronic:
            sweeps = [ElectronicSweep(project, probe, angles_deg, name) for name in names]
            sweeps = sweeps or [ElectronicSweep(project, probe, angles_deg)]
            traces = [sweep.trace for sweep in sweeps]
            record(out_path, traces, steer_through(rig, sweeps, progress), _warn)
        else:
            traces = [Trace.unread(name, angles_deg) for name in names or project.table.codes]
            record(out_path, traces, turn_through(project, probe, rig, traces, progress), _warn)
    for trace in traces:
        trace.check()
    click.echo(f"{printable(str(out_path))}: {len(angles_deg)} angles")
    for trace in traces:
        _show_figures(project, trace, probe.elevation_deg, is_beam=bool(names) or not electronic)
    if electronic:
        click.echo(f"\n{NOT_A_PATTERN}")
    if plot_path is not None:
        _plot(plot_path, project, traces, NOT_A_PATTERN if electronic else "Measured on a turntable")


def _warn(message: str) -> None:
    warn(printable(message))


def _show_figures(project: Project, trace: "Trace", elevation_deg: float, is_beam: bool) -> None:
    from synth.analysis.sampled_trace import SampledTrace, trace_figures
    from synth.masks.mask import masks_of

    beam = next((beam for beam in project.design.beams if beam.name == trace.name), project.design.beams[0])
    main_lobe = beam.main_lobe or project.report.beams[beam.name].main_lobe
    (mask,) = masks_of(project.design, [replace(beam, main_lobe=main_lobe)])
    predicted, measured = (
        trace_figures(SampledTrace(trace.angles_deg, elevation_deg, levels_db, main_lobe), mask, is_beam)
        for levels_db in (trace.predicted_db, trace.measured_db)
    )
    click.echo(f"\n{printable(trace.name):<18}{'predicted':>10}{'measured':>10}")
    for name in predicted | measured:
        cells = (
            f"{figures[name]:z.2f}" if name in figures else "undefined" for figures in (predicted, measured)
        )
        click.echo(f"  {name:<16}" + "".join(f"{cell:>10}" for cell in cells))


def _plot(path: Path, project: Project, traces: "list[Trace]", title: str) -> None:
    from controller.plots.cuts import MOST_PANELS, plot_cuts
    from controller.views.scale import floor_db

    if len(traces) > MOST_PANELS:
        warn(f"the plot shows the first {MOST_PANELS} beams.")
    levels = {t.name: (t.angles_deg, t.measured_db, t.predicted_db) for t in traces}
    plot_cuts(path, levels, floor_db(project.report), title)
