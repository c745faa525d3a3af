"""Figures beside their limits."""

from dataclasses import dataclass

from synth.design import Region

# Allowed on a limit, for rounding and for the grid.
TOLERANCE = 0.005
RMS_TOLERANCE = 0.0005


@dataclass(frozen=True)
class Figure:
    """A value with its upper `limit` from the design, or the default that guided the search.

    The value is None where it is undefined, such as the width of a lobe that leaves the cut.
    """

    name: str
    value: float | None
    limit: float | None = None
    default: float | None = None

    @property
    def met(self) -> bool:
        if self.limit is None:
            return True
        tolerance = RMS_TOLERANCE if self.name.endswith("_rms") else TOLERANCE
        return self.value is not None and self.value <= self.limit + tolerance

    @property
    def unit(self) -> str:
        if self.name.endswith(("_db", "_dbi")):
            return "dB" if self.name.endswith("_db") else "dBi"
        return {"beamwidth": "°", "pointing_error": "°", "circumference": "λ"}.get(self.name, "")

    def text(self, number: float | None) -> str:
        """Write the value, limit or default with the digits that suit this figure."""
        if number is None:
            return "undefined"
        digits = 4 if self.name.endswith("_rms") else 2
        return f"{round(number, digits) + 0.0:.{digits}f}"


@dataclass(frozen=True)
class BeamReport:
    figures: tuple[Figure, ...]
    main_lobe: Region
    main_lobe_is_default: bool

    @property
    def met(self) -> bool:
        return all(figure.met for figure in self.figures)

    def value(self, name: str) -> float | None:
        return next((figure.value for figure in self.figures if figure.name == name), None)


@dataclass(frozen=True)
class Report:
    array: tuple[Figure, ...]
    beams: dict[str, BeamReport]

    @property
    def met(self) -> bool:
        return not self.misses()

    def misses(self) -> list[tuple[str | None, Figure]]:
        """Return each missed limit with its beam's name, or None for one of the array."""
        owned: list[tuple[str | None, Figure]] = [(None, figure) for figure in self.array]
        owned += [(name, figure) for name, beam in self.beams.items() for figure in beam.figures]
        return [(owner, figure) for owner, figure in owned if not figure.met]

    def values(self) -> dict[str, object]:
        """Return the figures in the form that `report --json` prints."""
        return {
            "met": self.met,
            "array": {figure.name: figure.value for figure in self.array},
            "beams": {name: {f.name: f.value for f in beam.figures} for name, beam in self.beams.items()},
        }
