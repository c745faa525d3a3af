"""The table file: positions, amplitudes and each beam's codes, as JSON."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.tables import table_fit
from controller.files.text.decoding import read_text
from controller.files.text.section import Section, integer_in, list_of, number_in, one_of
from controller.files.text.spelling import shown
from controller.source import Source
from synth.design import Design, Shifter
from synth.table import Table
from synth.types import Floats, Ints

FORMAT_VERSION = 1
_KEYS = ("format_version", "shifter", "positions", "lengths", "amplitudes", "beams")
_parse_length = number_in(-limits.COORDINATE_WAVELENGTHS, limits.COORDINATE_WAVELENGTHS)


@dataclass(frozen=True)
class TableFile:
    """A table, and what its file records of the shifter that it was made for."""

    table: Table
    code_count: int | None = None
    sense: str | None = None


def read_table(path: Path, source: Source) -> Table:
    """Read a table and refuse it unless it fits the design. Its beams take the design's order."""
    remedy = "Use the design that the table was made for, or make a new table with `beamctl synth`."
    table = _read_fitting(path, source, table_fit.table_difference, remedy)
    return replace(
        table, codes={name: table.codes[name] for name in table_fit.beam_names(table, source.design)}
    )


def read_kept_table(path: Path, source: Source) -> Table:
    """Read a table for the design's hardware, whatever its beams."""
    remedy = "It can't be kept. Make the design agree with it, or do without keep to search everything."
    return _read_fitting(path, source, table_fit.hardware_difference, remedy)


def read_comparable_table(path: Path, source: Source) -> Table:
    """Read a table that the design can judge, whatever its beams, amplitudes and dimensions."""
    return _read_fitting(path, source, table_fit.size_difference, "Compare tables of one array and shifter.")


def _read_fitting(
    path: Path, source: Source, differs: Callable[[Table, Design], str | None], remedy: str
) -> Table:
    file = read_any_table(path)
    if difference := _shifter_difference(file, source.design.shifter) or differs(file.table, source.design):
        raise InputError(f"{path} does not fit {source.path}: {difference}. {remedy}")
    return file.table


def read_any_table(path: Path) -> TableFile:
    """Read a table that is sound in itself. Unknown keys are another program's, and are skipped."""
    top = Section(_read_json(path), _KEYS, path, "", keep_unknown=True)
    version = top.get_or("format_version", integer_in(1, 2**62), FORMAT_VERSION)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is a table of format version {version}, and this beamctl reads versions up to "
            f"{FORMAT_VERSION}. Upgrade beamctl."
        )
    for key in ("positions", "amplitudes", "beams"):
        if key not in top:
            raise top.error("", f'"{key}" is missing. A table has positions, amplitudes and beams.')
    positions = top.require("positions", _parse_positions, "")
    count = len(positions)
    amplitudes = np.array(top.require("amplitudes", list_of(number_in(0, 1e12), count, "position"), ""))
    if not amplitudes.any():
        raise top.error("amplitudes", "all are 0. Give each element's voltage or current.")
    lengths = top.get("lengths", list_of(_parse_length, count, "position"))
    table = Table(
        positions,
        amplitudes / amplitudes.max(),
        _read_codes(top, count),
        np.array(lengths) if lengths else None,
    )
    shifter = Section(
        top.values.get("shifter", {}), ("bits", "sense", "states"), path, "shifter", keep_unknown=True
    )
    bits = shifter.get("bits", integer_in(1, limits.BITS))
    code_count = shifter.get("states", integer_in(2, 1 << limits.BITS)) or (bits and 1 << bits)
    return TableFile(table, code_count, shifter.get("sense", one_of(("lead", "lag"))))


