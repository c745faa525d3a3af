"""beamctl export: the table as a file for firmware, an FPGA build, a spreadsheet or a simulator."""

import os
from pathlib import Path
from typing import Any, get_args

import click

from controller.cli import console
from controller.cli.key_check import check_other_keys
from controller.cli.table_output import is_kept_file, protected_inputs, warn_of_replacing
from controller.errors import EXIT_MISSED, InputError
from controller.exports import files, options
from controller.exports.formats import format_names, load_format
from controller.exports.resolve import resolve_options
from controller.files.outputs import refuse_inputs, write_file
from controller.files.text.spelling import listed
from controller.notices import warn
from controller.project import make_project

EXAMPLE = """\b
Example:
  beamctl export array.toml --format json --out table.json
  beamctl export array.toml --table table.json --format c --out beams.h
  beamctl export array.toml --table table.json --format c --out beams.h --check"""


def _choice(literal: Any) -> click.Choice[str]:
    return click.Choice(get_args(literal), case_sensitive=False)


def _address(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise ValueError(f"{text!r} is no address. Write it like 4096 or 0x1000.") from None


@click.command("export", epilog=EXAMPLE)
@console.design_argument
@console.table_option
@click.option(
    "--format", "format_name", type=click.Choice(format_names(), case_sensitive=False), required=True
)
@click.option(
    "--out",
    type=click.Path(allow_dash=True, readable=False),
    metavar="FILE",
    required=True,
    help="The file to write, or - for standard output. hfss adds each beam's name, or takes FOLDER/.",
)
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if a file is missing, stale or left over.")
@click.option("--content", type=_choice(options.Content), help="What the memory image holds. Default: codes.")
@click.option("--wired/--no-wired", default=None, help="Apply the channel map and phase offsets of [device].")
@click.option(
    "--word-bits", type=int, metavar="N", help="Bits in a word. Default: 8, or 16 for longer codes."
)
@click.option("--value-bits", type=int, metavar="N", help="Bits that a value takes when packed or reversed.")
@click.option(
    "--pack", type=_choice(options.Packing), help="Pack values with no gaps, from this end of a word."
)
@click.option("--bit-order", type=_choice(options.BitOrder), help="lsb reverses the bits of each value.")
@click.option("--byte-order", type=_choice(options.ByteOrder), help="bin, ihex: the order of a word's bytes.")
@click.option("--base-address", type=_address, metavar="N", help="ihex, memh, mif: the first address.")
@click.option(
    "--addressing", type=_choice(options.Addressing), help="ihex: what addresses count. Default: bytes."
)
@click.option(
    "--prefix", metavar="NAME", help=f"c, vhdl: starts every name. Default: {options.DEFAULT_PREFIX}."
)
@click.option("--book", metavar="NAME", help="--content lookup: the codebook, if there are several.")
@click.option(
    "--lookup-step", type=float, metavar="DEG", help="--content lookup: the grid's step. Default: 1."
)
@click.option(
    "--port",
    "ports",
    multiple=True,
    metavar="NAME",
    help="hfss: a source's name, once for each element; or one like 'Port{element}:1'.",
)
@click.option("--magnitude", type=_choice(options.Magnitude), help="hfss: watts (default) or volts.")
@click.option("--beam", metavar="NAME", help="hfss: write only this beam, to FILE itself.")
@click.option("--tx-gain-db", type=float, metavar="DB", help="tmytek: the strongest channel's gain in TX.")
@click.option("--rx-gain-db", type=float, metavar="DB", help="tmytek: the same in RX.")
@click.option(
    "--box-channels", type=int, metavar="N", help="tmytek: how many the box has; spare ones go off."
)
def command(
    design_path: Path,
    table_path: Path | None,
    format_name: str,
    out: str,
    check: bool,
    ports: tuple[str, ...],
    **flags: Any,
) -> None:
    """Write the table for firmware, an FPGA, a spreadsheet or HFSS.

    c, bin, ihex, memh, coe, mif and vhdl hold one memory image: beam after beam, element 1 first, one
    phase code in a word. Options may also stand in the design, under [export] or [export.FORMAT].
    """
    if not out or (check and out == files.STANDARD_OUTPUT):
        raise InputError(f"--out needs the name of the file to {'check' if check else 'write'}.")
    source = console.load_source(design_path)
    check_other_keys(source)
    chosen = resolve_options(source, format_name, options.Options(ports=ports or None, **flags))
    if chosen.content != "lookup" and (flags["book"], flags["lookup_step"]) != (None, None):
        raise InputError("--book and --lookup-step are for a lookup table. Add --content lookup.")
    with console.progress_bar() as progress:
        project = make_project(source, table_path, progress=progress)
    writer = load_format(format_name)
    rendered = writer.render(project, chosen)
    report = project.report  # before any write, since it may still refuse the design

    kept = project.design.search.kept
    loose = [name for name in project.table.codes if kept and name not in kept.table.codes]
    if loose and not is_kept_file(source, Path(out)):
        warn(
            f"{source.keep_path} lacks {listed(loose)}, whose codes may still change. "
            "`beamctl synth --out` adds them."
        )

    problems = []
    if out == files.STANDARD_OUTPUT:
        files.write_standard_output(rendered)
    elif check:
        if problems := files.mismatches(files.destinations(out, rendered), getattr(writer, "COMMENTS", None)):
            problems.append("Run this command without --check to write it again.")
        problems += files.leftovers(out, rendered)
    else:
        targets = files.destinations(out, rendered)
        if out.endswith(("/", os.sep)):
            Path(out).mkdir(parents=True, exist_ok=True)
        is_table = format_name == "json"
        refuse_inputs(
            targets, [*(protected_inputs(source) if is_table else (design_path, *source.files)), table_path]
        )
        if is_table:
            warn_of_replacing(Path(out), project)
        for path, content in targets.items():
            write_file(path, content)
        if isinstance(rendered, dict):
            click.echo("\n".join(str(path) for path in targets))
        for leftover in files.leftovers(out, rendered):
            warn(leftover)
    if problems:
        click.echo("\n".join(problems), err=True)
    console.exit_if_missed(report)
    if problems:
        raise click.exceptions.Exit(EXIT_MISSED)
