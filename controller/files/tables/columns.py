"""CSV as people and instruments save it: any usual separator, titles, comments, and several blocks."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.headings import columns_named
from controller.files.tables.layout import (
    TITLE_ROWS,
    Layout,
    Names,
    are_units,
    bare_layout,
    first_rows,
    heading_candidates,
    is_quantity,
    rank,
    spaced,
    top_lines,
    trimmed,
)
from controller.files.tables.sheet import Sheet
from controller.files.tables.titles import Title, block_frequencies, starts_with_frequency, stated_units
from controller.files.text.number_rows import is_comment

FREQUENCY_HEADINGS = ("frequency", "freq", "f")


class NoHeadings(InputError):
    """The text has no row with the wanted headings, so it may be another kind of file."""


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
    if not text.strip():
        raise InputError(f"{path} is empty. Save it again, with headings and rows.")
    _check_size(text, path)
    groups: list[Names] = [(names,) if isinstance(names, str) else tuple(names) for names in wanted]
    top = top_lines(text)
    candidates, missing = heading_candidates(top, groups)
    ranked = sorted((layout for layout in candidates if layout.fit), key=lambda layout: rank(top, layout))
    if ranked:
        return _sheet(text, path, ranked[0], most_rows)
    # A line with one wanted word in it is more likely a title than headings that don't fit.
    misfits = [it for it in candidates if len(groups) > 1 or (it.separator != " " and len(it.headings) > 1)]
    if bare := bare_layout(top, default_headings, len(groups)):
        sheet = _sheet(text, path, bare, min(most_rows, limits.CUT_ROWS))
        if len(missing) < len(groups) or misfits:
            taken = ", ".join(bare.headings)
            sheet.guess(f"no line above the rows fits them as headings, so the columns are taken as {taken}.")
        return sheet
    if misfits:
        return _sheet_of_misfit(text, path, min(misfits, key=lambda it: rank(top, it)), most_rows)
    raise NoHeadings(
        f"{path}: no column is headed {' or '.join(names[0] for names in missing)}. "
        f"Put a row of headings above the values, with: {', '.join(names[0] for names in groups)}."
    )


def _sheet_of_misfit(text: str, path: Path, layout: Layout, most_rows: int) -> Sheet:
    """Refuse headings that have another width than all their rows. If not, a cell is at fault."""
    widths = [len(row) for row in first_rows(top_lines(text)[layout.heading_line :], layout.separator)]
    if widths and max(widths) < len(trimmed(layout.headings)):
        raise InputError(
            f"{path}, line {layout.heading_line}: its {len(layout.headings)} headings don't fit the rows, "
            f"which have {max(widths)} cells. Give each column one heading, with commas between all cells."
        )
    return _sheet(text, path, layout, most_rows)


def _too_many_rows(path: Path, most_rows: int) -> InputError:
    return InputError(
        f"{path} has more than the limit of {most_rows:,} rows for this kind of file. "
        "Check that it is the right file, or make it shorter."
    )


def _check_size(text: str, path: Path) -> None:
    if text.count("\n") > limits.CSV_ROWS + TITLE_ROWS:
        raise _too_many_rows(path, limits.CSV_ROWS)
    if long_line := re.search(rf"^.{{{limits.CSV_LINE_CHARACTERS + 1}}}", text, re.MULTILINE):
        number = text.count("\n", 0, long_line.start()) + 1
        problem = f"it is longer than the limit of {limits.CSV_LINE_CHARACTERS:,} characters."
        raise InputError(f"{path}, line {number}: {problem} Check that the file is CSV.")


def _sheet(text: str, path: Path, layout: Layout, most_rows: int) -> Sheet:
    headings, width = layout.headings, len(layout.headings)
    if width * text.count("\n") > limits.CSV_CELLS:
        raise InputError(
            f"{path} has more than the limit of {limits.CSV_CELLS:,} cells. Remove some columns."
        )
    above = top_lines(text)[: layout.heading_line]
    titles = [Title(number, line.strip()) for number, line in enumerate(above[:-1], 1)]
    repeatable = {_letters(line) for line in above}  # as at the top of each page or block
    worded = {title.text for title in titles if title.text[:1].isalpha()}
    has_blocks = any(map(starts_with_frequency, worded))
    rows: list[list[str]] = []
    lines: list[int] = []
    for number, line, cells in _records(text, path, layout.separator, layout.heading_line):
        if line in worded or (has_blocks and starts_with_frequency(line)):  # whatever its cells look like
            titles.append(Title(number, line, len(rows)))
            continue
        if not _starts_as_number(cells, layout.key):
            if not line or (above and _letters(line) == _letters(above[-1])):
                continue
            if cells and are_units(cells) and (not rows or not any(cells)):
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
    if not any(map(str.isalpha, text := "".join(cells))) and any(map(str.isdigit, text)):
        return False
    is_setting = any(cell.endswith((":", "=")) for cell in cells[:2]) or len(trimmed(cells)) != width
    return not any(map(is_quantity, cells)) or (cells[0][:1].isalpha() and is_setting)


def _letters(line: str) -> str:
    return re.sub(r"[\W_]", "", line).casefold()


def _records(
    text: str, path: Path, separator: str, skipped_lines: int
) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the number, the text and the cells of each line. A comment has no cells."""
    source = text.split("\n")[skipped_lines:]
    # An odd quote in a comment must not swallow the rows after it.
    lines = ("\n" if is_comment(line) else spaced(line, separator) + "\n" for line in source)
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
