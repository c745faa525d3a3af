"""The rows of a table file, read column by column, with an account of what was used and what was not."""

import itertools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from controller.errors import InputError
from controller.files.tables.headings import Column, columns_named, resembles
from controller.files.tables.titles import StatedUnit, dimension_of
from controller.files.text import quantities
from controller.files.text.quantities import BARE, Units, may_be_thousands
from controller.files.text.spelling import listed, plain, shown
from controller.notices import warn
from synth.types import Floats, Ints

_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")
_DECIMAL = re.compile(r"[+-]?[0-9]*+([.,])[0-9]++(?![.,])")


class Notes(Protocol):
    """Where a reader leaves what the user should know."""

    warnings: list[str]
    understood: list[str]  # a line for each file, on how it was read


@dataclass(frozen=True)
class Sheet:
    """The rows under a file's headings. Each has a cell for every heading."""

    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]  # where each row is in the file
    has_headings: bool = True  # False if the reader's default headings stand in
    stated_units: Sequence[StatedUnit] = ()
    guesses: list[str] = field(default_factory=list)
    used: dict[int, str] = field(default_factory=dict)  # the unit of each column that has been read

    def error(self, row: int, column: Column, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}, column {shown(column.heading)}: {problem}")

    def cell_error(self, row: int, column: Column, problem: str) -> InputError:
        """As `error`, with the cell, as the file has it, for the subject of `problem`."""
        return self.error(row, column, f"{self._quoted(row, column)} {problem}")

    def _quoted(self, row: int, column: Column) -> str:
        return shown(self.rows[row][column.index])

    def guess(self, text: str) -> None:
        if text not in self.guesses:
            self.guesses.append(text)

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

    def optional(self, *names: str) -> Column | None:
        """As `find`, but refuse a column that may have been meant for this one, and would be passed over."""
        if found := self.find(*names):
            return found
        for column in self.unused():
            if resembles(column.heading, names):
                raise InputError(
                    f"{self.path}: the column {shown(column.heading)} may be meant for {names[0]}. "
                    f"If it is, head it {names[0]}. If not, remove it or give it another name."
                )
        return None

    def only(self, rows: Sequence[int]) -> "Sheet":
        """Return some of the rows. What is read from them counts as read from this sheet."""
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def texts(self, column: Column) -> list[str]:
        return [row[column.index] for row in self.rows]

    def use(self, column: Column) -> list[str]:
        """Return a column's cells, for a reader that parses them itself."""
        self.used.setdefault(column.index, "")
        return self.texts(column)

    def unit(self, column: Column, units: Units) -> str:
        """Return the unit that a column's heading, its first cell or a title gives it, if any does."""
        first = plain(next(filter(None, self.texts(column)), "")[:100])
        in_cell = re.sub(r"^.*[0-9][.,]?\s*", "", first).casefold()
        return column.unit or (in_cell if in_cell in units else "") or self._unit_from_titles(column, units)

    def numbers(self, column: Column, units: Units = BARE) -> Floats:
        """Return finite numbers in the base unit of `units`."""
        if column.unit not in units and column.unit:
            problem = f"column {shown(column.heading)} is in {shown(column.unit)}, which is the wrong unit."
            raise InputError(f"{self.path}: {problem} {quantities.unit_remedy(units)}")
        self.used[column.index] = self.unit(column, units)
        if unit := column.unit or self._unit_from_titles(column, units):
            units = {**units, "": units[unit]}
        is_bare = units.get("") == 1

        def parse(cell: str) -> float:
            if is_bare and _PLAIN_NUMBER.fullmatch(cell):
                return float(cell)
            return quantities.parse_number(cell, units)

        return np.array(self._parsed(column, parse))

    def integers(self, column: Column) -> Ints:
        def parse(cell: str) -> int:
            return int(cell) if len(cell) < 10 and cell.isdecimal() else quantities.parse_integer(cell)

        self.used[column.index] = ""
        return np.array([max(-(2**62), min(value, 2**62)) for value in self._parsed(column, parse)], np.int64)

    def unused(self, used: Collection[int] | None = None) -> list[Column]:
        """Return the columns that hold something, and have not been read."""
        used = self.used if used is None else used
        columns = (Column(*entry) for entry in enumerate(self.headings) if entry[0] not in used)
        return [column for column in columns if any(row[column.index] for row in self.rows)]

    def doubts(self, used: Collection[int] | None = None) -> list[str]:
        """Return the guesses, and a sentence for the columns and for each stated unit that were not used."""
        doubts = list(self.guesses)
        if names := [column.heading or column.index + 1 for column in self.unused(used)]:
            subject = f"columns {listed(names, 12)} are" if names[1:] else f"column {listed(names)} is"
            doubts.append(f"the {subject} not used.")
        in_use = {_size(unit) for unit in self.used.values()}
        for stated in self.stated_units:
            if _size(stated.unit) not in in_use:
                doubts.append(
                    f"the unit {shown(stated.unit)} on line {stated.line} is not applied to any column. "
                    "If it should be, put it in the headings."
                )
        return list(dict.fromkeys(doubts))

    def account(self, kind: str, contents: str, notes: Notes | None) -> None:
        """Say how the file was read, and warn of all that was passed over. With no `notes`, only log that."""
        warnings = [f"{self.path}: {doubt}" for doubt in self.doubts()]
        if notes is None:
            for warning in warnings:
                warn(warning)
            return
        by_unit: dict[str, list[str]] = {}
        for index, unit in sorted(self.used.items()):
            by_unit.setdefault(unit, []).append(self.headings[index])
        columns = "; ".join(
            listed(headings) + (f" in {quantities.symbol(unit)}" if unit else "")
            for unit, headings in by_unit.items()
        )
        understood = f"{kind} {self.path.name}: {contents}, from {columns}."
        notes.warnings += [warning for warning in warnings if warning not in notes.warnings]
        notes.understood += [understood] * (understood not in notes.understood)

    def _unit_from_titles(self, column: Column, units: Units) -> str:
        dimension = dimension_of(units)
        stated = [s for s in self.stated_units if dimension and s.dimension == dimension]
        stated = [s for s in stated if s.covers(column.heading, self.headings)]
        stated = [s for s in stated if s.subject] or stated
        for each in stated:
            place = f"{self.path}, line {each.line}: {shown(each.text)}"
            if each.unit not in units:
                problem = f"gives the column {shown(column.heading)} the wrong unit."
                raise InputError(f"{place} {problem} {quantities.unit_remedy(units)}")
            if units[each.unit] != units[stated[0].unit]:
                problem = f"gives the column {shown(column.heading)} another unit than line {stated[0].line}."
                raise InputError(f"{place} {problem} Put the right one in its heading.")
        return stated[0].unit if stated else ""

    def _parsed(self, column: Column, parse: Callable[[str], float]) -> list[float]:
        values = []
        for row, cell in enumerate(self._with_decimal_points(column)):
            try:
                if not cell:
                    raise InputError("the cell is empty. Fill it in, or remove the row.")
                values.append(parse(cell))
            except InputError as error:
                problem = str(error).replace(shown(cell), self._quoted(row, column), 1)
                raise self.error(row, column, problem) from None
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
                        f"the file has both decimal points and decimal commas, so "
                        f"{self._quoted(row, column)} may be in thousands. Use one decimal mark throughout, "
                        "and no thousands separator.",
                    )
        return [cell if "." in cell or cell.count(",") != 1 else cell.replace(",", ".") for cell in cells]

    @cached_property
    def _mixes_marks(self) -> bool:
        def uses(mark: str) -> bool:
            cells = itertools.chain.from_iterable(self.rows)
            return any(mark in cell and _DECIMAL.fullmatch(plain(cell)) for cell in cells)

        return uses(",") and uses(".")


def _size(unit: str) -> tuple[str | None, float | str]:
    """Return what all the names of one unit have in common."""
    sizes = {**quantities.METRES, **quantities.WAVELENGTHS, **quantities.DEGREES}
    return dimension_of([unit]), "wavelengths" if unit in quantities.WAVELENGTHS else sizes.get(unit, unit)
