"""The same hardware, holding the same codes, at another frequency."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Beam, Design, Dimension, Element, ElementData, ElementPattern, Range
from synth.errors import DesignError
from synth.model import geometry, shifter
from synth.model.element_patterns import PlanePattern, SpherePattern
from synth.space.coordinates import extent
from synth.table import Table
from synth.types import Floats, Ints

WIDEST_RATIO = 10.0
# A band is sampled at so many steps from edge to edge, or a multiple of it.
_BAND_STEPS = 10
# The most that a lobe may move between two of them. A narrow null or mask could hide a lobe in between.
_LOBES_A_STEP, _LOBES_A_STEP_NEAR_NULLS = 0.5, 0.1
_TURNS_A_STEP = 0.125  # the most that one shifter's phase may turn against another's
_MOST_BAND_STEPS, _MOST_VERDICT_STEPS = 200, 2000


def band_ratios(design: Design) -> Floats:
    """Return the frequencies that a search starts with, over the design's own, which comes first."""
    is_narrow = any(beam.nulls or beam.mask for beam in design.beams)
    steps = lobes_swept(design) / (_LOBES_A_STEP_NEAR_NULLS if is_narrow else _LOBES_A_STEP)
    return with_ratios(design, np.ones(1), _even_ratios(design, min(steps, _MOST_BAND_STEPS)))


def verdict_ratios(design: Design, codes: Ints) -> Floats:
    """Return the frequencies at which (beams, elements) codes are judged.

    They are close enough for the delays that these codes have, and include those of the data files.
    """
    if design.band is None:
        return np.ones(1)
    delays = shifter.group_delays_turns(design.shifter)
    chosen = np.broadcast_to(delays, (len(delays), codes.shape[1], delays.shape[2]))[
        :, np.arange(codes.shape[1]), codes
    ]
    turns = float(np.median(np.ptp(chosen, axis=2), axis=0).max()) * (design.band[1] - design.band[0])
    steps = min((turns + lobes_swept(design) * bool(turns)) / _TURNS_A_STEP, _MOST_VERDICT_STEPS)
    ratios = band_ratios(design)
    spectrum, in_files = design.shifter.spectrum, [data.ratio for data in design.element.across_band]
    finer = _even_ratios(design, steps) if steps > len(ratios) else ratios
    return with_ratios(design, ratios, [*finer, *in_files, *(spectrum.ratios if spectrum else ())])


def with_ratios(design: Design, ratios: Floats, more: ArrayLike) -> Floats:
    """Return the frequencies, followed by those of `more` that are new and in the band."""
    low, high = design.band or (1.0, 1.0)
    joined = np.concatenate([ratios, np.asarray(more, float)])
    joined = joined[(joined > low - 1e-9) & (joined < high + 1e-9)]
    return joined[np.sort(np.unique(joined.round(8), return_index=True)[1])]


def _even_ratios(design: Design, least_steps: float) -> Floats:
    count = _BAND_STEPS * max(math.ceil(least_steps / _BAND_STEPS), 1)
    return np.linspace(*(design.band or (1.0, 1.0)), count + 1)


def lobes_swept(design: Design) -> float:
    """Return how many lobes pass the edge of the view, from one edge of the band to the other."""
    low, high = design.band or (1.0, 1.0)
    return extent(geometry.largest_aperture(design)) * (high - low)


def constants(design: Design) -> list[str]:
    """Name the parts that are taken to act at any frequency as they do at the design's."""
    shifter, element = design.shifter, design.element
    parts = {
        "shifters": shifter.spectrum is None and shifter.delay_turns is None,
        "attenuators": True,
        "the horn's pattern": design.feed is not None and not design.feed.is_plane_wave,
        "pattern files": bool(element.patterns) and not any(data.patterns for data in element.across_band),
        "coupling files": element.scattering is not None
        and all(data.scattering is None for data in element.across_band),
    }
    return [name for name, is_constant in parts.items() if is_constant]


def retuned(design: Design, table: Table, ratio: float) -> tuple[Design, Table]:
    """Return the design and table in the wavelengths of `ratio` times the design's frequency."""
    lengths = None if table.lengths is None else table.lengths * ratio
    beams, books = (tuple(retuned_beam(beam, ratio) for beam in own) for own in (design.beams, design.books))
    design = replace(at_ratio(design, ratio), beams=beams, books=books)
    return design, replace(table, positions=table.positions * ratio, lengths=lengths)


def retuned_beam(beam: Beam, ratio: float) -> Beam:
    return beam if beam.distance is None else replace(beam, distance=beam.distance * ratio)


def at_ratio(design: Design, ratio: float) -> Design:
    """Return the design at that one frequency, with no band. Its beams stay as they are."""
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
    feed = design.feed
    if feed is not None and not feed.is_plane_wave:
        x, y, z = feed.position
        feed = replace(feed, position=(x * ratio, y * ratio, z * ratio))
    return replace(design, layout=layout, element=element, shifter=states, feed=feed, band=None)


def _element_at(element: Element, ratio: float) -> Element:
    data = min((ElementData(1.0), *element.across_band), key=lambda data: abs(data.ratio - ratio))
    moved = (_moved(pattern, ratio / data.ratio) for pattern in data.patterns)
    if block := element.subarray:
        block = replace(block, spacings=(block.spacings[0] * ratio, block.spacings[1] * ratio))
    return replace(
        element,
        subarray=block,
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
