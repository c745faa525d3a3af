"""What every pattern format is read into."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth.design import Plane
from synth.types import Complexes, Floats, Ints

MAX_SAMPLES = 2_000_000
TURNED_AXES = (
    "it states axes of its own, which are not applied: its directions are taken in the array's axes."
)
_LOWEST_DB, _HIGHEST_DB = -400.0, 400.0


@dataclass(frozen=True)
class Request:
    """The file to read, and what the design wants of it. `plane` is None for the front half space."""

    path: Path
    frequency_hz: float | None
    plane: Plane | None
    is_measured_cut: bool = False  # then a turntable's one moving axis is the cut, whatever its name
    beam: str | None = None  # whose rows to take from a sheet that has several beams


@dataclass(frozen=True, eq=False)
class Samples:
    """The far field at scattered directions. Theta may be negative, as solvers write it."""

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes  # (samples, 2) for E-theta and E-phi; (samples, 1) if the file has one component
    has_phase: bool = True
    lines: Ints | None = None  # where each sample is in the file

    def place(self, row: int) -> str:
        return f"data row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def rows(self, chosen: Ints) -> "Samples":
        lines = None if self.lines is None else self.lines[chosen]
        return Samples(
            self.theta_deg[chosen], self.phi_deg[chosen], self.field[chosen], self.has_phase, lines
        )


@dataclass(frozen=True, eq=False)
class Contents:
    """What a format's reader found. A block's numbers are parsed only if its frequency is wanted."""

    format_name: str
    quantity: str  # with its unit
    blocks: Mapping[float | None, Callable[[], Samples]]  # by frequency in Hz, or None if none is stated
    guesses: Sequence[str] = ()
    tolerance: float = 0.01  # how far, as a share, the design's frequency may be outside the file's

    @property
    def reading(self) -> str:
        return f"{self.format_name}, {self.quantity}"


def description(reading: str, component: str, has_phase: bool, frequency: str | None) -> str:
    """Say how a file was understood."""
    parts = (reading, component, "" if has_phase else "no phase", frequency or "no frequency stated")
    return ", ".join(part for part in parts if part)


def joined(parts: Sequence[Samples]) -> Samples:
    lines = [part.lines for part in parts if part.lines is not None]
    return Samples(
        np.concatenate([part.theta_deg for part in parts]),
        np.concatenate([part.phi_deg for part in parts]),
        np.concatenate([part.field for part in parts]),
        parts[0].has_phase,
        np.concatenate(lines) if lines else None,
    )


def along_cut(plane: Plane, angles_deg: Floats) -> tuple[Floats, Floats]:
    """Return theta and phi for angles in a cut."""
    fixed = np.full(len(angles_deg), 0.0 if plane == "xz" else 90.0)
    return (fixed, angles_deg) if plane == "xy" else (angles_deg, fixed)


def from_db(level_db: Floats) -> Floats:
    """Return the field for a level. Anything far below real levels, such as -999.99, is a null."""
    return np.where(level_db < _LOWEST_DB, 0.0, 10 ** (np.clip(level_db, _LOWEST_DB, _HIGHEST_DB) / 20))


def phasor(magnitude: Floats, phase_deg: Floats) -> Complexes:
    return np.asarray(magnitude * np.exp(1j * np.radians(phase_deg)))
