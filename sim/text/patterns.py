"""Templates turned round: patterns that recognise a command and pick out its fields."""

import re
import string
from collections.abc import Callable, Mapping
from dataclasses import dataclass

_BASES = {"x": 16, "X": 16, "o": 8, "b": 2}


@dataclass(frozen=True)
class Slot:
    name: str
    spec: str

    def whole(self, text: str) -> int:
        return int(text, _BASES.get(self.spec[-1:], 10))

    def number(self, text: str) -> float:
        """Raise ValueError if the text is no number in this slot's format."""
        if self.spec == "c":
            return ord(text)
        fill = self.spec[0] if self.spec[1:2] in ("<", ">", "^", "=") else " "
        text = text.strip(fill if fill != "0" else " ")
        if re.search(r",(\.\d+)?[a-zA-Z]?$", self.spec):
            text = text.replace(",", "")
        base = _BASES.get(self.spec[-1:])
        return float(int(text, base) if base else text)

    def shown(self, value: float | str) -> str:
        """Return a value as the host would write it."""
        kind = self.spec[-1:]
        if isinstance(value, str) and kind.isalpha() and kind != "s":
            is_prefixed = value[:2].lower() in ("0x", "0b")
            value = int(value, 0 if is_prefixed else 10) if kind in "bdoxX" else float(value)
        return format(value, self.spec)

    def expression(self, is_list: bool, lengths: Mapping["Slot", int]) -> str:
        if self in lengths:
            return f"(.{{{lengths[self]}}})"
        if self.spec == "c":
            return "(.)"
        if is_list:
            return "(.+?)"
        if width := re.fullmatch(r"0(\d+)([bdoxX]?)", self.spec):  # such fields may abut
            return f"([0-9a-fA-F]{{{width[1]},}}?)"
        return r"(\s*\d+)" if self.name == "element" and not self.spec else "(.+?)"


class Pattern:
    """One line of a template. `role` is its key in [device]."""

    def __init__(self, role: str, line: str, is_last: bool, reply: str = "") -> None:
        self.role, self.line, self.is_last, self.reply = role, line, is_last, reply
        pieces = list(string.Formatter().parse(line))
        self._parts = [
            (literal, None if name is None else Slot(name.strip().lower(), spec or ""))
            for literal, name, spec, _ in pieces
        ]
        self.slots = [slot for _, slot in self._parts if slot is not None]
        self.literal_length = sum(len(literal) for literal, _ in self._parts)
        self.fix_lengths(lambda slot: None)

    def fix_lengths(self, length_of: Callable[[Slot], int | None]) -> None:
        """Say how long the fields are, where nothing else shows their end."""
        lengths = {slot: length for slot in self.slots if (length := length_of(slot))}
        is_list = self.role in ("set_phases", "set_amplitudes")
        parts = (
            re.escape(text) + (slot.expression(is_list, lengths) if slot else "")
            for text, slot in self._parts
        )
        self._expression = re.compile("".join(parts), re.DOTALL)

    def length_at_start(self, text: str, suffix: str) -> int | None:
        """Return the length of this command and its ending, if the text starts with them."""
        found = re.match(self._expression.pattern + suffix, text, re.DOTALL)
        return None if found is None else found.end()

    def match(self, line: str) -> list[tuple[Slot, str]] | None:
        found = self._expression.fullmatch(line)
        return None if found is None else list(zip(self.slots, found.groups(), strict=True))


def patterns(role: str, template: str, reply: str = "") -> list[Pattern]:
    lines = [line for line in template.replace("\r", "\n").split("\n") if line]
    return [Pattern(role, line, index == len(lines) - 1, reply) for index, line in enumerate(lines)]
