"""What the titles and comments of a table state: units, as in `# unit: meters`, and a frequency."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from controller.errors import InputError
from controller.files.tables.headings import QUALIFIERS, words_of
from controller.files.text.quantities import DEGREES, HERTZ, METRES, WAVELENGTHS
from controller.files.text.spelling import nearest, plain, shown

# The units of each dimension, with some that no reader takes, so that they are refused and not passed over.
_UNITS = {
    "length": {*METRES, *WAVELENGTHS, "ft", "foot", "feet", "yards", "km", "nm"} - {""},
    "angle": {*DEGREES, "mrad", "grad", "turns", "arcmin"} - {""},
    "level": {"db", "dbi", "dbm", "lin", "linear"},
    "frequency": set(HERTZ),
}
_DIMENSIONS = {unit: dimension for dimension, units in _UNITS.items() for unit in units}
# Words that stand for every column of a dimension.
_COLLECTIVES = {
    "length": {
        "length",
        "pos",
        "position",
        "coord",
        "coordinate",
        "dimension",
        "location",
        "distance",
        "xy",
        "xyz",
    },
    "angle": {"angle"},
    "level": {"level"},
    "frequency": {"frequency", "frequencie"},
}
_FILLERS = {"all", "are", "is", "the", "given", "value", "number", "data", "unit", "of", "in", "model"}
_UNIT = r"(?P<unit>[^\W\d_]++|°)"
_STATEMENT = re.compile(
    rf"(?:(?P<declared>\bunits?\b[\s:=,;|\"]*+(?:(?:of|are|is|in)\s++(?=\w))*)|\bin\s++(?!units?\b)"
    rf"|[(\[:=]\s*+|^\W*+(?=\w+\W*$)){_UNIT}(?![\w/-]|\s*+[:=])",
    re.IGNORECASE,
)
_FREQUENCY = re.compile(
    r"\b(?:f|freq|frequency)\b[\s.:=,;|\"]*+(?:[(\[](?P<before>[kmg]?hz)[)\]][\s:=,;|\"]*+)?"
    r"(?P<number>[0-9][0-9.,]*(?:e[+-]?[0-9]+)?)(?<!,)[\s,;|\"]*+(?P<after>[kmg]?hz)?",
    re.IGNORECASE,
)
_LONGEST_TITLE = 300


@dataclass(frozen=True)
class Title:
    """A line that is neither the headings nor a row."""

    line: int
    text: str
    rows_above: int = 0
    is_stray: bool = False  # under the headings, and neither a comment nor a repeat of a line above them


@dataclass(frozen=True)
class StatedUnit:
    line: int
    text: str  # of the whole line
    subject: frozenset[str]  # the words that say what has the unit; none means everything
    unit: str

    @property
    def dimension(self) -> str | None:
        return dimension_of([self.unit])

    def covers(self, heading: str, headings: Sequence[str]) -> bool:
        """Say whether this is meant for one of a table's columns: by its name, or as one of them all."""
        collectives = _COLLECTIVES.get(self.dimension or "", set())

        def is_named(heading: str) -> bool:
            words = _singular(words_of(heading)) - _DIMENSIONS.keys()
            return bool(self.subject & (words - collectives or words))

        if self.subject & QUALIFIERS:
            return False
        if any(map(is_named, headings)):
            return is_named(heading)
        return not self.subject or bool(self.subject & collectives)


def dimension_of(units: Iterable[str]) -> str | None:
    """Return what these units measure. A misspelt unit counts as the one that it resembles."""
    for unit in filter(None, units):
        if known := unit if unit in _DIMENSIONS else len(unit) > 3 and nearest(unit, _DIMENSIONS, 0.8):
            return _DIMENSIONS[known]
    return None


def stated_units(titles: Sequence[Title]) -> list[StatedUnit]:
    """Return the units that the titles state. A title that is repeated counts once."""
    first_lines = {title.text: title.line for title in reversed(titles)}
    distinct = sorted((line, text) for text, line in first_lines.items())
    return [stated for line, text in distinct for stated in _units_in(line, text)]


def block_frequencies(path: Path, titles: Sequence[Title], rows: int, has_column: bool) -> list[str]:
    """Return each row's frequency, if titles part the rows into blocks at several frequencies.

    Any other text among the rows is refused, since the rows after it may mean something else.
    """
    starts = {title.rows_above: stated for title in titles if (stated := _frequency_in(title.text))}
    starts.pop(rows, None)
    has_blocks = 0 in starts and len(set(starts.values())) > 1
    for title in titles:
        if title.is_stray and not (has_blocks and title.rows_above in starts):
            raise InputError(
                f"{path}, line {title.line}: {shown(title.text)} is no row of the table. If the file holds "
                "several tables, keep one. If the line is a note, start it with #."
            )
    if has_column or not has_blocks:
        return []
    blocks = itertools.pairwise([*starts, rows])
    return [starts[first] for first, end in blocks for _ in range(first, end)]


def _units_in(line: int, text: str) -> Iterator[StatedUnit]:
    title, start = _FREQUENCY.sub("", plain(text[:_LONGEST_TITLE])), 0
    for match in _STATEMENT.finditer(title):
        unit = match["unit"].casefold()
        # An unknown word counts only where the line says no more than that it is the unit.
        is_declared = match["declared"] and re.fullmatch(r"(?i)\W*units?\s*[:=]\s*\w+\W*", title)
        is_preposition = unit == "in" and re.match(r"\s+\w", title[match.end() :])
        if (unit in _DIMENSIONS and not is_preposition) or is_declared:
            subject = _singular(words_of(title[start : match.start()])) - _FILLERS
            yield StatedUnit(line, text, frozenset(subject), unit)
            start = match.end()


def starts_with_frequency(line: str) -> bool:
    return _FREQUENCY.match(line[:_LONGEST_TITLE]) is not None


def _frequency_in(text: str) -> str | None:
    """Return the frequency in a title such as `Frequency : 300 MHz`, as a cell would hold it."""
    match = _FREQUENCY.search(plain(text[:_LONGEST_TITLE]))
    return match and f"{match['number']} {match['before'] or match['after'] or ''}".strip()


def _singular(words: set[str]) -> set[str]:
    return {word.removesuffix("s") if len(word) > 3 else word for word in words}
