"""The directions in which the search looks at a beam."""

from dataclasses import replace

import numpy as np

from synth.masks.aperture import Aperture
from synth.masks.mask import Mask
from synth.search.settings import Settings
from synth.space.regions import EDGE_DEG, Without
from synth.types import Floats

_NARROW_LOBES = 3.0
_COVER_CROWDING = 1.3
_LEAST_SHARE = 0.7


def samples(
    aperture: Aperture, mask: Mask, points: Floats, columns: int, settings: Settings
) -> tuple[Floats, Floats]:
    """Return the (2, count) directions of the reference region, and those of the rest.

    They are spread evenly in the lobes of an array that spans `points`, and lie on each edge of the mask too.
    """
    domain, chart, axes = mask.domain, mask.domain.chart(points), len(mask.domain.axes)
    per_lobe = settings.samples_per_lobe[axes - 1]
    entries = columns * np.prod(per_lobe * 2 * (np.sort(np.ptp(points, axis=0))[-axes:] + 0.5))
    per_lobe *= float(np.clip((settings.most_entries / entries) ** (1 / axes), _LEAST_SHARE, 1))
    regions = [
        segment.region
        for name, segment in mask.segments.items()
        if name in (*mask.limits, *mask.soft_targets)
    ]
    narrow = [region for region in dict.fromkeys(regions) if chart.width_lobes(region) < _NARROW_LOBES]
    wide = [region for region in dict.fromkeys(regions) if region not in narrow]
    if axes == 1 and mask.segments["sidelobe_db"].region in wide:
        beside = aperture.window(replace(mask.beam, cover=mask.main_lobe), [1.0])
        narrow.append(Without(beside, (mask.main_lobe,)))
    parts = [
        np.zeros((2, 0)),
        *(chart.samples(own, per_lobe * settings.crowding ** (1 / axes)) for own in narrow),
    ]
    if wide:
        filled = tuple(region for region in (mask.reference, *narrow) if region.points is None)
        coarse = chart.samples(domain.view(mask.beam.cover.centre[0]), per_lobe)
        parts.append(
            coarse[:, ~np.any([np.zeros(coarse.shape[1]), *(own.contains(coarse) for own in filled)], axis=0)]
        )
        edges = np.hstack([chart.edge(region, per_lobe * _COVER_CROWDING) for region in wide])
        # The end of the view has its samples already.
        parts.append(edges if domain.is_circle else edges[:, domain.view().contains(edges, EDGE_DEG)])
    return chart.samples(mask.reference, per_lobe * _COVER_CROWDING), np.unique(np.hstack(parts), axis=1)
