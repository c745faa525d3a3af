"""beamctl report: each figure beside its limit."""

import json
from pathlib import Path
from typing import Any

import click

from controller.cli import console, report_text
from controller.cli.key_check import check_other_keys
from controller.errors import InputError
from controller.files.text.spelling import matching
from controller.plots.choices import VIEWS, check_view, plot_format
from controller.printable import printable
from controller.project import Project, make_project
from synth.model.geometry import has_free_dimensions
from synth.types import Floats

EXAMPLE = """\b
Example:
  beamctl report array.toml --plot beams.png
  beamctl report array.toml --coverage 'scan*' --over '[-45, 45]'
  beamctl report array.toml --phase-error 3 --gain-error 0.3
  beamctl report array.toml --frequency "10.2 GHz" --json"""


@click.command("report", epilog=EXAMPLE)
@console.design_argument
@console.table_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option(
    "--plot", "plot_path", type=console.FILE, metavar="FILE", help="Draw the patterns, as PNG or SVG."
)
@click.option(
    "--view",
    type=click.Choice(VIEWS, case_sensitive=False),
    help="What to plot: levels by angle (default) or in u and v, two cuts a beam, or the elements.",
)
@click.option("--beam", "drawn", multiple=True, metavar="NAME", help="Plot only this beam. It may hold a *.")
@click.option("--coverage", multiple=True, metavar="BEAMS", help="Judge these beams as a codebook: 'scan*'.")
@click.option("--over", metavar="REGION", help="Their cover, as in a design. Default: their span.")
@click.option("--measured", multiple=True, metavar="BEAM=FILE", help="Lay a measured cut over a beam's plot.")
@click.option("--elements", is_flag=True, help="List each element's place, amplitude, impedance and SWR.")
@click.option("--frequency", metavar="F", help="Judge the same hardware and codes at another frequency.")
@click.option("--phase-error", type=float, metavar="DEG", help="RMS phase error of built arrays.")
@click.option("--gain-error", type=float, metavar="DB", help="RMS gain error of built arrays.")
@click.option(
    "--trials", type=int, default=1000, metavar="N", help="Arrays to build with errors. Default: 1000."
)
@click.option("--error-seed", type=int, default=0, metavar="N", help="Seed of those errors. Default: 0.")
def command(
    design_path: Path,
    table_path: Path | None,
    as_json: bool,
    plot_path: Path | None,
    view: str | None,
    drawn: tuple[str, ...],
    coverage: tuple[str, ...],
    over: str | None,
    measured: tuple[str, ...],
    elements: bool,
    frequency: str | None,
    phase_error: float | None,
    gain_error: float | None,
    trials: int,
    error_seed: int,
) -> None:
    """Show each figure beside its limit. Exits 1 if a limit is missed."""
    for flag, value in {"--measured": measured, "--view": view, "--beam": drawn}.items():
        if value and not plot_path:
            raise InputError(f"{flag} is an option of the plot. Add --plot FILE.")
    if over is not None and not coverage:
        raise InputError("--over is the region for --coverage. Add --coverage '*', or name some beams.")
    if plot_path:
        plot_format(plot_path)  # before a long search
    source = console.load_source(design_path)
    check_other_keys(source)
    check_view(view := view or VIEWS[0], source)
    with console.progress_bar() as progress:
        project = make_project(source, table_path, progress=progress)
    lines = [report_text.headline(project), *map(printable, source.understood)]
    if frequency is not None:
        from controller.cli.report_extras import at_frequency

        project, assumptions = at_frequency(project, frequency)
        lines.append(f"At {frequency}. {assumptions}")
    values: dict[str, Any] = project.report.values()
    lines += report_text.condition_lines(project)
    lines += report_text.figure_lines(project)
    if elements or has_free_dimensions(project.design):
        lines += report_text.element_lines(project)
    if elements:
        from controller.cli.report_extras import ports

        more_values, more_lines = ports(project)
        values, lines = values | more_values, lines + more_lines
    if (phase_error, gain_error) != (None, None):
        from controller.cli.report_extras import tolerance

        more_values, more_lines = tolerance(
            project, phase_error or 0.0, gain_error or 0.0, trials, error_seed
        )
        values, lines = values | more_values, lines + more_lines
    plotted = project
    if coverage:
        from controller.cli.report_extras import as_book

        plotted = as_book(project, coverage, over)
        lines += report_text.book_lines(plotted, with_members=True)
        more: dict[str, Any] = plotted.report.values()
        values["codebooks"] = values.get("codebooks", {}) | more["codebooks"]
    if plot_path:
        cuts = dict(_measured_cut(project, text, lines) for text in measured)
        from controller.plots.patterns import Page, plot_patterns

        names = list(plotted.table.codes)
        beams = [name for typed in drawn for name in matching(typed, names, "--beam: there is no beam")]
        plot_patterns(plotted, plot_path, Page(view, beams, cuts))
    lines += [f"\n{line}" for line in report_text.verdict_lines(project)]
    click.echo(json.dumps(values, indent=2) if as_json else "\n".join(lines))
    console.exit_if_missed(project.report)


def _measured_cut(project: Project, argument: str, lines: list[str]) -> tuple[str, tuple[Floats, Floats]]:
    """Names and paths may both hold "=", so the beam is found by its name."""
    from controller.files.measured_cut import read_measured_cut

    names = list(project.table.codes)
    if matches := [name for name in names if argument.startswith(f"{name}=")]:
        name = max(matches, key=len)
        argument = argument[len(name) + 1 :]
    elif len(names) == 1:
        name = names[0]
    else:
        example = printable(names[0])
        raise InputError(
            f"--measured {argument}: start with a beam's name, as in --measured {example}=cut.csv."
        )
    cut = read_measured_cut(Path(argument), name, project.source.frequency_hz, project.design.cut)
    lines.insert(1 + len(project.source.understood), cut.understood)
    return name, (cut.angles_deg, cut.levels_db)
