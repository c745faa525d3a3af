"""The RADIATION PATTERNS tables in a NEC report."""

import re
from functools import partial

import numpy as np

from controller.errors import InputError
from controller.files.patterns.samples import Contents, Request, Samples, phasor
from controller.files.text.number_rows import is_comment

NAME = "NEC report"

_BANNER = re.compile(r"- ?RADIATION PATTERNS ?-", re.IGNORECASE)
# Fixed-width columns can run together, as in "-999.99-999.99".
_NUMBER = r"[-+]?[0-9]{0,9}\.[0-9]{1,9}(?:[Ee][-+]?[0-9]{1,3})?"
_FREQUENCY = re.compile(rf"FREQUENCY *[:=] *({_NUMBER}) *MHZ", re.IGNORECASE)
_ROW_NUMBERS = 11


def recognizes(text: str, request: Request) -> bool:
    return _BANNER.search(text) is not None or "NUMERICAL ELECTROMAGNETICS CODE" in text[:2000]


def parse(text: str, request: Request) -> Contents:
    tables: dict[float | None, list[list[float]]] = {}
    frequency_hz = None
    in_table = has_rows = False
    for number, line in enumerate(text.split("\n"), 1):
        if stated := _FREQUENCY.search(line):
            frequency_hz, in_table = float(stated[1]) * 1e6, False
        elif _BANNER.search(line):
            in_table, has_rows = True, False
        elif in_table and re.match(_NUMBER, line.lstrip()):
            values = re.findall(_NUMBER, line)
            if len(values) != _ROW_NUMBERS:
                raise InputError(
                    f"{request.path}, line {number}: a row of a pattern has {_ROW_NUMBERS} numbers, "
                    f"but this has {len(values)}. Check that the file is whole."
                )
            tables.setdefault(frequency_hz, []).append([*map(float, values), number])
            has_rows = True
        elif has_rows and line.strip() and not is_comment(line):
            in_table = False
    if not tables:
        raise InputError(f"{request.path}: holds no radiation pattern. Add an RP card and run NEC again.")
    blocks = {frequency: partial(_samples, rows) for frequency, rows in tables.items()}
    return Contents(NAME, "E-theta and E-phi in V/m", blocks)


def _samples(table: list[list[float]]) -> Samples:
    rows = np.array(table)
    field = phasor(rows[:, [7, 9]], rows[:, [8, 10]])
    return Samples(rows[:, 0], rows[:, 1], field, lines=rows[:, _ROW_NUMBERS].astype(int))
