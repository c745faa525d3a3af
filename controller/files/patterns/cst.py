"""CST's ASCII far field: a line of headings such as Abs(Theta)[dBi], a line of dashes, and columns."""

import re

import numpy as np

from controller.errors import InputError
from controller.files.patterns.samples import Request, Samples, from_db, number_table, phasor
from synth.types import Complexes

_HEADING = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")


def recognizes(text: str, request: Request) -> bool:
    return re.match(r"[^\n]*\][ \t]*\n\s*-{10}", text.lstrip()[:2000]) is not None


def parse(text: str, request: Request) -> Samples:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    headings = _HEADING.findall("".join(lines[0][1].lower().split()))
    names = [name for name, _ in headings]
    parts = ("copol",) if "abs(copol)" in names else ("theta", "phi")
    needed = ["theta", "phi", *(f"{kind}({part})" for part in parts for kind in ("abs", "phase"))]
    if missing := [name for name in needed if name not in names]:
        raise InputError(
            f"{request.path}, line {lines[0][0]}: has no column {missing[0].title()}. "
            "Export the far field from CST with spherical axes and linear polarization."
        )
    rows = number_table(request.path, lines[2:], len(names), "one for each heading")

    def component(part: str) -> Complexes:
        column = names.index(f"abs({part})")
        size, unit = rows[:, column], headings[column][1]
        if unit.startswith("db"):
            size = from_db(size)
        elif not unit.startswith(("v", "a/")):  # gain, directivity and power flow are powers
            size = np.sqrt(size)
        return phasor(size, rows[:, names.index(f"phase({part})")])

    field = np.stack([component(part) for part in parts], axis=1)
    return Samples(rows[:, names.index("theta")], rows[:, names.index("phi")], field)
