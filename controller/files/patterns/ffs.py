"""CST's far-field source (.ffs): values under `//` headings, then a table for each frequency."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.patterns.blocks import Block, check_whole, number_table, split_at
from controller.files.patterns.samples import TURNED_AXES, Contents, Request, Samples
from controller.files.text.number_rows import numbers_on_line

NAME = "CST .ffs"

_TABLE = r"//[ >]*+total #phi samples"
_AXES = {"zaxis": [0, 0, 1], "xaxis": [1, 0, 0]}


def recognizes(text: str, request: Request) -> bool:
    return re.search(rf"(?im)^[ \t]*+(?://\s*cst farfield source|{_TABLE})", text[:50_000]) is not None


def parse(text: str, request: Request) -> Contents:
    path = request.path
    start, tables = split_at(text, _TABLE)
    if not tables:
        raise InputError(f"{path}: holds no table of the far field. Export it as Farfield, not Multipoles.")
    frequencies_hz: list[float] = []
    guesses = []
    for heading, block in split_at(start.text, r"//.*(?:axis|power|frequency)")[1]:
        name = re.sub("[^a-z]", "", heading.lower())
        values = [value for _, line in block.lines() for value in numbers_on_line(line) or []]
        if name.endswith("frequency"):  # each may come after its three powers
            frequencies_hz += values[3::4] if "power" in name else values
        elif name in _AXES and values[:3] != _AXES[name]:
            guesses = [TURNED_AXES]
    if not len(tables) == len(frequencies_hz) == len(set(frequencies_hz)):
        raise InputError(
            f"{path}: lists {len(set(frequencies_hz))} frequencies, but has {len(tables)} tables. "
            "Check that the file is whole."
        )
    blocks = [partial(_samples, path, block) for _, block in tables]
    return Contents(NAME, "E-theta and E-phi in V", dict(zip(frequencies_hz, blocks, strict=True)), guesses)


def _samples(path: Path, block: Block) -> Samples:
    lines = list(block.lines())
    counts = number_table(path, lines[:1] or [(block.first_line, "")], 2, "the counts of phi and theta")
    rows = number_table(path, lines[1:], 6, "phi, theta, and Re and Im of E-theta and of E-phi")
    check_whole(path, len(rows), *counts[0])
    return Samples(rows[:, 1], rows[:, 0], np.ascontiguousarray(rows[:, 2:]).view(complex))
