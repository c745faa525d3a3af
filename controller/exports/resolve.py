"""The options in effect for an export, from its flags and from the design's [export] table."""

import re
from collections.abc import Mapping
from typing import Any

from controller.errors import InputError
from controller.exports.formats import format_names, load_format
from controller.exports.options import ADDRESS_SPACE, Options
from controller.files.keys import read_section
from controller.source import Source

_RANGES = {
    "word_bits": (1, 4096),
    "value_bits": (1, 64),
    "base_address": (0, ADDRESS_SPACE - 1),
    "lookup_step": (0.001, 90),
    "tx_gain_db": (-100, 100),
    "rx_gain_db": (-100, 100),
    "box_channels": (1, 4096),
}
# What C, C++ and VHDL all take, and short enough to leave room for beam names.
_PREFIX = re.compile(r"(?=.{1,24}$)[A-Za-z](_?[A-Za-z0-9])*")


def resolve_options(source: Source, format_name: str, flags: Options) -> Options:
    """Merge [export], then [export.FORMAT], then the flags. Refuse what the format can't honour."""
    merged: dict[str, Any] = {}
    for section, owner, table in option_tables(source):
        # The tables of other formats are checked too, so that a slip shows at once.
        given = _read_table(source, table, section, owner or format_name)
        merged |= given if owner in (None, format_name) else {}
    for name, value in flags.given().items():
        flag = "--port" if name == "ports" else "--" + name.replace("_", "-")
        _check(name, value, format_name, flag, "Leave it out.")
        merged[name] = value
    return Options(**merged)


def option_tables(source: Source) -> list[tuple[str, str | None, Mapping[str, Any]]]:
    """Return the heading, the format and the keys of [export], and then of each [export.FORMAT]."""
    names = format_names()
    common: dict[str, Any] = {}
    tables: list[tuple[str, str | None, Mapping[str, Any]]] = [("export", None, common)]
    for key, value in source.export.items():
        if isinstance(value, Mapping) and key.lower() in names:
            tables.append((f"export.{key}", key.lower(), value))
        elif isinstance(value, Mapping):
            raise InputError(
                f"{source.path}: [export]: {key!r} is no format. Use one of: {', '.join(names)}."
            )
        elif key.lower() in names:
            raise InputError(
                f"{source.path}: export.{key} must be a table. Put its keys under [export.{key}]."
            )
        else:
            common[key] = value
    return tables


def _read_table(source: Source, table: Mapping[str, Any], section: str, format_name: str) -> dict[str, Any]:
    given = read_section(Options, table, source.path, section).given()
    for name, value in given.items():
        remedy = "Move it to the table of a format that takes it, named like [export.{}]."
        _check(name, value, format_name, f"{source.path}: [{section}] {name}", remedy)
    return given


def _check(name: str, value: Any, format_name: str, where: str, remedy: str) -> None:
    if name not in load_format(format_name).OPTIONS:
        takers = [other for other in format_names() if name in load_format(other).OPTIONS]
        raise InputError(
            f"{where} does not apply to {format_name}, only to {', '.join(takers)}. "
            f"{remedy.format(takers[0])}"
        )
    if name in _RANGES and not _RANGES[name][0] <= value <= _RANGES[name][1]:
        raise InputError(f"{where} is out of range. Give {_RANGES[name][0]} to {_RANGES[name][1]}.")
    if name == "prefix" and not _PREFIX.fullmatch(value):
        raise InputError(
            f"{where} is {value!r}. Give up to 24 ASCII letters, digits and single underscores, "
            "starting with a letter and not ending in an underscore."
        )
