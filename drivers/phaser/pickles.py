"""Reads the kit's calibration pickles as data. Nothing that a file names is imported or called.

pickletools lists the opcodes; this plays the few that numbers, lists and NumPy's floats need.
"""

import math
import pickletools
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.errors import SettingError

_LARGEST_BYTES = 16384
_LITERALS = {
    *("INT", "BININT", "BININT1", "BININT2", "LONG", "LONG1", "FLOAT", "BINFLOAT"),
    *("UNICODE", "BINUNICODE", "SHORT_BINUNICODE", "BINBYTES", "SHORT_BINBYTES", "BYTEARRAY8"),
}
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_FORMATS = {"f8": "d", "f4": "f", "f2": "e", "i8": "q", "i4": "i", "i2": "h", "u8": "Q", "u4": "I"}


@dataclass
class _Call:
    """A call that the pickle asks for, kept as a description."""

    name: str
    arguments: tuple[Any, ...]
    state: Any = None


def read_numbers(path: Path, count: int) -> tuple[float, ...]:
    """Return the `count` numbers of a pickle that holds a number, or a list or array of them."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES)
    except OSError as error:
        raise SettingError(f"Can't read {path}: {error.strerror}. Check calibration in [device].") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about escapes in damaged text
            top = _play(data)
        numbers = [
            value for item in (top if isinstance(top, list | tuple) else [top]) for value in _numbers(item)
        ]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, MemoryError, struct.error):
        raise SettingError(
            f"{path} is not a pickle of plain numbers, so it was not loaded. Run the kit's calibration again."
        ) from None
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise SettingError(f"{path} must hold {count} finite numbers. Run the kit's calibration again.")
    return tuple(numbers)


def _play(data: bytes) -> Any:
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}

    def taken_from(start: int) -> list[Any]:
        items = stack[start:]
        del stack[start:]
        return items

    for opcode, argument, _ in pickletools.genops(data):
        name = opcode.name
        if name in _LITERALS or name in _CONSTANTS:
            stack.append(_CONSTANTS.get(name, argument))
        elif name == "MARK":
            marks.append(len(stack))
        elif name in ("EMPTY_LIST", "LIST"):
            stack.append(taken_from(marks.pop()) if name == "LIST" else [])
        elif name in ("APPEND", "APPENDS"):
            items = taken_from(marks.pop() if name == "APPENDS" else -1)
            stack[-1].extend(items)
        elif name.startswith("TUPLE"):
            stack.append(tuple(taken_from(marks.pop() if name == "TUPLE" else -int(name[-1]))))
        elif name in ("PUT", "BINPUT", "LONG_BINPUT", "MEMOIZE"):
            memo[len(memo) if name == "MEMOIZE" else argument] = stack[-1]
        elif name in ("GET", "BINGET", "LONG_BINGET"):
            stack.append(memo[argument])
        elif name in ("GLOBAL", "STACK_GLOBAL"):
            stack.append(argument if name == "GLOBAL" else " ".join(taken_from(-2)))
        elif name == "REDUCE":
            function, arguments = taken_from(-2)
            stack.append(_Call(function.replace("._core.", ".core."), arguments))
        elif name == "BUILD":
            state = stack.pop()
            stack[-1].state = state
        elif name not in ("PROTO", "FRAME", "STOP"):
            raise ValueError(name)
    (top,) = stack
    return top


def _numbers(item: Any) -> list[float]:
    if type(item) in (int, float):
        return [float(item)]
    if item.name == "numpy.core.multiarray scalar":
        dtype, raw = item.arguments
    elif item.name == "numpy.core.multiarray _reconstruct":
        dtype, raw = item.state[2], item.state[4]
    elif item.name == "numpy.core.numeric _frombuffer":
        raw, dtype = item.arguments[:2]
    else:
        raise ValueError
    if isinstance(raw, _Call) and raw.name == "_codecs encode":  # bytes, before protocol 3
        raw = raw.arguments[0].encode("latin-1")
    kind = dtype.arguments[0]
    if dtype.name != "numpy dtype" or not isinstance(kind, str):
        raise ValueError
    layout = (">" if dtype.state[1] == ">" else "<") + _FORMATS[kind]
    return [float(value) for (value,) in struct.iter_unpack(layout, raw)]
