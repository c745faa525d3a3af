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


def whole_number(reply: str, base: int) -> int | None:
    """Return the last word of a reply as a number of any length."""
    digits = re.fullmatch(_DIGITS.get(base, "([0-9]{1,4000})"), "".join(words(reply.replace("#H", ""))[-1:]))
    return int(digits[1], base) if digits else None


def parted(reply: str, separator: str, count: int, width: int) -> str:
    """Return a reply with blanks between its values. With a `width`, they abut at its end."""
    if width and len(reply) >= count * width:
        return " ".join(reply[at : at + width] for at in range(len(reply) - count * width, len(reply), width))
    return reply.replace(separator, " ") if separator else reply


def numbers(reply: str, base: int = 10) -> list[float]:
    """Return the numbers in a reply, passing over labels and units."""
    spaced = reply.replace("#H", "")
    found = (number(text, base) for text in (_DECIMAL if base == 10 else _WORD).findall(spaced))
    return [value for value in found if value is not None]


def words(reply: str) -> list[str]:
    return _WORD.findall(reply.lower())


def same(reply: str, expected: str) -> bool:
    """Compare as numbers if both are, since a box may answer +1 or 10E+0."""
    value = number(expected)
    if value is not None:
        return number(reply) == value
    return reply.strip().lower() == expected.strip().lower()
