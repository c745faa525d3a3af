"""The points file: the position of each element, as CSV."""

import re
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.columns import Column, Sheet, parse_sheet
from controller.files.text.decoding import read_text
from controller.files.text.quantities import length_units, require_frequency
from controller.files.text.spelling import shown
from controller.notices import warn
from synth.types import Floats

_AXES = ("x", "y", "z")
_HEADINGS = [
    (
        axis,
        *(name for word in ("pos", "position", "coord", "coordinate") for name in (axis + word, word + axis)),
    )
    for axis in _AXES
]


def read_points(path: Path, frequency_hz: float | None) -> Floats:
    """Return positions in wavelengths, shape (elements, 3), in the order of the elements."""
    text = read_text(path, limits.POINTS_BYTES)
    sheet = parse_sheet(text, path, *_HEADINGS[:2], default_headings=_AXES, most_rows=limits.ELEMENTS)
    columns = [column for names in _HEADINGS if (column := sheet.find(*names))]
    like_z = [heading for heading in sheet.headings if re.search(r"(?i)(?<![a-z])z(?![a-z0-9])", heading)]
    if like_z and len(columns) < len(_AXES):
        warn(f"{path}: the column {shown(like_z[0])} is not used, and z is taken as 0. To use it, head it z.")
    points = np.zeros((len(sheet.rows), 3))
    for axis, column in enumerate(columns):
        try:
            require_frequency(_unit(sheet, column), frequency_hz)
        except InputError as error:
            raise sheet.error(0, column, str(error)) from None
        points[:, axis] = sheet.numbers(column, length_units(frequency_hz))
        if not column.unit and points[:, axis].any() and any(other.unit for other in columns):
            raise sheet.error(0, column, "it has no unit, though another column has one. Give it its unit.")
    if np.abs(points).max() > limits.COORDINATE_WAVELENGTHS:
        raise InputError(
            f"{path}: a point is too far from the origin. Check the unit; none means wavelengths."
        )
    if not sheet.has_headings and len(columns) == 3 and set(np.diff(points[:, 0])) == {1}:
        raise sheet.error(0, columns[0], "this may be x or the element's number. Add a row of headings.")
    return points[_element_order(sheet)]


def _unit(sheet: Sheet, column: Column) -> str:
    return column.unit or re.sub(r"^.*[0-9]\s*", "", sheet.texts(column)[0][:100]).casefold()


def _element_order(sheet: Sheet) -> list[int]:
    rows = range(len(sheet.rows))
    if (column := sheet.find("element")) is None:
        return list(rows)
    row_of: dict[int, int] = {}
    for row, number in enumerate(sheet.integers(column).tolist()):
        if number - 1 not in rows or row_of.setdefault(number, row) != row:
            problem = f"{number} is repeated or out of range. Number the elements from 1 to {len(rows)}."
            raise sheet.error(row, column, problem)
    return [row_of[index + 1] for index in rows]
