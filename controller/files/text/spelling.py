"""Matches names however they are spelt, suggests the nearest, and quotes users' values in messages."""

import re
from collections.abc import Iterable, Mapping, Sequence

from controller.errors import InputError
from controller.printable import printable

_SEPARATORS = re.compile(r"[\s_-]+")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_LONGEST_SHOWN = 60


def plain(text: str) -> str:
    """Return the text with ASCII minus signs, digits and spaces, and no space at its ends."""
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def squash(name: str) -> str:
    """Return what `Flat-Top`, `flat_top` and ` flattop` have in common."""
    return _SEPARATORS.sub("", plain(name)).casefold()


def nearest(name: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the choice that the name most resembles, if any does."""
    import difflib

    typed = squash(name)[:_LONGEST_SHOWN]
    by_spelling = {squash(choice): choice for choice in choices}
    close = difflib.get_close_matches(typed, by_spelling, n=1, cutoff=likeness)
    return by_spelling[close[0]] if close else None


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else all of them."""
    choices = list(choices)
    part = squash(name)
    longer = (
        c for c in choices if len(part) > 2 and (squash(c).startswith(part) or squash(c).endswith(part))
    )
    if match := nearest(name, choices) or next(longer, None):
        return f'Did you mean "{match}"?'
    return f"Use one of: {', '.join(choices)}." if choices else "Remove it."


def matching(typed: str, names: Sequence[str], complaint: str) -> list[str]:
    """Return that one of the names; or else those that it matches as a pattern, with * and ?."""
    from fnmatch import fnmatchcase

    if found := [typed] if typed in names else [name for name in names if fnmatchcase(name, typed)]:
        return found
    is_stem = sum(name.startswith(typed) for name in names) > 1
    remedy = f"For all that start so, give '{printable(typed)}*'." if is_stem else suggest(typed, names)
    raise InputError(f"{complaint} {shown(typed)}. {remedy}")


def shown(value: object) -> str:
    """Return a value as a short piece of a message."""
    if isinstance(value, str):
        return f'"{printable(value[:_LONGEST_SHOWN])}{"..." if len(value) > _LONGEST_SHOWN else ""}"'
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, Mapping):
        return "a table"
    return "null" if value is None else str(value)


def listed(names: Iterable[object], most: int = 6) -> str:
    """Return the first few of some values, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(shown(name) for name in names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
