"""The same hardware, holding the same codes, at another frequency."""

import math
from dataclasses import replace

from synth.design import Design, Dimension, ElementPattern, Range
from synth.errors import DesignError
from synth.model.element_patterns import PlanePattern, SpherePattern
from synth.table import Table

ASSUMPTIONS = (
    "Positions and dipoles keep their size in metres. Shifters, attenuators, cables, pattern files and "
    "coupling files are taken to act as at the design's frequency; delay lines would squint less."
)
_WIDEST_RATIO = 10.0


def retuned(design: Design, table: Table, ratio: float) -> tuple[Design, Table]:
    """Return the design and table in the wavelengths of `ratio` times the design's frequency."""
    if not (math.isfinite(ratio) and 1 / _WIDEST_RATIO <= ratio <= _WIDEST_RATIO):
        raise DesignError(
            f"The other frequency is {ratio:.3g} times the design's. Check its unit: "
            f"it must be within a factor of {_WIDEST_RATIO:g}."
        )
    layout, element = design.layout, design.element
    layout = replace(
        layout,
        gaps=_scaled(layout.gaps, ratio),
        circumference=None if layout.circumference is None else layout.circumference * ratio,
        points=None if layout.points is None else layout.points * ratio,
    )
    element = replace(
        element,
        lengths=_scaled(element.lengths, ratio),
        radius=element.radius * ratio,
        patterns=tuple(_moved(pattern, ratio) for pattern in element.patterns),
    )
    lengths = None if table.lengths is None else table.lengths * ratio
    return (
        replace(design, layout=layout, element=element),
        replace(table, positions=table.positions * ratio, lengths=lengths),
    )


def _scaled(dimension: Dimension, ratio: float) -> Dimension:
    if isinstance(dimension, Range):
        return replace(dimension, low=dimension.low * ratio, high=dimension.high * ratio)
    return tuple(length * ratio for length in dimension)


def _moved(pattern: ElementPattern, ratio: float) -> ElementPattern:
    """A pattern that refers to the array's origin holds its element's position, which must scale too."""
    if not isinstance(pattern, SpherePattern | PlanePattern):
        return pattern
    x, y, z = pattern.centre
    return replace(pattern, centre=(x * ratio, y * ratio, z * ratio))
