"""Matches names however they are spelt, suggests the nearest, and quotes users' values in messages."""

import re
from collections.abc import Iterable, Mapping

_SEPARATORS = re.compile(r"[\s_\-\u2010-\u2015\u2212\u200b\ufeff]+")
_LONGEST_SHOWN = 60


def squash(name: str) -> str:
    """Return what `Flat-Top`, `flat_top` and ` flattop` have in common."""
    return _SEPARATORS.sub("", name).casefold()


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """Return the choice that the name most resembles, if any does."""
    import difflib

    typed = squash(name)[:_LONGEST_SHOWN]
    by_spelling = {squash(choice): choice for choice in choices}
    close = difflib.get_close_matches(typed, by_spelling, n=1)
    close = close or [known for known in by_spelling if len(typed) > 2 and typed in known]
    return by_spelling[close[0]] if close else None


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else all of them."""
    choices = list(choices)
    if match := nearest(name, choices):
        return f'Did you mean "{match}"?'
    return f"Use one of: {', '.join(choices)}." if choices else "Remove it."


def visible(text: str) -> str:
    """Spell out the characters that a terminal would obey or hide."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shown(value: object) -> str:
    """Return a value as a short piece of a message."""
    if isinstance(value, str):
        return f'"{visible(value[:_LONGEST_SHOWN])}{"..." if len(value) > _LONGEST_SHOWN else ""}"'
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
