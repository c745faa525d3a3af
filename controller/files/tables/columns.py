"""CSV as people and instruments save it: any usual separator, title rows, and units in headings."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.text import quantities
from controller.files.text.number_rows import is_comment
from controller.files.text.quantities import BARE, Units, may_be_thousands
from controller.files.text.spelling import listed, plain, shown, squash
from synth.types import Floats, Ints

_SEPARATORS = ",;\t| "
_TITLE_ROWS = 200
_TITLE_CHARACTERS = 4 * limits.CSV_LINE_CHARACTERS
_UNIT_NAMES = {
    *quantities.DEGREES,
    *quantities.HERTZ,
    *quantities.METRES,
    *quantities.WAVELENGTHS,
    *quantities.VOLTS,
    *("db", "dbi", "dbm", "lin", "linear"),
}
# How headings with spaces in them are told apart: by quotes, by wider gaps, or by the unit that ends each.
_SPACED_HEADINGS = (
    r'"[^"]*+"|[^\s"]++',
    r"\S++(?: \S++)*+",
    r"[^\s(\[][^(\[]*+(?:\s*+[(\[][^()\[\]]*+[)\]])*+",
    r"(?i)\S++(?: (?:deg|degrees|rad|db[im]?|[kmg]?hz|mm|cm)\b)?",
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")
_DECIMAL = re.compile(r"[+-]?[0-9]*+([.,])[0-9]++(?![.,])")


class NoHeadings(InputError):
    """The text has no row with the wanted headings, so it may be another kind of file."""


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str = ""  # from the heading, in lower case


@dataclass(frozen=True)
class Sheet:
    """The rows under a file's headings. Each has a cell for every heading."""

    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]  # where each row is in the file
    has_headings: bool = True  # False if the reader's default headings stand in

    def error(self, row: int, column: Column, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}, column {shown(column.heading)}: {problem}")

    def find(self, *names: str) -> Column | None:
        """Return the column with the earliest of these names that there is. Give names without a unit."""
        for name in names:
            found = columns_named(self.headings, name)
            if len(found) > 1:
                both = listed(column.heading for column in found)
                raise InputError(f"{self.path}: the columns {both} all give the {name}. Keep one.")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        if found := self.find(*names):
            return found
        raise InputError(f"{self.path}: no column is headed {names[0]}. Add it.")

    def texts(self, column: Column) -> list[str]:
        return [row[column.index] for row in self.rows]

    def numbers(self, column: Column, units: Units = BARE) -> Floats:
        """Return finite numbers in the base unit of `units`. A unit may stand in the heading or the cells."""
        if column.unit not in units and column.unit:
            problem = f"column {shown(column.heading)} is in {shown(column.unit)}, which is the wrong unit."
            raise InputError(f"{self.path}: {problem} {quantities.unit_remedy(units)}")
        if column.unit:
            units = {**units, "": units[column.unit]}
        is_bare = units.get("") == 1

        def parse(cell: str) -> float:
            if is_bare and _PLAIN_NUMBER.fullmatch(cell):
                return float(cell)
            return quantities.parse_number(cell, units)

        return np.array(self._parsed(column, parse))

    def integers(self, column: Column) -> Ints:
        def parse(cell: str) -> int:
            return int(cell) if len(cell) < 10 and cell.isdecimal() else quantities.parse_integer(cell)

        return np.array([max(-(2**62), min(value, 2**62)) for value in self._parsed(column, parse)], np.int64)

    def _parsed(self, column: Column, parse: Callable[[str], float]) -> list[float]:
        values = []
        for row, cell in enumerate(self._with_decimal_points(column)):
            try:
                if not cell:
                    raise InputError("the cell is empty. Fill it in, or remove the row.")
                values.append(parse(cell))
            except InputError as error:
                raise self.error(row, column, str(error)) from None
        return values

    def _with_decimal_points(self, column: Column) -> list[str]:
        cells = [plain(cell) for cell in self.texts(column)]
        if self._mixes_marks:
            marked = [(row, m[1]) for row, cell in enumerate(cells) if (m := _DECIMAL.match(cell))]
            certain = {mark for row, mark in marked if not may_be_thousands(cells[row])}
            for row, mark in marked:
                if mark not in certain:
                    raise self.error(
                        row,
                        column,
                        f"the file has both decimal points and decimal commas, so {shown(cells[row])} may "
                        "be in thousands. Use one decimal mark throughout, and no thousands separator.",
                    )
        return [cell if "." in cell or cell.count(",") != 1 else cell.replace(",", ".") for cell in cells]

    @cached_property
    def _mixes_marks(self) -> bool:
        def uses(mark: str) -> bool:
            cells = itertools.chain.from_iterable(self.rows)
            return any(mark in cell and _DECIMAL.fullmatch(plain(cell)) for cell in cells)

        return uses(",") and uses(".")


