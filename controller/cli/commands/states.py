"""`beamctl states`: Touchstone files, one a setting, into a states file."""

import re
from pathlib import Path

import click

from controller.cli.console import FILE, progress_bar
from controller.files.outputs import refuse_inputs, write_file
from controller.notices import warn
from controller.printable import printable


@click.command(
    "states", epilog='\b\nExample:\n  beamctl states measured/V*.s2p --frequency "5.8 GHz" --out states.csv'
)
@click.argument("paths", metavar="FILE...", type=FILE, nargs=-1, required=True)
@click.option("--frequency", required=True, metavar="F", help="Where to read the files, such as 5.8GHz.")
@click.option("--band", nargs=2, metavar="LOW HIGH", help="Also read them across this band.")
@click.option("--out", "out_path", type=FILE, required=True, metavar="CSV", help="The states file to write.")
@click.option("--parameter", default="S21", show_default=True, metavar="Sij", help="The shifter's path.")
def command(
    paths: tuple[Path, ...], frequency: str, band: tuple[str, str] | None, out_path: Path, parameter: str
) -> None:
    """Turn Touchstone files, one for each setting of a shifter, into a states file.

    Codes follow the number that differs in the files' names, which becomes each code's setting.
    """
    from controller.calibration.summary import describe_states
    from controller.errors import InputError
    from controller.files.tables.states_file import states_csv
    from controller.files.text.frequencies import frequency_option, frequency_text
    from controller.files.touchstone.states import frequencies_over, states_from_files

    frequency_hz = frequency_option(frequency)
    if re.fullmatch(r"\.(s[0-9]+p|ts)", out_path.suffix.lower()):  # as when --out is put before a wildcard
        raise InputError(f"--out {out_path} is a Touchstone file. Name the CSV file to write.")
    refuse_inputs([out_path], paths)
    frequencies_hz = [frequency_hz]
    if band is not None:
        low_hz, high_hz = sorted(frequency_option(edge, "--band") for edge in band)
        if not low_hz <= frequency_hz <= high_hz:
            raise InputError("--frequency is outside --band. Correct one of them.")
        frequencies_hz = frequencies_over(paths[0], (low_hz, high_hz), frequency_hz)
    with progress_bar() as progress:
        values, named = states_from_files(paths, frequencies_hz, parameter, progress)
    for warning in named.warnings:
        warn(printable(warning))
    s21 = values[min(range(len(values)), key=lambda index: abs(frequencies_hz[index] - frequency_hz))]
    written = values if len(s21) > 1 else values[:, 0]
    write_file(
        out_path, states_csv(written if len(values) > 1 else written[0], named.settings, frequencies_hz)
    )
    more = f" and {len(values) - 1} more frequencies" if len(values) > 1 else ""
    each = f" for each of {len(s21)} elements" if len(s21) > 1 else ""
    click.echo(
        f"{printable(str(out_path))}: {s21.shape[1]} states{each} at {frequency_text(frequency_hz)}{more}, "
        f"for settings {named.settings[0]} to {named.settings[-1]}"
    )
    click.echo("\n".join(describe_states(s21)))
