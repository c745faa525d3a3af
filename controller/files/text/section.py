"""One table of a design file, with checked access to its keys and errors that say where."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from controller.errors import InputError
from controller.files.text.quantities import BARE, Units, parse_integer, parse_number
from controller.files.text.spelling import shown, squash, suggest

T = TypeVar("T")
Name = TypeVar("Name", bound=str)

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Section:
    """The values of a table, under the proper spelling of each key.

    An unknown key is an error, explained by `hint` where that knows better than the nearest name.
    With `keep_unknown`, such keys go to `unknown` instead.
    """

    def __init__(
        self,
        table: object,
        keys: Iterable[str],
        path: Path,
        label: str,
        *,
        hint: Callable[[str, object], str | None] | None = None,
        keep_unknown: bool = False,
    ) -> None:
        self.path, self.label = path, label
        self.values: dict[str, Any] = {}
        self.unknown: dict[str, Any] = {}
        proper = {squash(key): key for key in keys}
        if not isinstance(table, Mapping):
            names = ", ".join(proper.values())
            raise self.error("", f"this is {shown(table)}. Write one table, with keys from: {names}.")
        for typed, value in table.items():
            key = proper.get(squash(typed))
            if key is None and keep_unknown:
                self.unknown[typed] = value
            elif key is None:
                remedy = (hint and hint(typed, value)) or suggest(typed, proper.values())
                raise self.error("", f"unknown key {shown(typed)}. {remedy}")
            elif key in self.values:
                raise self.error(key, "it is given twice, in different spellings. Remove one.")
            else:
                self.values[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def message(self, key: str, problem: str) -> str:
        place = f"{self.label} {key}".strip()
        return f"{self.path}: {place}: {problem}" if place else f"{self.path}: {problem}"

    def error(self, key: str, problem: str) -> InputError:
        return InputError(self.message(key, problem))

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Add the file and the key to an InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from None

    def get(self, key: str, parse: Callable[[Any], T]) -> T | None:
        return self.get_or(key, parse, None)

    def get_or(self, key: str, parse: Callable[[Any], T], default: T) -> T:
        if key not in self.values:
            return default
        with self.at(key):
            return parse(self.values[key])

    def require(self, key: str, parse: Callable[[Any], T], example: str) -> T:
        if key not in self.values:
            raise self.error("", f"{key} is missing. Add it, as in {key} = {example}.")
        with self.at(key):
            return parse(self.values[key])

    def child(self, key: str, table: object, keys: Iterable[str]) -> "Section":
        """Return the table that is the value of one key."""
        return Section(table, keys, self.path, f"{self.label} {key}")

    def forbid(self, keys: Iterable[str], reason: str) -> None:
        """Refuse keys that mean nothing beside the others."""
        for key in keys:
            if key in self.values:
                raise self.error(key, reason)

    def file(self, value: object) -> Path:
        """Return the file that a value names, relative to the design file."""
        name = parse_text(value).strip()
        if not name or not name.isprintable():
            raise InputError(
                f"{shown(value)} is not a file name. Separate folders with /, "
                "since a backslash between double quotes starts an escape."
            )
        try:
            # A design saved on Windows must open elsewhere too.
            return self.path.parent / Path(name.replace("\\", "/")).expanduser()
        except RuntimeError:
            return self.path.parent / name


def parse_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{shown(value)} is not text. Write it between quotes.")
    return value


def parse_flag(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and squash(value) in _TRUTH:
        return _TRUTH[squash(value)]
    raise InputError(f"{shown(value)} is neither true nor false. Write one of those.")


def one_of(choices: Sequence[Name]) -> Callable[[object], Name]:
    def parse(value: object) -> Name:
        typed = value if isinstance(value, str) else shown(value)
        for choice in choices:
            if squash(choice) == squash(typed):
                return choice
        raise InputError(f"{shown(value)} is not known. {suggest(typed, choices)}")

    return parse


def number_in(
    low: float = -math.inf, high: float = math.inf, units: Units = BARE
) -> Callable[[object], float]:
    def parse(value: object) -> float:
        number = parse_number(value, units)
        if not low <= number <= high:
            raise InputError(f"{shown(value)} is out of range. Give a number from {low:g} to {high:g}.")
        return number

    return parse


def integer_in(low: int, high: int) -> Callable[[object], int]:
    def parse(value: object) -> int:
        number = parse_integer(value)
        if not low <= number <= high:
            limit = "over the limit" if number > high else "out of range"
            raise InputError(f"{number} is {limit}. Give a whole number from {low} to {high}.")
        return number

    return parse


def list_of(
    parse_item: Callable[[Any], T], count: int | None = None, per: str = "element"
) -> Callable[[object], tuple[T, ...]]:
    """Return a parser for a list; of `count` items, one `per` something, if that is given."""

    def parse(value: object) -> tuple[T, ...]:
        if not isinstance(value, list | tuple):
            raise InputError(f"{shown(value)} is not a list. Write the values between [ and ].")
        if count is not None and len(value) != count:
            commas = " A decimal comma splits a number in two." if len(value) > 1.5 * count else ""
            raise InputError(f"the list has {len(value)} values. Give {count}, one for each {per}.{commas}")
        items = []
        for number, item in enumerate(value, 1):
            try:
                items.append(parse_item(item))
            except InputError as error:
                raise InputError(f"item {number}: {error}") from None
        return tuple(items)

    return parse
