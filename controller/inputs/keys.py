"""Fills a dataclass of settings from a table of the design file, by the types of its fields."""

import dataclasses
import enum
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from controller.errors import InputError
from controller.inputs import quantities
from controller.inputs.section import Section, list_of, one_of, parse_flag, parse_text
from controller.inputs.spelling import shown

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

    Fields may be bool, int, float, str (kept exactly), Path, Literal, Enum, tuple, Mapping, a further
    dataclass, Any, or a union of those. A field with no default must be given.
    """
    return _fill(cls, mapping, path, section if section.startswith("[") else f"[{section}]")


def _fill(cls: type[T], mapping: object, path: Path, label: str) -> T:
    assert dataclasses.is_dataclass(cls)
    fields = [field for field in dataclasses.fields(cls) if field.init]
    kinds = typing.get_type_hints(cls)
    table = Section(mapping, [field.name for field in fields], path, label)
    values = {}
    for field in fields:
        if field.name in table:
            with table.at(field.name):
                values[field.name] = _convert(table.values[field.name], kinds[field.name], field.name, table)
        elif field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise table.error("", f"{field.name} is missing. Add it.")
    return typing.cast(T, cls(**values))


def _convert(value: Any, kind: Any, key: str, table: Section) -> Any:
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return _convert_union(value, [a for a in arguments if a is not types.NoneType], key, table)
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        return choices[one_of(list(choices))(value)]
    if origin is tuple:
        return _convert_tuple(value, arguments, key, table)
    if origin in (dict, Mapping):
        if not isinstance(value, Mapping):
            raise InputError(f"{shown(value)} is not a table. Write it as {{ name = value }}.")
        return {name: _convert(item, arguments[1], key, table) for name, item in value.items()}
    if kind is float:
        return quantities.parse_number(value, _UNITS_BY_ENDING.get(key.rpartition("_")[2], quantities.BARE))
    if isinstance(kind, type) and issubclass(kind, enum.Enum):
        return kind[one_of([member.name for member in kind])(value)]
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        try:
            return _fill(kind, value, table.path, "")
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{table.path}: ")) from None
    if kind in (Any, object):
        return value
    return {bool: parse_flag, int: quantities.parse_integer, str: parse_text, Path: table.file}[kind](value)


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
