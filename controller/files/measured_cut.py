"""A cut measured on a range: a CSV file of angle and level."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.columns import Column, Sheet, parse_sheet
from controller.files.quantities import DEGREES
from controller.files.text import read_text
from synth.types import Floats

ANGLE_HEADINGS = ("angle", "azimuth", "az", "theta", "phi", "elevation", "position")
_LEVEL_HEADINGS = ("level", "gain", "s21", "power", "magnitude", "amplitude", "mag", "db", "dbi", "dbm")
_DECIBELS = dict.fromkeys(("", "db", "dbi", "dbm"), 1.0)
_LINEAR = dict.fromkeys(("", "lin", "linear"), 1.0)
_LARGEST_DB = 400.0


def read_measured_cut(path: Path, beam: str | None = None) -> tuple[Floats, Floats]:
    """Return rising angles in degrees, from -180 to 180, and levels in dB with the highest at 0.

    Of a file with a column of beams' names, only the rows of `beam` are taken.
    """
    sheet = parse_sheet(
        read_text(path), path, ANGLE_HEADINGS, default_headings=("angle", "level"), most_rows=limits.CUT_ROWS
    )
    if beam is not None and (column := sheet.find("beam")) and len(set(names := sheet.texts(column))) > 1:
        own = [row for row, name in enumerate(names) if name == beam]
        if not own:
            raise InputError(f"{path} holds several beams, but not {beam!r}. Name one of them.")
        sheet = replace(sheet, rows=[sheet.rows[r] for r in own], lines=[sheet.lines[r] for r in own])
    angles_deg = swept_angles_deg(sheet)
    angles_deg = np.where(np.abs(angles_deg) > 180, (angles_deg + 180) % 360 - 180, angles_deg)
    levels = levels_db(sheet)
    order = np.argsort(angles_deg, kind="stable")
    return angles_deg[order], levels[order] - levels.max()


def swept_angles_deg(sheet: Sheet) -> Floats:
    """Return the one angle that changes; a positioner logs its resting axis too."""
    columns = [column for name in ANGLE_HEADINGS if (column := sheet.find(name))]
    angles = {column.heading: sheet.numbers(column, DEGREES) for column in columns}
    swept = [heading for heading, values in angles.items() if values.max() > values.min()]
    if len(swept) != 1:
        found = f"both {swept[0]} and {swept[1]} change" if swept else "no angle changes"
        raise InputError(f"{sheet.path}: {found} from row to row. Give one cut, with a row for each angle.")
    return angles[swept[0]]


def levels_db(sheet: Sheet) -> Floats:
    column = sheet.find(*_LEVEL_HEADINGS)
    if column is None:  # such as dB(GainTotal), or Received power (dBm)
        in_db = [Column(index, text) for index, text in enumerate(sheet.headings) if "db" in text.lower()]
        if len(in_db) != 1:
            raise InputError(f"{sheet.path}: can't tell which column holds the level. Head it level_db.")
        column = in_db[0]
    name = column.heading.lower()
    if column.unit in ("lin", "linear"):
        values = sheet.numbers(column, _LINEAR)
        for row in np.flatnonzero(values < 0)[:1]:
            raise sheet.error(int(row), column, "a linear level can't be negative. Check the column's unit.")
        per_decade = 10 if name.startswith(("gain", "power")) else 20
        return np.asarray(per_decade * np.log10(np.maximum(values, 1e-20)))
    values = sheet.numbers(column, _DECIBELS)
    if "db" not in name + sheet.texts(column)[0].lower() and values.min() >= 0:
        raise sheet.error(0, column, "these may be dB or ratios. Head the column level_db or level_linear.")
    for row in np.flatnonzero(values > _LARGEST_DB)[:1]:
        raise sheet.error(int(row), column, f"{values[row]:g} dB is no real level. Correct it.")
    return np.maximum(values, -_LARGEST_DB)
