"""The heading of a column: its name however it is spelt, and the unit in it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from controller.files.text import quantities
from controller.files.text.spelling import nearest, squash

UNIT_NAMES = {
    *quantities.DEGREES,
    *quantities.HERTZ,
    *quantities.METRES,
    *quantities.WAVELENGTHS,
    *quantities.VOLTS,
    *("db", "dbi", "dbm", "lin", "linear"),
}
# Beside one of these words, a name stands for another quantity, as z does in "z tolerance".
QUALIFIERS = {"rot", "rotation", "tol", "tolerance", "err", "error", "std", "sigma", "spread", "step"}

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_TYPO_LIKENESS = 0.8


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str = ""  # from the heading, in lower case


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
        while (match := _BRACKETED.search(tail)) and (not units or match[1].rstrip(".") in UNIT_NAMES):
            tail, units = tail[: match.start()], [match[1].rstrip("."), *units]
        tail = tail.strip("/,:#.*")
        suffix = tail if tail in UNIT_NAMES else tail.removeprefix("in")
        if suffix in UNIT_NAMES:
            found.append(Column(index, heading, _one_unit([suffix, *units])))
    return found


def words_of(text: str) -> set[str]:
    """Return the words of a heading, which may be run together as in PathLoss."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:300]))
    return set(re.findall(r"[a-z]+[0-9]*|°", spaced.lower()))


def resembles(heading: str, names: Sequence[str]) -> bool:
    """Say whether a heading has one of these names among its words, or a misspelling of one."""
    words = words_of(heading)
    return not words & QUALIFIERS and any(
        word in names or (len(word) > 3 and nearest(word, names, _TYPO_LIKENESS)) for word in words
    )


def _one_unit(units: list[str]) -> str:
    """Return the heading's unit; for several that disagree, a name that no reader will take."""
    sizes = {**quantities.METRES, **quantities.DEGREES}
    by_kind = {(unit in quantities.DEGREES, sizes.get(unit, unit)): unit for unit in units if unit}
    return " and ".join(by_kind.values())
