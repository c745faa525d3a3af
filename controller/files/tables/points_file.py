"""The points file: the position of each element, as CSV."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.columns import parse_sheet
from controller.files.tables.sheet import Notes, Sheet
from controller.files.text.decoding import read_text
from controller.files.text.quantities import METRES, WAVELENGTHS, length_units, require_frequency
from synth.types import Floats

_AXES = ("x", "y", "z")
_HEADINGS = [
    (
        axis,
        *(name for word in ("pos", "position", "coord", "coordinate") for name in (axis + word, word + axis)),
    )
    for axis in _AXES
]


def read_points(path: Path, frequency_hz: float | None, notes: Notes | None = None) -> Floats:
    """Return positions in wavelengths, shape (elements, 3), in the order of the elements."""
    text = read_text(path, limits.POINTS_BYTES)
    sheet = parse_sheet(text, path, *_HEADINGS[:2], default_headings=_AXES, most_rows=limits.ELEMENTS)
    order = _element_order(sheet)
    columns = [sheet.column(*names) for names in _HEADINGS[:2]]
    for column in columns:
        sheet.use(column)
    columns += filter(None, [sheet.optional(*_HEADINGS[2])])
    units = [sheet.unit(column, {**METRES, **WAVELENGTHS}) for column in columns]
    if not any(units):
        columns = [replace(column, unit=_assumed_unit(sheet)) for column in columns]
    points = np.zeros((len(sheet.rows), 3))
    for axis, (column, unit) in enumerate(zip(columns, units, strict=True)):
        try:
            require_frequency(column.unit or unit, frequency_hz)
        except InputError as error:
            raise sheet.error(0, column, str(error)) from None
        points[:, axis] = sheet.numbers(column, length_units(frequency_hz))
        is_bare = all(cell[-1].isdigit() for cell in sheet.texts(column))
        if not unit and is_bare and points[:, axis].any() and any(units):
            raise sheet.error(0, column, "it has no unit, though another column has one. Give it its unit.")
    if np.abs(points).max() > limits.COORDINATE_WAVELENGTHS:
        raise InputError(
            f"{path}: a point is too far from the origin. Check the unit; none means wavelengths."
        )
    if not sheet.has_headings and len(columns) == 3 and set(np.diff(points[:, 0])) == {1}:
        raise sheet.error(0, columns[0], "this may be x or the element's number. Add a row of headings.")
    sheet.account("Points", f"{len(points)} elements", notes)
    return points[order]


def _assumed_unit(sheet: Sheet) -> str:
    if not (sheet.find("source name") and sheet.find("file name")):
        return "wavelengths"
    sheet.guess("it states no unit. It is laid out as HFSS lists elements, so it is taken to be in metres.")
    return "metres"


def _element_order(sheet: Sheet) -> list[int]:
    rows = range(len(sheet.rows))
    if (column := sheet.find("element")) is None:
        return list(rows)
    row_of: dict[int, int] = {}
    for row, number in enumerate(sheet.integers(column).tolist()):
        if number - 1 not in rows or row_of.setdefault(number, row) != row:
            problem = f"is repeated or out of range. Number the elements from 1 to {len(rows)}."
            raise sheet.cell_error(row, column, problem)
    return [row_of[index + 1] for index in rows]
