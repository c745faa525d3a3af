"""Reads numbers out of what a box answers."""

import math
import re

_DECIMAL = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_WORD = re.compile(r"[\w.+-]+", re.ASCII)
_DIGITS = {2: r"(?:0b)?([01]+)", 8: r"(?:0o)?([0-7]+)", 16: r"(?:0x|#h)?([0-9a-f]+)"}
_LONGEST_NUMBER = 40


def number(text: str, base: int = 10) -> float | None:
    """Return the number that is all of the text, if it is one."""
    text = text.strip()
    if len(text) > _LONGEST_NUMBER:
        return None
    if base != 10:
        digits = re.fullmatch(_DIGITS[base], text.lower())
        return int(digits[1], base) if digits else None
    value = float(text) if _DECIMAL.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


def numbers(reply: str, base: int = 10, separator: str = ",") -> list[float]:
    """Return the numbers in a reply, passing over labels and units."""
    spaced = reply.replace(separator, " ").replace("#H", "")
    found = (number(text, base) for text in (_DECIMAL if base == 10 else _WORD).findall(spaced))
    return [value for value in found if value is not None]


def words(reply: str, separator: str) -> list[str]:
    return _WORD.findall(reply.replace(separator, " ").lower())


def same(reply: str, expected: str) -> bool:
    """Compare as numbers if both are, since a box may answer +1 or 10E+0."""
    value = number(expected)
    if value is not None:
        return number(reply) == value
    return reply.strip().lower() == expected.strip().lower()
