"""Patterns in CSV: an HFSS report, with a row or a column for each variation; or one plain cut."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.files.columns import Column, Sheet, parse_sheet
from controller.files.measured_cut import ANGLE_HEADINGS, levels_db, swept_angles_deg
from controller.files.patterns.samples import Request, Samples, along_cut, choose_frequency, from_db, phasor
from controller.files.quantities import DEGREES, HERTZ, Units, parse_number
from controller.files.spelling import listed, shown
from synth.types import Complexes, Floats

_COMPONENT = "(?:total|theta|phi|x|y|z|l3x|l3y|lhcp|rhcp|copolar)"
_TRACE = re.compile(rf"(?:(\w+)\()?((?:realizedgain|gain|dir|re){_COMPONENT})\)?(?:\[(\w*)\])?")
_VARIATION = re.compile(r"(\w+)='([^']*)'")
_PREFIXES = {"mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "kv": 1e3}

Functions = dict[str, Floats]  # such as "re" and "im", or "mag" and "phase", of one quantity


@dataclass(frozen=True)
class _Variation:
    """The columns that share one set of fixed variables, as in - Freq='2.4GHz' Phi='0deg'."""

    fixed: Mapping[str, str]
    quantities: dict[str, Functions]


def parse(text: str, request: Request) -> Samples:
    try:
        sheet = parse_sheet(text, request.path, ANGLE_HEADINGS, default_headings=("angle", "level", "phase"))
    except InputError as error:
        if "no column is headed" not in str(error):
            raise
        raise InputError(
            f"{request.path}: not a pattern that beamctl knows. Give an HFSS .ffd or CSV report, a CST ASCII "
            "far field, a NEC report, a Planet/MSI file, or a CSV file headed angle, gain_db."
        ) from None
    variations = _variations(sheet) or [_Variation({}, {"": _plain_columns(sheet)})]
    parts = [_samples(sheet, variation, request) for variation in variations]
    if len({(part.field.shape[1], part.has_phase) for part in parts}) > 1:
        raise InputError(f"{sheet.path}: its traces are of different quantities. Export the same for each.")
    theta = np.concatenate([part.theta_deg for part in parts])
    phi = np.concatenate([part.phi_deg for part in parts])
    field = np.concatenate([part.field for part in parts])
    stated = [_variable(sheet, variation, HERTZ, "freq", "frequency") for variation in variations]
    if known := [frequencies for frequencies in stated if frequencies is not None]:
        if len(known) < len(stated):
            raise InputError(f"{sheet.path}: only some of its traces state a frequency. Export it again.")
        frequencies_hz = np.concatenate(known)
        wanted = frequencies_hz == choose_frequency(request, np.unique(frequencies_hz).tolist())
        theta, phi, field = theta[wanted], phi[wanted], field[wanted]
    if len(np.unique(theta + 1j * phi)) < len(np.unique(np.column_stack([theta, phi, field]), axis=0)):
        raise InputError(
            f"{sheet.path}: gives some directions more than one value, as a sweep of another variable does. "
            "Export one variation."
        )
    return Samples(theta, phi, field, parts[0].has_phase)


def _variations(sheet: Sheet) -> list[_Variation]:
    found: dict[str, _Variation] = {}
    for index, heading in enumerate(sheet.headings):
        spelt = " ".join(unicodedata.normalize("NFKC", heading[:300]).lower().split())
        name, _, fixed = spelt.partition(" - ")
        if trace := _TRACE.fullmatch(name.replace(" ", "")):
            function, quantity, unit = trace[1] or "mag", trace[2], trace[3] or ""
            variation = found.setdefault(fixed, _Variation(dict(_VARIATION.findall(fixed)), {}))
            part = _as_field(function, quantity, unit, sheet.numbers(Column(index, heading)))
            variation.quantities.setdefault(quantity, {}).update(part)
    return list(found.values())


def _as_field(function: str, quantity: str, unit: str, values: Floats) -> Functions:
    """Return a trace as a part of the field: re, im, mag, or phase in degrees."""
    is_power = quantity.startswith(("realizedgain", "gain", "dir"))
    if "ang" in function:
        in_radians = unit == "rad" or (not unit and "deg" not in function)
        return {"phase": np.degrees(values) if in_radians else values}
    if function.startswith("db") or unit.startswith("db"):
        # dB() suits itself to the quantity, but dB10() and dB20() take it as they are told.
        scale = {("db10", False): 2.0, ("db20", True): 0.5}.get((function[:4], is_power), 1.0)
        return {"mag": from_db(values * scale)}
    values = np.sqrt(values) if is_power else values * _PREFIXES.get(unit, 1.0)
    return {"mag" if function in ("abs", "normalize") else function: values}


def _plain_columns(sheet: Sheet) -> Functions:
    functions = {"mag": from_db(levels_db(sheet))}
    if phase := sheet.find("phase"):
        functions["phase"] = sheet.numbers(phase, DEGREES)
    return functions


def _variable(sheet: Sheet, variation: _Variation, units: Units, *names: str) -> Floats | None:
    """Return a variable for each row, from its column or from the trace's heading."""
    if column := sheet.find(*names):
        return sheet.numbers(column, units)
    if names[0] not in variation.fixed:
        return None
    try:
        return np.full(len(sheet.rows), parse_number(variation.fixed[names[0]], units))
    except InputError as error:
        raise InputError(f"{sheet.path}, {names[0].title()} in a heading: {error}") from None


def _samples(sheet: Sheet, variation: _Variation, request: Request) -> Samples:
    theta, phi = (_variable(sheet, variation, DEGREES, name) for name in ("theta", "phi"))
    if theta is None or phi is None:
        crosses = (phi is not None and request.plane != "xy") or (theta is not None and request.plane == "xy")
        if request.plane is None or crosses:
            needed = f"a cut in the {request.plane} plane" if request.plane else "the whole front half space"
            raise InputError(f"{sheet.path}: needs both a Theta and a Phi column to give {needed}. Add them.")
        theta, phi = along_cut(request.plane, swept_angles_deg(sheet))
    return Samples(theta, phi, *_field(sheet, variation.quantities))


def _field(sheet: Sheet, quantities: dict[str, Functions]) -> tuple[Complexes, bool]:
    """Return the fullest field that the columns give, and whether it has a phase."""
    phased = {name: field for name, parts in quantities.items() if (field := _complex(parts)) is not None}
    if "retheta" in phased and "rephi" in phased:
        return np.stack([phased["retheta"], phased["rephi"]], axis=1), True
    if len(phased) == 1:
        return next(iter(phased.values()))[:, None], True
    sizes = {name: parts["mag"] for name, parts in quantities.items() if "mag" in parts}
    choices = [name for name in sizes if name.endswith("total")][:1] or list(sizes)
    if len(choices) != 1:
        raise InputError(
            f"{sheet.path}: can't tell which of {listed(quantities)} is the pattern. Export one, such as "
            f"{shown('dB(GainTotal)')}; or re and im of rETheta and rEPhi."
        )
    return sizes[choices[0]][:, None].astype(complex), False


def _complex(parts: Functions) -> Complexes | None:
    if "re" in parts and "im" in parts:
        return np.asarray(parts["re"] + 1j * parts["im"])
    return phasor(parts["mag"], parts["phase"]) if "mag" in parts and "phase" in parts else None
