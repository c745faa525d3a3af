"""Templates turned round: patterns that recognise a command and pick out its fields."""

import re
import string
from dataclasses import dataclass

_BASES = {"x": 16, "X": 16, "o": 8, "b": 2}


@dataclass(frozen=True)
class Slot:
    name: str
    spec: str

    def number(self, text: str) -> float:
        """Raise ValueError if the text is no number in this slot's format."""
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

    def expression(self, is_list: bool) -> str:
        if is_list:
            return "(.+?)"
        if width := re.fullmatch(r"0(\d+)([bdoxX]?)", self.spec):  # such fields may abut
            return f"([0-9a-fA-F]{{{width[1]},}}?)"
        return r"(\s*\d+)" if self.name == "element" and not self.spec else "(.+?)"


class Pattern:
    """One line of a template. `role` is its key in [device]."""

    def __init__(self, role: str, line: str, is_last: bool, reply: str = "") -> None:
        self.role, self.line, self.is_last, self.reply = role, line, is_last, reply
        self.slots: list[Slot] = []
        expression = ""
        self.literal_length = 0
        for literal, name, spec, _ in string.Formatter().parse(line):
            expression += re.escape(literal)
            self.literal_length += len(literal)
            if name is not None:
                self.slots.append(Slot(name.strip().lower(), spec or ""))
                expression += self.slots[-1].expression(is_list=role in ("set_phases", "set_amplitudes"))
        self._expression = re.compile(expression)

    def match(self, line: str) -> list[tuple[Slot, str]] | None:
        found = self._expression.fullmatch(line)
        return None if found is None else list(zip(self.slots, found.groups(), strict=True))


def patterns(role: str, template: str, reply: str = "") -> list[Pattern]:
    lines = [line for line in template.replace("\r", "\n").split("\n") if line]
    return [Pattern(role, line, index == len(lines) - 1, reply) for index, line in enumerate(lines)]
