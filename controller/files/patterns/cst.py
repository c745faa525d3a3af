"""CST's ASCII far field: a line of headings such as Abs(Theta)[dBi], a line of dashes, and columns."""

import re

import numpy as np

from controller.errors import InputError
from controller.files.patterns.blocks import Block, number_table
from controller.files.patterns.samples import Contents, Request, Samples, from_db, phasor
from synth.types import Floats

NAME = "CST ASCII far field"

_HEADING = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")
_COMPONENTS = {("copol",): "Copol", ("theta", "phi"): "Theta and Phi"}
_FIELDS = ("abs(e)", "abs(h)", "abs(v)", "abs(e-pattern)")
_POWERS = ("abs(dir.)", "abs(dir)", "abs(gain)", "abs(grlz)", "abs(p)")


def recognizes(text: str, request: Request) -> bool:
    return any(map(_is_heading, Block(text).top()[:20]))


def _is_heading(line: str) -> bool:
    """Commas or quotes between the headings would make it a spreadsheet."""
    return re.search(r"(?i)\]\s*+abs\s*+\([^()\[\]]*+\)\s*+\[", line) is not None


def parse(text: str, request: Request) -> Contents:
    lines = Block(text).lines()
    number, heading = next(line for line in lines if _is_heading(line[1]))
    headings = _HEADING.findall("".join(heading.split()))
    names = [name.lower() for name, _ in headings]
    if missing := [name for name in ("theta", "phi") if name not in names]:
        raise InputError(
            f"{request.path}, line {number}: has no column {missing[0].title()}. "
            "Export the far field from CST with spherical axes and linear polarization."
        )
    rows = number_table(request.path, lines, len(names), "one for each heading")
    column = dict(zip(names, rows.T, strict=True))
    total = next((name for name in names if name.startswith("abs(")), names[-1])
    parts = next(
        (p for p in _COMPONENTS if all(f"abs({part})" in names and f"phase({part})" in names for part in p)),
        (),
    )
    size_names = [f"abs({part})" for part in parts] or [total]
    sizes = np.stack([column[name] for name in size_names], axis=1)
    unit = headings[names.index(size_names[0])][1]
    guesses = []
    if unit.lower().startswith("db"):
        sizes, scale = from_db(sizes), f"in {unit}"
    else:
        is_field = _is_field(unit.lower(), total, column[total], sizes)
        if is_field is None:
            guesses.append("its values have no unit, and are taken as powers. Export them in dB to be sure.")
        sizes = sizes if is_field else np.sqrt(sizes)
        scale = f"as a {'field' if is_field else 'power'} {f'in {unit}' if unit else 'with no unit'}"
    field = sizes.astype(complex)
    if parts:
        field = phasor(sizes, np.stack([column[f"phase({part})"] for part in parts], axis=1))
    elif any(name.startswith("phase(") for name in names):
        guesses.append("only its total is used, with no phase. Export it with Theta and Phi components.")
    samples = Samples(column["theta"], column["phi"], field, has_phase=bool(parts))
    quantity = f"{headings[names.index(total)][0]} {scale}" + (
        f", from {_COMPONENTS[parts]}" if parts else ""
    )
    return Contents(NAME, quantity, {None: lambda: samples}, guesses)


def _is_field(unit: str, total_name: str, total: Floats, parts: Floats) -> bool | None:
    """Tell a field from a power: by the unit, by how the parts add up, or by the total's name."""
    if unit:
        return re.match(r"[mu]?(?:v|a/)", unit) is not None
    as_fields, as_powers = (np.abs(total - np.linalg.norm(parts, order, axis=1)).sum() for order in (2, 1))
    if abs(as_fields - as_powers) > 0.01 * total.sum() > 2 * min(as_fields, as_powers):
        return bool(as_fields < as_powers)
    return True if total_name in _FIELDS else False if total_name in _POWERS else None
