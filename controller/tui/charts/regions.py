"""The regions of a beam over the sky, as dots along their edges."""

from functools import lru_cache

from synth.design import Beam
from synth.masks.shapes import SHAPES
from synth.space.hemisphere import HEMISPHERE
from synth.space.regions import Region
from synth.types import Floats

FINEST_DEG = 0.02
# A cover and a null have a solid edge. The others have so many dots from one to the next.
MAIN_LOBE_PITCH, MASK_PITCH = 2.5, 4.0


def edges_deg(beam: Beam, nulls: list[Region], dot_deg: float) -> list[Floats]:
    """Return the (2, m) directions to dot for each region."""
    regions = [(line.region, MASK_PITCH) for line in beam.mask]
    if beam.main_lobe is not None:
        regions.append((beam.main_lobe, MAIN_LOBE_PITCH))
    if SHAPES[beam.shape].placed_by == "cover" and beam.book is None:
        regions.append((beam.cover, 0.5))
    regions += [(region, 0.5) for region in nulls]
    return [_edge(region, max(dot_deg * pitch, FINEST_DEG)) for region, pitch in regions]


_edge = lru_cache(maxsize=256)(HEMISPHERE.edge)
