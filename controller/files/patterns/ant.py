"""Radio Mobile's .ant: one column of gains in dB, a degree apart.

The horizontal cut comes first, clockwise from boresight. The vertical runs from the zenith down the front.
"""

import numpy as np

from controller.errors import InputError
from controller.files.patterns.blocks import Block, number_table
from controller.files.patterns.samples import Contents, Request
from controller.files.patterns.two_cuts import from_two_cuts
from controller.files.text.number_rows import numbers_on_line
from synth.types import Floats

NAME = "Radio Mobile .ant"

_HORIZONTAL_ROWS = 360
# By the number of rows in the file, the last vertical angle, counted downward from the horizon.
_VERTICAL_ENDS_DEG = {360: 0, 540: 90, 541: 90, 720: 269}


def recognizes(text: str, request: Request) -> bool:
    top = Block(text).top()
    is_one_column = bool(top) and all(len(numbers_on_line(line) or []) == 1 for line in top[:20])
    return is_one_column and (len(top) in _VERTICAL_ENDS_DEG or _is_named(request))


def parse(text: str, request: Request) -> Contents:
    losses_db = -number_table(request.path, Block(text).lines(), 1, "a gain in dB")[:, 0]
    if len(losses_db) not in _VERTICAL_ENDS_DEG:
        raise InputError(
            f"{request.path}: has one column, like a {NAME} file, but {len(losses_db)} rows where that "
            "has 360, 540, 541 or 720. Add a column of angles, and head the two angle and gain_db."
        )

    def cut(name: str) -> Floats:
        if name == "horizontal":
            return np.column_stack([np.arange(_HORIZONTAL_ROWS), losses_db[:_HORIZONTAL_ROWS]])
        if not len(vertical := losses_db[_HORIZONTAL_ROWS:]):
            raise InputError(f"{request.path}: has no vertical cut, which the design needs. Give 720 rows.")
        return np.column_stack(
            [np.linspace(-90, _VERTICAL_ENDS_DEG[len(losses_db)], len(vertical)), vertical]
        )

    samples, used, guesses = from_two_cuts(cut, request)
    if not _is_named(request):
        guesses.append(
            f"it has one column and no angles, and is taken for a {NAME} file. If it is one, name it so."
        )
    return Contents(NAME, f"gain in dB in {used}", {None: lambda: samples}, guesses)


def _is_named(request: Request) -> bool:
    return request.path.suffix.lower() == ".ant"
