"""Cells of the CSV files that beamctl writes, in which a name stays text."""

import re
from collections.abc import Iterable


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run this cell."""
    is_number = re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", text)
    return text.lstrip().startswith(("=", "+", "-", "@")) and not is_number


def text_cell(text: str) -> str:
    """Return the text with the mark that keeps a spreadsheet from running it, if it needs one."""
    return "'" + text if is_formula(text) else text


def csv_line(cells: Iterable[str]) -> str:
    """Join cells. Python's writer leaves a lone CR bare in some versions, and output must not vary."""
    return ",".join(_csv_cell(cell) for cell in cells) + "\n"


def _csv_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
