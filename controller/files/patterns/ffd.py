"""HFSS far-field data (.ffd): two lines of limits, then rows with no angles, phi changing fastest."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.patterns.blocks import (
    Block,
    Line,
    check_whole,
    number_table,
    split_at,
    stated_frequency_hz,
)
from controller.files.patterns.samples import MAX_SAMPLES, Contents, Request, Samples
from controller.files.text.number_rows import numbers_on_line
from synth.types import Floats

NAME = "HFSS .ffd"


def recognizes(text: str, request: Request) -> bool:
    top = Block(text).top()[:3]
    widths = [4 if "frequenc" in line.lower() else len(numbers_on_line(line) or []) for line in top]
    return widths == [3, 3, 4] or (widths[:1] == [3] and request.path.suffix.lower() == ".ffd")


def parse(text: str, request: Request) -> Contents:
    path = request.path
    start, headed = split_at(text, "frequency")
    lines = [line for line in start.lines() if "frequencies" not in line[1].lower()]
    limits = number_table(path, lines[:2], 3, "start, stop and count of theta, then of phi")
    if len(limits) < 2 or not (np.abs(limits[:, :2]) <= 720).all():
        raise InputError(f"{path}: must begin with start, stop and count of theta, then of phi.")
    counts = limits[:, 2]
    if not ((counts >= 1) & (counts == counts.round())).all() or counts[0] > MAX_SAMPLES / counts[1]:
        raise InputError(
            f"{path}: the counts of theta and phi must be whole numbers, "
            f"for at most {MAX_SAMPLES:,} directions in all."
        )
    rows: dict[float | None, Iterable[Line]] = {} if headed else {None: lines[2:]}
    for heading, block in headed:
        frequency_hz = stated_frequency_hz(path, heading, block)
        if frequency_hz in rows:
            raise InputError(f"{path}, line {block.first_line}: this frequency comes twice. Keep one block.")
        rows[frequency_hz] = block.lines()
    blocks = {frequency_hz: partial(_samples, path, limits, part) for frequency_hz, part in rows.items()}
    return Contents(NAME, "E-theta and E-phi in V", blocks)


def _samples(path: Path, limits: Floats, lines: Iterable[Line]) -> Samples:
    rows = number_table(path, lines, 4, "Re and Im of E-theta and of E-phi")
    check_whole(path, len(rows), *limits[:, 2])
    theta, phi = np.meshgrid(*(np.linspace(a, b, int(count)) for a, b, count in limits), indexing="ij")
    return Samples(theta.ravel(), phi.ravel(), rows.view(complex))
