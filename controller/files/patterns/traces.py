"""The traces of an HFSS report, headed like dB(GainTotal) [] - Freq='2.4GHz' Phi='0deg'."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.files.patterns.samples import from_db, phasor
from controller.files.tables.headings import Column
from controller.files.tables.sheet import Sheet
from controller.files.text.spelling import listed, shown
from synth.types import Complexes, Floats

_COMPONENT = "(?:total|theta|phi|x|y|z|l3x|l3y|lhcp|rhcp|copolar)"
# HFSS puts _1, _2 and so on after a trace whose name is taken.
_TRACE = re.compile(
    rf"(?:(\w+)\((?:normalize\()?)?((?:realizedgain|gain|dir|re){_COMPONENT})\)*(?:_[0-9]+)*(?:\[(\w*)\])?"
)
_VARIATION = re.compile(r"(\w+)='([^']*)'")
_PREFIXES = {"mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "kv": 1e3}
_SPHERICAL = ("retheta", "rephi")


@dataclass(frozen=True, eq=False)
class _Trace:
    index: int  # of its column
    name: str
    scale: str  # how its numbers are understood
    values: Floats  # as a part of the field; a phase is in degrees


_Parts = dict[str, _Trace]  # such as "re" and "im", or "mag" and "phase", of one quantity


@dataclass(frozen=True, eq=False)
class Variation:
    """The field that the traces give for one set of fixed variables, such as a frequency and a phi."""

    fixed: Mapping[str, str]
    field: Complexes
    has_phase: bool
    quantity: str
    columns: Sequence[int] = ()
    lacks: str = ""  # the one of E-theta and E-phi that is taken as zero


def read_variations(sheet: Sheet) -> list[Variation]:
    found: dict[str, dict[str, _Parts]] = {}
    for index, heading in enumerate(sheet.headings):
        name, _, fixed = " ".join(unicodedata.normalize("NFKC", heading[:300]).split()).partition(" - ")
        if match := _TRACE.fullmatch(name.replace(" ", "").lower()):
            function, quantity, unit = match[1] or "mag", match[2], match[3] or ""
            part, scale, values = _as_field(function, quantity, unit, sheet.numbers(Column(index, heading)))
            trace = _Trace(index, name.removesuffix("[]").strip(), scale, values)
            earlier = found.setdefault(fixed.lower(), {}).setdefault(quantity, {}).setdefault(part, trace)
            if _differ(earlier, trace, part):
                raise InputError(
                    f"{sheet.path}: the traces {shown(earlier.name)} and {shown(trace.name)} differ, and "
                    "their headings don't say in what. Export one, or export them with their variables."
                )
    return [_variation(sheet, dict(_VARIATION.findall(fixed)), traces) for fixed, traces in found.items()]


def _differ(one: _Trace, other: _Trace, part: str) -> bool:
    """A gain may stand both in dB and as a ratio, or both as it is and normalized."""
    if part == "phase":
        return not np.allclose(phasor(np.ones(1), one.values - other.values), 1, atol=0.02)
    first, second = (trace.values / (np.abs(trace.values).max() or 1) for trace in (one, other))
    return not np.allclose(first, second, atol=0.02, equal_nan=True)


def _as_field(function: str, quantity: str, unit: str, values: Floats) -> tuple[str, str, Floats]:
    """Return which part of the field a trace is, how it is understood, and its values as that part."""
    is_power = quantity.startswith(("realizedgain", "gain", "dir"))
    if "ang" in function:
        in_radians = unit == "rad" or (not unit and "deg" not in function)
        return "phase", "", np.degrees(values) if in_radians else values
    if function.startswith("db") or unit.startswith("db"):
        # dB() suits itself to the quantity, but dB10() and dB20() take it as they are told.
        scale = {("db10", False): 2.0, ("db20", True): 0.5}.get((function[:4], is_power), 1.0)
        return "mag", "in dB", from_db(values * scale)
    part = "mag" if function in ("abs", "normalize") else function
    if is_power:
        return part, "as a power", np.sqrt(values)
    return part, "as a field", values * _PREFIXES.get(unit, 1.0)


def _variation(sheet: Sheet, fixed: Mapping[str, str], quantities: dict[str, _Parts]) -> Variation:
    """Return the fullest field that the traces give."""
    phased = {name: pair for name, parts in quantities.items() if (pair := _complex(parts)) is not None}
    spherical = [name for name in _SPHERICAL if name in phased]
    lacks = ""
    if len(spherical) == 2 or (spherical and len(phased) == 1):
        # Even one of the two must be known as such, since its sign reverses at the poles.
        absent = np.zeros(len(sheet.rows), complex)
        values = np.stack([phased[name][0] if name in phased else absent for name in _SPHERICAL], axis=1)
        used = [trace for name in spherical for trace in phased[name][1]]
        lacks = "" if len(spherical) == 2 else "E-phi" if spherical == ["retheta"] else "E-theta"
    elif len(phased) == 1:
        ((column, used),) = phased.values()
        values = column[:, None]
    else:
        sizes = {name: parts["mag"] for name, parts in quantities.items() if "mag" in parts}
        choices = [name for name in sizes if name.endswith("total")][:1] or list(sizes)
        if len(choices) != 1:
            raise InputError(
                f"{sheet.path}: can't tell which of {listed(quantities)} is the pattern. Export one, such as "
                f"{shown('dB(GainTotal)')}; or re and im of rETheta and rEPhi."
            )
        used = [sizes[choices[0]]]
        values = used[0].values[:, None].astype(complex)
    quantity = f"{listed(trace.name for trace in used)} {used[0].scale}"
    return Variation(fixed, values, len(used) > 1, quantity, [trace.index for trace in used], lacks)


def _complex(parts: _Parts) -> tuple[Complexes, list[_Trace]] | None:
    if "re" in parts and "im" in parts:
        return np.asarray(parts["re"].values + 1j * parts["im"].values), [parts["re"], parts["im"]]
    if "mag" in parts and "phase" in parts:
        return phasor(parts["mag"].values, parts["phase"].values), [parts["mag"], parts["phase"]]
    return None
