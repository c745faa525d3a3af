"""Commands with fields in braces. Only named fields and plain number formats take effect."""

import difflib
import re
import string
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from drivers.errors import SettingError

Value = int | float | str

# Python's format specs, less what could make a control character or a huge line.
_SPEC = re.compile(r"([ -z|~]?[<>=^])?[-+ ]?z?#?0?\d{0,2}[,_]?(\.\d{1,2})?[bdeEfFgGosxX]?")
_PACKED_SPEC = re.compile(r"#?(0\d{1,5})?[bdoxX]?")
_WHOLE_FIELDS = ("element", "code", "packed")
RAW = "c"  # the format of one byte


@dataclass(frozen=True)
class Field:
    name: str
    spec: str

    @property
    def base(self) -> int:
        return {"b": 2, "o": 8, "x": 16, "X": 16}.get(self.spec[-1:], 10)

    def text(self, value: Value) -> str:
        """Raise ValueError if the format does not suit the value."""
        kind = self.spec[-1:]
        if self.name == "bits":
            return str(value)
        if kind == RAW:
            return bytes([int(value)]).decode("latin-1")
        if isinstance(value, str) and kind and kind in "bdoxX":
            value = int(value, 0) if value.lower().startswith(("0x", "0b")) else int(value)
        elif isinstance(value, str) and kind and kind in "eEfFgG":
            value = float(value)
        return format(value, self.spec)


def is_binary(template: str) -> bool:
    """Whether it sends raw bytes. Then each of its other characters, up to U+00FF, is one byte too."""
    return f":{RAW}}}" in template


class Template:
    """One command, or several on lines of their own."""

    def __init__(self, key: str, text: str, allowed: Collection[str]) -> None:
        self.key = key
        self._allowed = allowed
        lines = [line for line in re.split(r"[\r\n]+", text) if line]
        last_character = 0xFF if is_binary(text) else 0x7F
        if foreign := [character for character in text if ord(character) > last_character]:
            raise self.error(f"has {foreign[0]!r}, which is not ASCII. Retype or remove it")
        self._lines = [self._parse(line) for line in lines]
        self.fields = [part for line in self._lines for part in line if isinstance(part, Field)]

    def __bool__(self) -> bool:
        return bool(self._lines)

    def uses(self, name: str) -> bool:
        return any(field.name == name for field in self.fields)

    def render(self, rows: Sequence[Mapping[str, Value]], separator: str = "") -> list[str]:
        """Return the commands. Each field lists its value in every row that has one."""

        def text(part: str | Field) -> str:
            if isinstance(part, str):
                return part
            return separator.join(part.text(row[part.name]) for row in rows if part.name in row)

        return ["".join(map(text, line)) for line in self._lines]

    def error(self, complaint: str) -> SettingError:
        return SettingError(f"{self.key} in [device] {complaint}.")

    def _parse(self, line: str) -> list[str | Field]:
        try:
            pieces = list(string.Formatter().parse(line))
        except ValueError:
            raise self.error("has a brace without its partner. Write {{ or }} for a plain brace") from None
        parts: list[str | Field] = []
        for literal, name, spec, conversion in pieces:
            parts.append(literal)
            if name is not None:
                parts.append(self._field(name + (f"!{conversion}" if conversion else ""), spec or ""))
        return parts

    def _field(self, written: str, spec: str) -> Field:
        field = Field(written.strip().lower(), spec)
        if field.name not in self._allowed:
            nearest = difflib.get_close_matches(field.name, self._allowed, n=1)
            choices = ", ".join(f"{{{name}}}" for name in nearest or self._allowed)
            remedy = f"Use {choices}" if choices else "It takes no fields"
            raise self.error(f"has {{{written}}}, which is not one of its fields. {remedy}")
        try:
            if field.name == "bits" and not re.fullmatch("[1-9]?", spec):  # how often each bit is sent
                raise ValueError(spec)
            is_raw = spec == RAW and field.name in ("element", "code")
            if not is_raw and not (_PACKED_SPEC if field.name == "packed" else _SPEC).fullmatch(spec):
                raise ValueError(spec)
            field.text(
                1 if field.name in _WHOLE_FIELDS else "1" if field.name in ("setting", "bits") else 1.0
            )
        except ValueError:
            example = ":02d" if field.name in _WHOLE_FIELDS else "" if field.name == "bits" else ":.2f"
            raise self.error(
                f"has the format {spec!r}, which {{{field.name}}} can't take. Try {{{field.name}{example}}}"
            ) from None
        return field