def table_json(source: Source, table: Table) -> str:
    """Return the table file, with a line for each position and beam so that it compares well."""
    shifter = source.design.shifter
    is_ideal = shifter.measured is None
    made_for = {"bits": shifter.bits, "sense": shifter.sense} if is_ideal else {"states": shifter.code_count}
    beams = [
        f'{json.dumps(name)}: {{"codes": {json.dumps(codes.tolist())}}}'
        for name, codes in table.codes.items()
    ]
    fields = {
        "format_version": str(FORMAT_VERSION),
        "shifter": json.dumps(made_for),
        "positions": _block("[", [_numbers(position) for position in table.positions], "]"),
        "lengths": None if table.lengths is None else _numbers(table.lengths),
        "amplitudes": _numbers(table.amplitudes),
        "beams": _block("{", beams, "}"),
    }
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in fields.items() if text) + "\n}\n"


def _numbers(values: Floats) -> str:
    return json.dumps(values.tolist())


def _block(opening: str, lines: list[str], closing: str) -> str:
    return f"{opening}\n    " + ",\n    ".join(lines) + f"\n  {closing}"


def _read_json(path: Path) -> object:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(f"{path}: {shown(key)} is given twice. Remove one.")
            members[key] = value
        return {key: value for key, value in members.items() if value is not None}

    text = read_text(path)
    # Counting marks is much quicker than parsing what they separate.
    if text.count(",") > 2 * limits.TABLE_CODES or text.count("[") + text.count("{") > 100 * limits.BEAMS:
        raise InputError(f"{path} holds more than the limit of {limits.TABLE_CODES:,} codes. Split it up.")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not JSON ({error.msg}, at column {error.colno}). "
            "Mend it, or write the table again with `beamctl synth --out`."
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(
            f"{path}: a value is too long or nested too deeply. Check that it is a table."
        ) from None


def _parse_positions(value: object) -> Floats:
    if isinstance(value, list) and not 1 <= len(value) <= limits.ELEMENTS:
        raise InputError(f"there are {len(value)}. Give from 2 to the limit of {limits.ELEMENTS}.")
    return np.array(list_of(list_of(_parse_length, 3, "of x, y and z"))(value))


def _read_codes(top: Section, count: int) -> dict[str, Ints]:
    beams = top.values["beams"]
    if not isinstance(beams, dict):
        raise top.error("beams", f'this is {shown(beams)}. Write it as {{"NAME": {{"codes": [...]}}}}.')
    if len(beams) > limits.BEAMS or len(beams) * count > limits.TABLE_CODES:
        problem = f"there are {len(beams)}. Keep to the limits of {limits.BEAMS} beams and"
        raise top.error("beams", f"{problem} {limits.TABLE_CODES:,} codes.")
    highest = (1 << limits.BITS) - 1
    codes = {}
    for name, entry in beams.items():
        beam = Section(entry, ("codes",), top.path, f"beam {shown(name)}", keep_unknown=True)
        if (values := beam.values.get("codes")) is None:
            raise beam.error("", '"codes" is missing. Give one code for each element.')
        is_plain = isinstance(values, list) and len(values) == count and set(map(type, values)) == {int}
        if not (is_plain and min(values) >= 0 and max(values) <= highest):
            values = beam.get("codes", list_of(integer_in(0, highest), count))
        codes[name] = np.array(values, np.int64)
    return codes


def _shifter_difference(file: TableFile, shifter: Shifter) -> str | None:
    """Measured states may stand in for as many ideal steps, to see a table on the real hardware."""
    if file.code_count is not None and file.code_count != shifter.code_count:
        ours, theirs = _size(shifter.code_count), _size(file.code_count)
        return f"it is for a shifter with {theirs}, and the design's has {ours}"
    if shifter.measured is None and file.sense not in (None, shifter.sense):
        return f'it is for sense = "{file.sense}", and the design has "{shifter.sense}"'
    return None


def _size(code_count: int) -> str:
    bits = code_count.bit_length() - 1
    return f"{code_count} codes ({bits} bits)" if code_count == 1 << bits else f"{code_count} codes"
