"""The mask file: ceilings and floors along a cut, as CSV."""

from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.columns import NoHeadings, parse_sheet
from controller.files.tables.sheet import Notes, Sheet
from controller.files.text.decoding import read_text
from controller.files.text.quantities import DECIBELS, DEGREES

_UPPER = ("upper", "upper bound", "upper limit", "ceiling", "max", "maximum")
_LOWER = ("lower", "lower bound", "lower limit", "floor", "min", "minimum")
_LARGEST_DB = 200.0


class MaskSegment(NamedTuple):
    """A bound that runs straight in dB between two angles, which are in the file's order."""

    line: int  # in the file
    angles_deg: tuple[float, float]
    levels_db: tuple[float, float]
    is_floor: bool


def read_mask_file(path: Path, notes: Notes | None = None) -> list[MaskSegment]:
    """A file has a row for each piece, with `from` and `to`; or one for each corner, with `angle`."""
    sheet, places = _parse(read_text(path), path)
    angles_deg = [sheet.numbers(sheet.column(name), DEGREES).tolist() for name in places]
    next_row = int(len(places) == 1)  # a corner's level runs to the row after it
    for names in (_UPPER, _LOWER):  # so that neither is taken for a misspelling of the other
        if column := sheet.find(*names):
            sheet.use(column)
    sides = {False: _levels_db(sheet, _UPPER), True: _levels_db(sheet, _LOWER)}
    segments = []
    for is_floor, levels_db in sides.items():
        starts = [row for row in levels_db if row + next_row in levels_db]
        for row in sorted(set(levels_db) - {*starts, *(row + next_row for row in starts)}):
            raise _lone_row(sheet, row, "its level has no neighbour to run to")
        for row in starts:
            ends_deg = angles_deg[0][row], angles_deg[-1][row + next_row]
            if not next_row or ends_deg[0] != ends_deg[1]:  # two corners at one angle make a step
                pair_db = levels_db[row], levels_db[row + next_row]
                segments.append(MaskSegment(sheet.lines[row], ends_deg, pair_db, is_floor))
    for row in range(len(sheet.rows)):
        if not next_row and not any(row in levels_db for levels_db in sides.values()):
            raise _lone_row(sheet, row, "it has no level")
    kinds = ("floors" if is_floor else "ceilings" for is_floor, levels_db in sides.items() if levels_db)
    sheet.account("Mask", f"{' and '.join(kinds)} {'at corners' if next_row else 'over spans'}", notes)
    return segments


def _parse(text: str, path: Path) -> tuple[Sheet, tuple[str, ...]]:
    for places in (("from", "to"), ("angle",)):
        try:
            return parse_sheet(text, path, *places, (*_UPPER, *_LOWER), most_rows=limits.CUT_ROWS), places
        except NoHeadings:
            continue
    raise InputError(
        f"{path}: no line has a mask's headings. Put a row above the values, with from and to, or with "
        "angle; and with upper_db, lower_db or both."
    )


def _levels_db(sheet: Sheet, names: tuple[str, ...]) -> dict[int, float]:
    """Return the level of each row that has one."""
    if (column := sheet.optional(*names)) is None:
        return {}
    filled = [row for row, text in enumerate(sheet.texts(column)) if text]
    levels_db = dict(zip(filled, sheet.only(filled).numbers(column, DECIBELS).tolist(), strict=True))
    for row, level_db in levels_db.items():
        if abs(level_db) > _LARGEST_DB:
            remedy = f"Give a level from {-_LARGEST_DB:g} to {_LARGEST_DB:g} dB."
            raise sheet.cell_error(row, column, f"is out of range. {remedy}")
    return levels_db


def _lone_row(sheet: Sheet, row: int, problem: str) -> InputError:
    return InputError(f"{sheet.path}, line {sheet.lines[row]}: {problem}. Add one, or remove the row.")
