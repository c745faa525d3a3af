"""HFSS far-field data (.ffd): two lines of limits, then rows with no angles, phi changing fastest."""

import numpy as np

from controller.errors import InputError
from controller.files.number_rows import numbers_on_line
from controller.files.patterns.samples import MAX_SAMPLES, Request, Samples, choose_frequency, number_table
from synth.types import Floats

Lines = list[tuple[int, str]]


def recognizes(text: str, request: Request) -> bool:
    return request.path.suffix.lower() == ".ffd"


def parse(text: str, request: Request) -> Samples:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    limits = number_table(request.path, lines[:2], 3, "start, stop and count of theta, then of phi")
    if len(limits) < 2 or not (np.abs(limits[:, :2]) <= 720).all():
        raise InputError(f"{request.path}: must begin with start, stop and count of theta, then of phi.")
    counts = limits[:, 2]
    if not ((counts >= 1) & (counts == counts.round())).all() or counts[0] > MAX_SAMPLES / counts[1]:
        raise InputError(
            f"{request.path}: the counts of theta and phi must be whole numbers, "
            f"for at most {MAX_SAMPLES:,} directions in all."
        )
    rows = number_table(request.path, _block(lines[2:], request), 4, "Re and Im of E-theta and of E-phi")
    if len(rows) != counts.prod():
        raise InputError(
            f"{request.path}: its heading promises {counts[0]:.0f} x {counts[1]:.0f} directions, "
            f"but {len(rows)} rows follow. Check that the file is whole."
        )
    theta, phi = np.meshgrid(_angles(limits[0]), _angles(limits[1]), indexing="ij")
    return Samples(theta.ravel(), phi.ravel(), rows.view(complex))


def _angles(limits: Floats) -> Floats:
    return np.linspace(limits[0], limits[1], int(limits[2]))


def _block(lines: Lines, request: Request) -> Lines:
    """Return the rows for the design's frequency."""
    unlabelled: Lines = []
    blocks: dict[float, Lines] = {}
    rows = unlabelled
    for number, line in lines:
        word = line.lstrip()[:11].lower()
        if word.startswith("frequency"):
            values = numbers_on_line(line.lstrip()[9:])
            if not values or len(values) > 1:
                raise InputError(f"{request.path}, line {number}: 'Frequency' needs one number, in Hz.")
            rows = blocks.setdefault(values[0], [])
        elif word != "frequencies":
            rows.append((number, line))
    return blocks[choose_frequency(request, list(blocks))] if blocks else unlabelled
