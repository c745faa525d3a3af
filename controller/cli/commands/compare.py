"""beamctl compare: the optimizers at equal work, and what more bits would buy."""

import json
import re
from pathlib import Path
from statistics import median

import click

from controller.cli import console
from controller.cli.key_check import check_other_keys
from controller.cli.report_text import columns
from controller.errors import InputError
from controller.files import limits
from controller.plots.choices import plot_format
from synth.search.optimizers import optimizer_names

EXAMPLE = """\b
Example:
  beamctl compare array.toml --plot convergence.png
  beamctl compare array.toml --bits 3-6 --optimizer auto --optimizer rounded"""
NAMES = ["auto", "rounded", *optimizer_names()[1:]]


def _bit_depths(text: str) -> list[int]:
    depths: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d\d?)\s*(?:(?:-|\.\.)\s*(\d\d?)\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= limits.BITS:
            raise InputError(f"--bits {text}: give depths from 1 to {limits.BITS}, like 3-6 or 4,6,8.")
        depths.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(depths)


@click.command("compare", epilog=EXAMPLE)
@console.design_argument
@click.option(
    "--optimizer",
    "optimizers",
    type=click.Choice(NAMES, case_sensitive=False),
    multiple=True,
    help="Compare only these. rounded is continuous, then rounded.",
)
@click.option("--bits", metavar="LIST", help="Bit depths to try in place of the design's, like 3-6 or 4,6,8.")
@click.option(
    "--seeds", type=click.IntRange(1, 1000), default=5, metavar="N", help="Runs of each. Default: 5."
)
@click.option(
    "--work",
    type=float,
    default=0.5,
    metavar="W",
    help="Work for each run; 1 takes about a second of one core. Default: 0.5.",
)
@click.option(
    "--plot", "plot_path", type=console.FILE, metavar="FILE", help="Draw convergence, as PNG or SVG."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    design_path: Path,
    optimizers: tuple[str, ...],
    bits: str | None,
    seeds: int,
    work: float,
    plot_path: Path | None,
    as_json: bool,
) -> None:
    """Run the optimizers at equal work over several seeds, and show how near each comes to the limits."""
    if not 0.001 <= work <= 1000:
        raise InputError(f"--work is {work:g}; give a number from 0.001 to 1000.")
    depths = _bit_depths(bits) if bits is not None else []
    source = console.load_source(design_path)
    check_other_keys(source)
    design = source.design
    if plot_path:
        plot_format(plot_path)
    with console.progress_bar() as progress:
        progress("Starting", 0.0)
        from synth.search.compare import ROUNDED, compare

        results = compare(design, list(dict.fromkeys(optimizers or NAMES)), depths, seeds, work, progress)
    if as_json:
        runs = [
            {"optimizer": r.optimizer, "bits": r.bits, "met": r.met, "misses_db": list(r.final_db)}
            for r in results
        ]
        click.echo(json.dumps({"seeds": seeds, "work": work, "runs": runs}, indent=2))
    else:
        rows = [["optimizer", "bits", "met", "best", "median", "worst"]]
        for result in results:
            name = "continuous, then rounded" if result.optimizer == ROUNDED else result.optimizer
            spread = (f"{pick(result.final_db.tolist()):+z.2f}" for pick in (min, median, max))
            rows.append([name, str(result.bits), f"{result.met}/{seeds}", *spread])
        aims = (
            "limits"
            if not all(beam.is_bare for beam in design.beams)
            else "defaults (the design sets no limits)"
        )
        lines = [
            f"Worst miss of the {aims}, in dB. Below 0 is margin.",
            "Other kinds of miss are scaled to count like a miss in sidelobe level.",
            *columns(rows),
        ]
        if len(depths) > 1 and not all(beam.is_bare for beam in design.beams):
            enough = min((result.bits for result in results if result.met), default=None)
            lines.append(f"Fewest bits that met every limit: {enough or 'none of these'}.")
        click.echo("\n".join(lines))
    if plot_path:
        from controller.plots.convergence import plot_convergence

        plot_convergence(results, design_path.name, plot_path)
