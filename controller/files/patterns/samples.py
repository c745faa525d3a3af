"""What every pattern format is read into, and what the formats' readers share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files.frequencies import frequency_text
from controller.files.number_rows import numbers_on_line
from synth.design import Plane
from synth.types import Complexes, Floats

MAX_SAMPLES = 2_000_000
_LOWEST_DB, _HIGHEST_DB = -400.0, 400.0


@dataclass(frozen=True)
class Request:
    """The file to read, and what the design wants of it. `plane` is None for the front half space."""

    path: Path
    frequency_hz: float | None
    plane: Plane | None


@dataclass(frozen=True, eq=False)
class Samples:
    """The far field at scattered directions. Theta may be negative, as solvers write it."""

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes  # (samples, 2) for E-theta and E-phi; (samples, 1) if the file has one component
    has_phase: bool = True


def along_cut(plane: Plane, angles_deg: Floats) -> tuple[Floats, Floats]:
    """Return theta and phi for angles in a cut."""
    fixed = np.full(len(angles_deg), 0.0 if plane == "xz" else 90.0)
    return (fixed, angles_deg) if plane == "xy" else (angles_deg, fixed)


def from_db(level_db: Floats) -> Floats:
    """Return the field for a level. Anything far below real levels, such as -999.99, is a null."""
    return np.where(level_db < _LOWEST_DB, 0.0, 10 ** (np.clip(level_db, _LOWEST_DB, _HIGHEST_DB) / 20))


def phasor(magnitude: Floats, phase_deg: Floats) -> Complexes:
    return np.asarray(magnitude * np.exp(1j * np.radians(phase_deg)))


def number_table(path: Path, lines: Iterable[tuple[int, str]], columns: int, meaning: str) -> Floats:
    """Return the rows of numbers on the lines, which come with their line numbers."""
    rows = []
    for number, line in lines:
        values = numbers_on_line(line)
        if values == []:
            continue
        if values is None or len(values) != columns:
            raise InputError(
                f"{path}, line {number}: expected {columns} numbers ({meaning}), "
                f"found {line.strip()[:60]!r}. Export the file again."
            )
        rows.append(values)
    return np.array(rows, float).reshape(-1, columns)


def choose_frequency(request: Request, offered_hz: Sequence[float], tolerance: float = 0.01) -> float:
    """Return the file's frequency that is the design's. Patterns are not interpolated between them."""
    offered = sorted(set(offered_hz))
    if not all(0 < frequency < 1e18 for frequency in offered):
        raise InputError(f"{request.path}: a frequency in it is not a positive number. Correct it.")
    listed = ", ".join(map(frequency_text, offered))
    if len(offered) > 6:
        listed = (
            f"{len(offered)} frequencies from {frequency_text(offered[0])} to {frequency_text(offered[-1])}"
        )
    wanted = request.frequency_hz
    if wanted is None:
        if len(offered) > 1:
            raise InputError(
                f"{request.path}: holds {listed}. Say which to use at the top of the design, "
                f'such as frequency = "{frequency_text(offered[0])}".'
            )
        return offered[0]
    nearest = min(offered, key=lambda frequency: abs(frequency - wanted))
    if abs(nearest - wanted) > tolerance * wanted:
        raise InputError(
            f"{request.path}: has no pattern at {frequency_text(wanted)}; it holds {listed}. "
            "Export it at the design's frequency, or correct that frequency."
        )
    return nearest
