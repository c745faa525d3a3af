"""The same hardware, holding the same codes, at another frequency."""

import math
from dataclasses import replace

import numpy as np

from synth.design import Design, Dimension, Element, ElementData, ElementPattern, Range
from synth.errors import DesignError
from synth.model import geometry, shifter
from synth.model.element_patterns import PlanePattern, SpherePattern
from synth.table import Table
from synth.types import Floats

WIDEST_RATIO = 10.0
# A band is judged at so many steps from edge to edge, or a multiple of it.
_BAND_STEPS = 10
# The most that a lobe may move between two of them. A narrow null or mask could hide a lobe in between.
_LOBES_A_STEP, _LOBES_A_STEP_NEAR_NULLS = 0.5, 0.1
_MOST_BAND_STEPS = 200


def band_ratios(design: Design) -> Floats:
    """Return the frequencies at which limits are judged, over the design's own, which comes first."""
    if design.band is None:
        return np.ones(1)
    is_narrow = any(beam.nulls or beam.mask for beam in design.beams)
    steps = lobes_swept(design) / (_LOBES_A_STEP_NEAR_NULLS if is_narrow else _LOBES_A_STEP)
    count = min(_BAND_STEPS * max(math.ceil(steps / _BAND_STEPS), 1), _MOST_BAND_STEPS)
    ratios = np.linspace(*design.band, count + 1)
    return np.append(1.0, ratios[np.abs(ratios - 1) > 1e-9])


def lobes_swept(design: Design) -> float:
    """Return how many lobes pass the edge of the view, from one edge of the band to the other."""
    low, high = design.band or (1.0, 1.0)
    return geometry.extent(geometry.nominal_positions(design.layout, 1)) * (high - low)


def constants(design: Design) -> list[str]:
    """Name the parts that are taken to act at any frequency as they do at the design's."""
    shifter, element = design.shifter, design.element
    parts = {
        "shifters": shifter.spectrum is None and shifter.delay_turns is None,
        "attenuators": True,
        "pattern files": bool(element.patterns) and not any(data.patterns for data in element.across_band),
        "coupling files": element.scattering is not None
        and all(data.scattering is None for data in element.across_band),
    }
    return [name for name, is_constant in parts.items() if is_constant]


def retuned(design: Design, table: Table, ratio: float) -> tuple[Design, Table]:
    """Return the design and table in the wavelengths of `ratio` times the design's frequency."""
    lengths = None if table.lengths is None else table.lengths * ratio
    return at_ratio(design, ratio), replace(table, positions=table.positions * ratio, lengths=lengths)


def at_ratio(design: Design, ratio: float) -> Design:
    """Return the design at that one frequency, with no band."""
    if not (math.isfinite(ratio) and 1 / WIDEST_RATIO <= ratio <= WIDEST_RATIO):
        raise DesignError(
            f"The other frequency is {ratio:.3g} times the design's. Check its unit: "
            f"it must be within a factor of {WIDEST_RATIO:g}."
        )
    if ratio == 1:
        return replace(design, band=None)
    layout = replace(
        design.layout,
        gaps=_scaled(design.layout.gaps, ratio),
        circumference=design.layout.circumference and design.layout.circumference * ratio,
        points=None if design.layout.points is None else design.layout.points * ratio,
    )
    element, states = _element_at(design.element, ratio), shifter.at_ratio(design.shifter, ratio)
    return replace(design, layout=layout, element=element, shifter=states, band=None)


def _element_at(element: Element, ratio: float) -> Element:
    data = min((ElementData(1.0), *element.across_band), key=lambda data: abs(data.ratio - ratio))
    moved = (_moved(pattern, ratio / data.ratio) for pattern in data.patterns)
    return replace(
        element,
        lengths=_scaled(element.lengths, ratio),
        radius=element.radius * ratio,
        patterns=tuple(moved) or tuple(_moved(pattern, ratio) for pattern in element.patterns),
        scattering=element.scattering if data.scattering is None else data.scattering,
        across_band=(),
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
