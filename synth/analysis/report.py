"""Figures beside their limits."""

import math
from dataclasses import dataclass, field

from synth.space.regions import Window
from synth.types import Span

# Allowed on a limit, for rounding and for the grid.
TOLERANCE = 0.005
RMS_TOLERANCE = 0.0005


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def tolerance(name: str) -> float:
    return RMS_TOLERANCE if name.endswith("_rms") else 0.0 if name == "yield" else TOLERANCE


@dataclass(frozen=True)
class Figure:
    """A value with its `limit` from the design, or the soft target that guided the search.

    The value is None where it is undefined, such as the width of a lobe that leaves the cut.
    """

    name: str
    value: float | None
    limit: float | None = None
    soft_target: float | None = None
    unit: str = ""
    higher_is_better: bool = False  # and so its limit is a lower one
    likely: Span | None = None  # holds the true value nine times in ten, given the errors and uncertainty
    sampling_error: float | None = None  # one standard deviation, of a value that comes from random draws
    bound: float | None = None  # of a missed limit: a value that no table can beat
    advice: tuple[str, ...] = ()  # of a missed limit: why, and what would meet it
    is_beyond_any_weights: bool = False  # of a missed limit: no hardware would meet it
    at_deg: tuple[float, float] | None = None  # of a level: the direction where it is at its worst

    @property
    def met(self) -> bool:
        if self.limit is None:
            return True
        if self.value is None:
            return False
        allowed = tolerance(self.name)
        return (
            self.value >= self.limit - allowed
            if self.higher_is_better
            else self.value <= self.limit + allowed
        )

    def text(self, number: float | None) -> str:
        """Write the value, limit or target with the digits that suit this figure."""
        if number is None:
            return "undefined"
        digits = 4 if self.name.endswith(("_rms", "_slope")) else {"yield": 3, "count": 0}.get(self.name, 2)
        return f"{round(number, digits) + 0.0:.{digits}f}"


@dataclass(frozen=True)
class Figures:
    figures: tuple[Figure, ...]

    @property
    def met(self) -> bool:
        return all(figure.met for figure in self.figures)

    def value(self, name: str) -> float | None:
        return next((figure.value for figure in self.figures if figure.name == name), None)


@dataclass(frozen=True)
class BeamReport(Figures):
    main_lobe: Window  # the bounds of the written one; or as found, or over the sky the search's room for it
    peak_deg: tuple[float, float]  # where the beam's reference is
    notes: tuple[str, ...] = ()  # of lobes that the figures alone would not explain
    hidden_excess_db: float = 0.0  # how far a separate lobe inside a written main lobe is above the limit


@dataclass(frozen=True)
class BookReport(Figures):
    """How well several beams cover a region, if the best of them counts in each direction."""

    members: tuple[str, ...]
    worst_deg: tuple[float, float]

    def values(self) -> dict[str, object]:
        figures = {figure.name: figure.value for figure in self.figures}
        return figures | {"worst_deg": list(self.worst_deg), "members": list(self.members)}


@dataclass(frozen=True)
class Report:
    array: tuple[Figure, ...]
    beams: dict[str, BeamReport]
    books: dict[str, BookReport] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # of the array

    @property
    def met(self) -> bool:
        return not self.misses()

    def misses(self) -> list[tuple[str | None, Figure]]:
        """Return each missed limit with the name of its beam or codebook, or None for one of the array."""
        owned: list[tuple[str | None, Figure]] = [(None, figure) for figure in self.array]
        owned += [
            (name, figure)
            for name, own in (*self.books.items(), *self.beams.items())
            for figure in own.figures
        ]
        return [(owner, figure) for owner, figure in owned if not figure.met]

    def values(self) -> dict[str, object]:
        """Return the figures in the form that `report --json` prints."""
        beams = self.beams.items()
        errors = {f"{f.name}_error": f.sampling_error for f in self.array if f.sampling_error is not None}
        owners = [*self.books.items(), *beams]
        extras = {
            "likely": {name: {f.name: list(f.likely) for f in b.figures if f.likely} for name, b in beams},
            "bounds": {
                name: {f.name: f.bound for f in b.figures if f.bound is not None} for name, b in owners
            },
            "advice": {name: {f.name: list(f.advice) for f in b.figures if f.advice} for name, b in owners},
            "notes": {"array": list(self.notes)} | {name: list(b.notes) for name, b in beams if b.notes},
            "codebooks": {
                name: book.values() | {"peaks_deg": [list(self.beams[own].peak_deg) for own in book.members]}
                for name, book in self.books.items()
            },
        }
        return {
            "met": self.met,
            "array": {figure.name: figure.value for figure in self.array} | errors,
            "beams": {name: {f.name: f.value for f in beam.figures} for name, beam in beams},
            **{
                key: {name: part for name, part in by_beam.items() if part}  # type: ignore[attr-defined]
                for key, by_beam in extras.items()
                if any(by_beam.values())  # type: ignore[attr-defined]
            },
        }