def parse_sheet(
    text: str,
    path: Path,
    *wanted: str | Sequence[str],
    default_headings: Sequence[str] = (),
    most_rows: int = limits.CSV_ROWS,
) -> Sheet:
    """Return the rows under the first line that has all the wanted headings.

    Each wanted heading is a name without its unit, or several names for the same thing. A file of
    numbers alone gets as many of `default_headings` as it has columns.
    """
    _check_size(text, path)
    groups = [(names,) if isinstance(names, str) else tuple(names) for names in wanted]
    top = top_lines(text)
    missing = groups
    spellings = {squash(name) for names in groups for name in names}
    likely = [index for index, line in enumerate(map(squash, top)) if any(s in line for s in spellings)]
    doubtful = None
    for index, separator in itertools.product(likely, _SEPARATORS):
        below = _first_row(top[index + 1 :], separator)
        cells = _headings(top[index].lstrip("#!%/"), separator, len(below))
        found = [[column for name in names for column in columns_named(cells, name)] for names in groups]
        if not all(found):
            absent = [names for names, columns in zip(groups, found, strict=True) if not columns]
            missing = min(missing, absent, key=len)
        elif _heads_values(cells, found[0][0], below):
            return _sheet(text, path, cells, separator, index + 1, most_rows)
        elif len(groups) > 1 or (separator != " " and len(cells) > 1):  # or it is a word in a title
            doubtful = doubtful or (cells, separator, index + 1)
    if doubtful:
        return _sheet(text, path, *doubtful, most_rows)
    if default_headings and len(missing) == len(groups):
        first = next((line for line in top if line.strip() and not is_comment(line)), "")
        for separator in ";\t,| ":
            cells = _split_line(first, separator)
            if len(groups) <= len(cells) <= len(default_headings) and all(map(_is_quantity, cells)):
                headings = list(default_headings[: len(cells)])
                return _sheet(text, path, headings, separator, 0, min(most_rows, limits.CUT_ROWS))
    raise NoHeadings(
        f"{path}: no column is headed {' or '.join(names[0] for names in missing)}. "
        f"Put a row of headings above the values, with: {', '.join(names[0] for names in groups)}."
    )


def top_lines(text: str) -> list[str]:
    """Return the lines among which the headings must be."""
    lines = text[:_TITLE_CHARACTERS].split("\n", _TITLE_ROWS)
    return lines[:-1] if len(lines) > _TITLE_ROWS or len(text) > _TITLE_CHARACTERS else lines


def _first_row(lines: list[str], separator: str) -> list[str]:
    rows = (_split_line(line, separator) for line in lines if not is_comment(line))
    return next((cells for cells in rows if any(cells)), [])


def _headings(line: str, separator: str, width: int) -> list[str]:
    """Split a line of headings. They may hold spaces, so the row below says how many there are."""
    cells = _split_line(line, separator)
    if separator != " ":
        return cells
    ways = [cells, *([cell.strip(' "') for cell in re.findall(way, line)] for way in _SPACED_HEADINGS)]
    return next((way for way in ways[line.count('"') > 1 :] if len(way) == width), cells)


def _heads_values(headings: list[str], column: Column, below: list[str]) -> bool:
    """Tell a row of headings from a title or a setting that has the same word, as in `Azimuth step: 5`."""
    if column.index >= len(below) or any(heading.endswith(":") for heading in headings[:-1]):
        return False
    return _is_quantity(below[column.index]) or _are_units(below)


def _are_units(cells: list[str]) -> bool:
    return all(cell.strip("()[]-").casefold() in _UNIT_NAMES for cell in cells)


