"""CST's far-field source (.ffs). Its comments are worded freely, so it is read by the order of values."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.patterns.blocks import Block, check_whole, number_table, split_at
from controller.files.patterns.samples import TURNED_AXES, Contents, Request, Samples
from controller.files.text.number_rows import numbers_on_line

NAME = "CST .ffs"

_COUNTS = r"[0-9]++(?:\.0*+)?[,;]?[ \t]++[0-9]++(?:\.0*+)?(?=[ \t]*+(?://|$))"  # of phi and theta
_UNTURNED_AXES = [0, 0, 1, 1, 0, 0]  # z, then x
_FRAME_VALUES = 9  # the position and the two axes
_VALUES_PER_FREQUENCY = 4  # three powers, then the frequency


def recognizes(text: str, request: Request) -> bool:
    sign = r"(?im)^[ \t]*+//(?:\s*cst farfield source|[ >]*+total [^\n]{0,20}phi[^\n]{0,30}samples)"
    return re.search(sign, text[:50_000]) is not None


def parse(text: str, request: Request) -> Contents:
    path = request.path
    start, tables = split_at(text, _COUNTS)
    if re.search(r"(?im)^\s*multipole", start.text):
        raise InputError(f"{path}: holds no table of the far field. Export it as Farfield, not Multipoles.")
    if not tables:
        raise InputError(f"{path}: no line gives the counts of phi and theta. Check that the file is whole.")
    values = [value for _, line in start.lines() for value in _numbers(line)]
    frequencies_hz, guesses = values[-1:], []
    # The version and the count of frequencies come first, and either may be absent.
    if (count := (len(values) - _FRAME_VALUES) // _VALUES_PER_FREQUENCY) > 0:
        first = len(values) - count * _VALUES_PER_FREQUENCY
        frequencies_hz = values[first + _VALUES_PER_FREQUENCY - 1 :: _VALUES_PER_FREQUENCY]
        if values[first - len(_UNTURNED_AXES) : first] != _UNTURNED_AXES:
            guesses = [TURNED_AXES]
    if not len(tables) == len(frequencies_hz) == len(set(frequencies_hz)):
        raise InputError(
            f"{path}: lists {len(set(frequencies_hz))} frequencies, but has {len(tables)} tables. "
            "Check that the file is whole."
        )
    blocks = [partial(_samples, path, _numbers(counts), block) for counts, block in tables]
    return Contents(NAME, "E-theta and E-phi in V", dict(zip(frequencies_hz, blocks, strict=True)), guesses)


def _numbers(line: str) -> list[float]:
    return numbers_on_line(line.partition("//")[0]) or []


def _samples(path: Path, counts: list[float], block: Block) -> Samples:
    rows = number_table(path, block.lines(), 6, "phi, theta, and Re and Im of E-theta and of E-phi")
    check_whole(path, len(rows), *counts)
    return Samples(rows[:, 1], rows[:, 0], np.ascontiguousarray(rows[:, 2:]).view(complex))
