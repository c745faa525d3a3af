"""CSV as people and instruments save it: any usual separator, titles, comments, and several blocks."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.headings import UNIT_NAMES, columns_named
from controller.files.tables.sheet import Sheet
from controller.files.tables.titles import Title, block_frequencies, stated_units
from controller.files.text import quantities
from controller.files.text.number_rows import is_comment
from controller.files.text.spelling import squash

FREQUENCY_HEADINGS = ("frequency", "freq", "f")

_SEPARATORS = ",;\t| "
_TITLE_ROWS = 200
_TITLE_CHARACTERS = 4 * limits.CSV_LINE_CHARACTERS
_SAMPLED_ROWS = 20
_COMMENT_MARKS = "#!%/* "
# How headings with spaces in them are told apart: by quotes, by wider gaps, or by the unit that ends each.
_SPACED_HEADINGS = (
    r'"[^"]*+"|[^\s"]++',
    r"\S++(?: \S++)*+",
    r"[^\s(\[][^(\[]*+(?:\s*+[(\[][^()\[\]]*+[)\]])*+",
    r"(?i)\S++(?: (?:deg|degrees|rad|db[im]?|[kmg]?hz|mm|cm)\b)?",
)


class NoHeadings(InputError):
    """The text has no row with the wanted headings, so it may be another kind of file."""


@dataclass(frozen=True)
class _Layout:
    headings: list[str]
    separator: str  # of the rows, which need not be that of the headings
    heading_line: int = 0  # 0 if the reader's default headings stand in
    key: int = 0  # a column that has a number in every row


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
    misfits: list[_Layout] = []
    comments = [index for index in likely if is_comment(top[index])]
    for index in [*sorted({*likely} - {*comments}), *reversed(comments)]:  # a comment nearer the rows first
        for layout, below in _layouts(top, index):
            found = [
                [c.index for name in names for c in columns_named(layout.headings, name)] for names in groups
            ]
            if not all(found):
                absent = [names for names, columns in zip(groups, found, strict=True) if not columns]
                missing = min(missing, absent, key=len)
                continue
            layout = replace(layout, key=found[0][0])
            if _fits(layout, [columns[0] for columns in found], below, index in comments):
                return _sheet(text, path, layout, most_rows)
            if len(groups) > 1 or (layout.separator != " " and len(layout.headings) > 1):  # or it is a title
                misfits.append(layout)
    if bare := _bare_layout(top, default_headings, len(groups)):
        sheet = _sheet(text, path, bare, min(most_rows, limits.CUT_ROWS))
        if len(missing) < len(groups) or misfits:
            taken = ", ".join(bare.headings)
            sheet.guess(f"no line above the rows fits them as headings, so the columns are taken as {taken}.")
        return sheet
    if misfits:
        return _sheet_of_misfit(text, path, misfits[0], most_rows)
    raise NoHeadings(
        f"{path}: no column is headed {' or '.join(names[0] for names in missing)}. "
        f"Put a row of headings above the values, with: {', '.join(names[0] for names in groups)}."
    )


def top_lines(text: str) -> list[str]:
    """Return the lines among which the headings must be."""
    lines = text[:_TITLE_CHARACTERS].split("\n", _TITLE_ROWS)
    return lines[:-1] if len(lines) > _TITLE_ROWS or len(text) > _TITLE_CHARACTERS else lines


def _layouts(top: list[str], index: int) -> Iterator[tuple[_Layout, list[list[str]]]]:
    """Yield each way to split a line into headings, with the first rows under it."""
    line = top[index].lstrip(_COMMENT_MARKS)
    rows = {separator: _first_rows(top[index + 1 :], separator) for separator in _SEPARATORS}
    widths = {separator: len(below[0]) if below else 0 for separator, below in rows.items()}
    for separator, below in rows.items():
        yield _Layout(_headings(line, separator, widths[separator]), separator, index + 1), below
    # Headings that were typed above a program's numbers may have a separator of their own.
    for typed, separator in itertools.permutations(_SEPARATORS, 2):
        headings = _headings(line, typed, widths[separator])
        if len(headings) == widths[separator] > 1 and all(map(_is_quantity, rows[separator][0])):
            yield _Layout(headings, separator, index + 1), rows[separator]


def _first_rows(lines: list[str], separator: str) -> list[list[str]]:
    rows = (_split_line(line, separator) for line in lines if not is_comment(line))
    return list(itertools.islice(filter(any, rows), _SAMPLED_ROWS))


def _headings(line: str, separator: str, width: int) -> list[str]:
    """Split a line of headings. They may hold spaces, so the row below says how many there are."""
    if separator != " ":
        return _split_line(line, separator)
    cells = re.findall(r"[^\s(\[]+(?:\s*+[(\[][^()\[\]]*+[)\]])?", line)
    ways = [cells, *([cell.strip(' "') for cell in re.findall(way, line)] for way in _SPACED_HEADINGS)]
    return next((way for way in ways[line.count('"') > 1 :] if len(way) == width), cells)


def _fits(layout: _Layout, wanted: list[int], below: list[list[str]], is_in_comment: bool) -> bool:
    """Tell a row of headings from a title or a setting that has the same words, as in `Azimuth step: 5`."""
    headings = layout.headings
    if not below or layout.key >= len(below[0]) or any(heading.endswith(":") for heading in headings[:-1]):
        return False
    if not (_is_quantity(below[0][layout.key]) or _are_units(below[0])):
        return False
    if any(len(_trimmed(headings)) <= len(row) and len(_trimmed(row)) <= len(headings) for row in below):
        return True
    # Rows may leave out their last cells. But between spaces, a heading of two words looks just the same.
    return not is_in_comment and (layout.separator != " " or max(wanted) < len(wanted))


def _bare_layout(top: list[str], default_headings: Sequence[str], fewest: int) -> _Layout | None:
    first = next((line for line in top if line.strip() and not is_comment(line)), "")
    for separator in ";\t,| ":
        cells = _trimmed(_split_line(first, separator))
        if fewest <= len(cells) <= len(default_headings) and all(map(_is_quantity, cells)):
            return _Layout(list(default_headings[: len(cells)]), separator)
    return None


def _sheet_of_misfit(text: str, path: Path, layout: _Layout, most_rows: int) -> Sheet:
    """Refuse headings that have another width than all their rows. If not, a cell is at fault."""
    widths = [len(row) for row in _first_rows(top_lines(text)[layout.heading_line :], layout.separator)]
    if widths and max(widths) < len(_trimmed(layout.headings)):
        raise InputError(
            f"{path}, line {layout.heading_line}: its {len(layout.headings)} headings don't fit the rows, "
            f"which have {max(widths)} cells. Give each column one heading, with commas between all cells."
        )
    return _sheet(text, path, layout, most_rows)


def _are_units(cells: list[str]) -> bool:
    return all(cell.strip("()[]-").casefold() in UNIT_NAMES for cell in cells)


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


def _sheet(text: str, path: Path, layout: _Layout, most_rows: int) -> Sheet:
    headings, width = layout.headings, len(layout.headings)
    if width * text.count("\n") > limits.CSV_CELLS:
        raise InputError(
            f"{path} has more than the limit of {limits.CSV_CELLS:,} cells. Remove some columns."
        )
    above = top_lines(text)[: layout.heading_line]
    titles = [Title(number, line.strip()) for number, line in enumerate(above[:-1], 1)]
    repeatable = {_letters(line) for line in above}  # as at the top of each page or block
    rows: list[list[str]] = []
    lines: list[int] = []
    for number, line, cells in _records(text, path, layout.separator, layout.heading_line):
        if not _starts_as_number(cells, layout.key):
            if not line or (above and _letters(line) == _letters(above[-1])):
                continue
            if cells and _are_units(cells) and (not rows or not any(cells)):
                units = [cell.strip("()[]-") for cell in cells] + [""] * width
                headings = [f"{h} [{unit}]" if unit else h for h, unit in zip(headings, units, strict=False)]
                repeatable.add(_letters(line))
                continue
            if not cells or _is_title(cells, width):
                titles.append(
                    Title(number, line, len(rows), bool(cells) and _letters(line) not in repeatable)
                )
                continue
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: there are {len(cells)} cells under {width} headings. "
                "If numbers have decimal commas, separate the cells with semicolons."
            )
        if len(rows) == most_rows:
            raise _too_many_rows(path, most_rows)
        rows.append(cells[:width] + [""] * (width - len(cells)))
        lines.append(number)
    has_frequency = any(columns_named(headings, name) for name in FREQUENCY_HEADINGS)
    if frequencies := block_frequencies(path, titles, len(rows), has_frequency):
        headings = [*headings, FREQUENCY_HEADINGS[0]]
        rows = [[*row, frequency] for row, frequency in zip(rows, frequencies, strict=True)]
    if not rows:
        raise InputError(f"{path} has headings but no values. Add the rows.")
    return Sheet(path, headings, rows, lines, layout.heading_line > 0, stated_units(titles))


def _starts_as_number(cells: list[str], key: int) -> bool:
    """Pass most rows quickly."""
    return key < len(cells) and cells[key].lstrip("+-")[:1].isdigit()


def _is_title(cells: list[str], width: int) -> bool:
    """Tell a line of text from a row with a broken cell, which still has its other numbers."""
    is_setting = any(cell.endswith((":", "=")) for cell in cells[:2]) or len(_trimmed(cells)) != width
    return not any(map(_is_quantity, cells)) or (cells[0][:1].isalpha() and is_setting)


def _letters(line: str) -> str:
    return re.sub(r"[\W_]", "", line).casefold()


def _records(
    text: str, path: Path, separator: str, skipped_lines: int
) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the number, the text and the cells of each line. A comment has no cells."""
    source = text.split("\n")[skipped_lines:]
    # An odd quote in a comment must not swallow the rows after it.
    lines = ("\n" if is_comment(line) else _spaced(line, separator) + "\n" for line in source)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    index = 0
    try:
        for cells in reader:
            if any(cell.count("\n") and cell.count(separator) > 1 for cell in cells):
                raise csv.Error
            yield skipped_lines + index + 1, source[index].strip(), [cell.strip() for cell in cells]
            index = reader.line_num
    except csv.Error:
        number = skipped_lines + index + 1
        raise InputError(f"{path}, line {number}: a cell runs on too far. Check its quotes.") from None


def _spaced(line: str, separator: str) -> str:
    return line.replace("\t", " ").strip() if separator == " " else line


def _split_line(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([_spaced(line, separator)], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _is_quantity(cell: str) -> bool:
    try:
        quantities.split_quantity(cell.replace(",", "."))
    except InputError:
        return False
    return True