def _too_many_rows(path: Path, most_rows: int) -> InputError:
    return InputError(
        f"{path} has more than the limit of {most_rows:,} rows for this kind of file. "
        "Check that it is the right file, or make it shorter."
    )


def _check_size(text: str, path: Path) -> None:
    if text.count("\n") > limits.CSV_ROWS + _TITLE_ROWS:
        raise _too_many_rows(path, limits.CSV_ROWS)
    if long_line := re.search(rf"^.{{{limits.CSV_LINE_CHARACTERS + 1}}}", text, re.MULTILINE):
        number = text.count("\n", 0, long_line.start()) + 1
        problem = f"it is longer than the limit of {limits.CSV_LINE_CHARACTERS:,} characters."
        raise InputError(f"{path}, line {number}: {problem} Check that the file is CSV.")


def _sheet(
    text: str, path: Path, headings: list[str], separator: str, skipped_lines: int, most_rows: int
) -> Sheet:
    if len(headings) * text.count("\n") > limits.CSV_CELLS:
        raise InputError(
            f"{path} has more than the limit of {limits.CSV_CELLS:,} cells. Remove some columns."
        )
    rows: list[list[str]] = []
    lines = []
    repeated = list(headings)
    for line, cells in _records(text, path, separator, skipped_lines):
        if not any(cells) or cells == repeated:
            continue
        if any(cells[len(headings) :]):
            raise InputError(
                f"{path}, line {line}: there are {len(cells)} cells under {len(headings)} headings. "
                "If numbers have decimal commas, separate the cells with semicolons."
            )
        cells = cells[: len(headings)] + [""] * (len(headings) - len(cells))
        if not rows and _are_units(cells):
            units = [cell.strip("()[]-") for cell in cells]
            headings = [
                f"{name} [{unit}]" if unit else name for name, unit in zip(headings, units, strict=True)
            ]
            continue
        if len(rows) == most_rows:
            raise _too_many_rows(path, most_rows)
        rows.append(cells)
        lines.append(line)
    if not rows:
        raise InputError(f"{path} has headings but no values. Add the rows.")
    return Sheet(path, headings, rows, lines, has_headings=skipped_lines > 0)


def _records(text: str, path: Path, separator: str, skipped_lines: int) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = itertools.islice(io.StringIO(text), skipped_lines, None)
    # An odd quote in a comment must not swallow the rows after it.
    lines = ("\n" if is_comment(line) else line for line in lines)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = skipped_lines + 1
    try:
        for cells in reader:
            if any(cell.count("\n") and cell.count(separator) > 1 for cell in cells):
                raise csv.Error
            yield line, [cell.strip() for cell in cells]
            line = skipped_lines + reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a cell runs on too far. Check its quotes.") from None


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s(\[]+(?:\s*+[(\[][^()\[\]]*+[)\]])?", line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_quantity(cell: str) -> bool:
    try:
        quantities.split_quantity(cell.replace(",", "."))
    except InputError:
        return False
    return True


def columns_named(headings: Sequence[str], name: str) -> list[Column]:
    """Find `phase` in `Phase`, `phase_deg`, `Phase (°)`, `phase / deg` or `Phase in degrees`."""
    name = squash(name)
    found = []
    for index, heading in enumerate(headings):
        spelt = squash(heading)
        if not spelt.startswith(name):
            continue
        tail, units = spelt[len(name) :], list[str]()
        # A row of units under the headings may repeat a unit that a heading has.
        while (match := _BRACKETED.search(tail)) and (not units or match[1].rstrip(".") in _UNIT_NAMES):
            tail, units = tail[: match.start()], [match[1].rstrip("."), *units]
        tail = tail.strip("/,:#.*")
        suffix = tail if tail in _UNIT_NAMES else tail.removeprefix("in")
        if suffix in _UNIT_NAMES:
            found.append(Column(index, heading, _one_unit([suffix, *units])))
    return found


def _one_unit(units: list[str]) -> str:
    """Return the heading's unit; for several that disagree, a name that no reader will take."""
    sizes = {**quantities.METRES, **quantities.DEGREES}
    by_kind = {(unit in quantities.DEGREES, sizes.get(unit, unit)): unit for unit in units if unit}
    return " and ".join(by_kind.values())
