"""Which line of a table file holds the headings, and what separates its cells."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.headings import UNIT_NAMES, columns_named
from controller.files.text import quantities
from controller.files.text.number_rows import is_comment
from controller.files.text.spelling import squash

_SEPARATORS = ",;\t| "
TITLE_ROWS = 200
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


class _Fit(IntEnum):
    NONE = 0
    BUT_FOR_A_CELL = 1  # of the first row, which is broken
    WHOLE = 2


Names = tuple[str, ...]  # for one column


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    separator: str  # of the rows, which need not be that of the headings
    heading_line: int = 0  # 0 if the reader's default headings stand in
    key: int = 0  # a column that has a number in every row
    fit: _Fit = _Fit.NONE


def top_lines(text: str) -> list[str]:
    """Return the lines among which the headings must be."""
    lines = text[:_TITLE_CHARACTERS].split("\n", TITLE_ROWS)
    return lines[:-1] if len(lines) > TITLE_ROWS or len(text) > _TITLE_CHARACTERS else lines


def heading_candidates(top: list[str], groups: list[Names]) -> tuple[list[Layout], list[Names]]:
    """Return each reading of a line that has all the wanted headings, and the fewest that another lacks."""
    candidates, missing = [], groups
    spellings = {squash(name) for names in groups for name in names}
    for index, line in enumerate(top):
        if line in top[:index] or not any(spelling in squash(line) for spelling in spellings):
            continue
        for layout, below in _layouts(top, index):
            found = [
                [column.index for name in names for column in columns_named(layout.headings, name)]
                for names in groups
            ]
            if absent := [names for names, columns in zip(groups, found, strict=True) if not columns]:
                missing = min(missing, absent, key=len)
                continue
            layout = replace(layout, key=found[0][0])
            candidates.append(replace(layout, fit=_fit(top, layout, [it[0] for it in found], below)))
    return candidates, missing


def rank(top: list[str], layout: Layout) -> tuple[bool, int, bool, int]:
    """Prefer a line above all rows; then the better fit, no comment, and the comment nearest the rows."""
    *above, line = top[: layout.heading_line]
    is_among_rows = any(_is_row(_split_line(it, layout.separator), layout) for it in above)
    return is_among_rows, -layout.fit, is_comment(line), -len(above) * is_comment(line)


def _layouts(top: list[str], index: int) -> Iterator[tuple[Layout, list[list[str]]]]:
    """Yield each way to split a line into headings, with the first rows under it."""
    line = top[index].lstrip(_COMMENT_MARKS)
    below_lines = [text for text in top[index + 1 :] if text not in top[: index + 1]]
    rows = {separator: first_rows(below_lines, separator) for separator in _SEPARATORS}
    widths = {separator: len(below[0]) if below else 0 for separator, below in rows.items()}
    for separator, below in rows.items():
        yield Layout(_headings(line, separator, widths[separator]), separator, index + 1), below
    # Headings that were typed above a program's numbers may have a separator of their own.
    for typed, separator in itertools.permutations(_SEPARATORS, 2):
        headings = _headings(line, typed, widths[separator])
        is_other = widths[typed] != len(headings) == widths[separator] > 1
        if is_other and all(map(is_quantity, rows[separator][0])):
            yield Layout(headings, separator, index + 1), rows[separator]


def first_rows(lines: list[str], separator: str) -> list[list[str]]:
    rows = (_split_line(line, separator) for line in lines if not is_comment(line))
    return list(itertools.islice(filter(any, rows), _SAMPLED_ROWS))


def _headings(line: str, separator: str, width: int) -> list[str]:
    """Split a line of headings. They may hold spaces, so the row below says how many there are."""
    if separator != " ":
        return _split_line(line, separator)
    cells = re.findall(r"[^\s(\[]+(?:\s*+[(\[][^()\[\]]*+[)\]])?", line)
    ways = [cells, *([cell.strip(' "') for cell in re.findall(way, line)] for way in _SPACED_HEADINGS)]
    return next((way for way in ways[line.count('"') > 1 :] if len(way) == width), cells)


def _fit(top: list[str], layout: Layout, wanted: list[int], below: list[list[str]]) -> _Fit:
    """Tell a row of headings from a title or a setting that has the same words, as in `Azimuth step: 5`."""
    headings, (*above, line) = layout.headings, top[: layout.heading_line]
    if not below or layout.key >= len(below[0]) or any(heading.endswith(":") for heading in headings[:-1]):
        return _Fit.NONE
    if is_comment(line) and any(
        _is_row(row, layout) for row in first_rows(above[::-1], layout.separator)[:1]
    ):
        return _Fit.NONE
    if not (is_quantity(below[0][layout.key]) or are_units(below[0])):
        has_row = (
            len(headings) > 1 and _has_width(below[0], layout) and below[1:] and _is_row(below[1], layout)
        )
        return _Fit.BUT_FOR_A_CELL if has_row else _Fit.NONE
    if any(_has_width(row, layout) for row in below):
        return _Fit.WHOLE
    # Rows may leave out their last cells. But between spaces, a heading of two words looks just the same.
    is_plain = not is_comment(line) and (layout.separator != " " or max(wanted) < len(wanted))
    return _Fit.WHOLE if is_plain else _Fit.NONE


def _has_width(cells: list[str], layout: Layout) -> bool:
    return len(trimmed(layout.headings)) <= len(cells) and len(trimmed(cells)) <= len(layout.headings)


def _is_row(cells: list[str], layout: Layout) -> bool:
    if not _has_width(cells, layout) or is_comment(cells[0]):
        return False
    return is_quantity(cells[layout.key]) and 2 * sum(map(is_quantity, cells)) >= len(trimmed(cells))


def bare_layout(top: list[str], default_headings: Sequence[str], fewest: int) -> Layout | None:
    first = next((line for line in top if line.strip() and not is_comment(line)), "")
    for separator in ";\t,| ":
        cells = trimmed(_split_line(first, separator))
        if max(fewest, 2) <= len(cells) <= len(default_headings) and all(map(is_quantity, cells)):
            return Layout(list(default_headings[: len(cells)]), separator)
    return None


def are_units(cells: list[str]) -> bool:
    return all(cell.strip("()[]-").casefold() in UNIT_NAMES for cell in cells)


def spaced(line: str, separator: str) -> str:
    return line.replace("\t", " ").strip() if separator == " " else line


def _split_line(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([spaced(line, separator)], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def is_quantity(cell: str) -> bool:
    try:
        quantities.split_quantity(cell.replace(",", "."))
    except InputError:
        return False
    return True
