"""Fills a dataclass of settings from a table of the design file, by the types of its fields."""

import dataclasses
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from controller.errors import InputError
from controller.files.design.document import KEYS
from controller.files.text import quantities
from controller.files.text.section import Section, list_of, one_of, parse_flag, parse_text
from controller.files.text.spelling import shown

T = TypeVar("T")

# A float may be written with a unit when its key ends in one: timeout_s = "200 ms".
_UNITS_BY_ENDING: Mapping[str, quantities.Units] = {
    "deg": quantities.DEGREES,
    "db": quantities.DECIBELS,
    "hz": {**quantities.HERTZ, "": 1.0},
    "s": quantities.SECONDS,
    "v": quantities.VOLTS,
    "volts": quantities.VOLTS,
    "ohms": quantities.OHMS,
}


def read_section(cls: type[T], mapping: Mapping[str, Any], path: Path, section: str) -> T:
    """Return `cls` filled from `mapping`, which is the table `section` of the design file at `path`.

    Fields may be bool, int, float, str (kept exactly), Path, Literal, tuple, or a union of those.
    A field with no default must be given.
    """
    table, kinds = known_keys(cls, mapping, path, section), typing.get_type_hints(cls)
    values = {}
    for field in _fields(cls):
        if field.name in table:
            with table.at(field.name):
                values[field.name] = _convert(table.values[field.name], kinds[field.name], field.name, table)
        elif field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise table.error("", f"{field.name} is missing. Add it.")
    return cls(**values)


def known_keys(cls: type, mapping: object, path: Path, section: str) -> Section:
    """Refuse a key that is no field of `cls`. The keys that the design's reader took are suggested too."""
    names = [*(field.name for field in _fields(cls)), *KEYS.get(section, ())]
    return Section(mapping, names, path, f"[{section}]")


def _fields(cls: type) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(cls) if field.init]


def _convert(value: Any, kind: Any, key: str, table: Section) -> Any:
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return _convert_union(value, [a for a in arguments if a is not types.NoneType], key, table)
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        return choices[one_of(list(choices))(value)]
    if origin is tuple:
        return _convert_tuple(value, arguments, key, table)
    if kind is float:
        return quantities.parse_number(value, _UNITS_BY_ENDING.get(key.rpartition("_")[2], quantities.BARE))
    parsers = {bool: parse_flag, int: quantities.parse_integer, str: parse_text, Path: table.file}
    if kind not in parsers:
        raise InputError(f"its type, {kind}, can't be read from a design. Tell the driver's author.")
    return parsers[kind](value)


def _convert_union(value: Any, kinds: list[Any], key: str, table: Section) -> Any:
    def is_other_type(kind: Any) -> bool:
        return (typing.get_origin(kind) or kind) is not (tuple if isinstance(value, list) else type(value))

    errors = []
    for kind in sorted(kinds, key=is_other_type):
        try:
            return _convert(value, kind, key, table)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _convert_tuple(value: Any, kinds: tuple[Any, ...], key: str, table: Section) -> tuple[Any, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if kinds[-1] is Ellipsis:
        return list_of(lambda item: _convert(item, kinds[0], key, table))(items)
    if len(items) != len(kinds):
        raise InputError(f"this is {shown(value)}. Give a list of {len(kinds)}.")
    return tuple(_convert(item, kind, key, table) for item, kind in zip(items, kinds, strict=True))
