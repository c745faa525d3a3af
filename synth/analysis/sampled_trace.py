"""A pattern that is known only as levels along one line of angles, as a measurement gives it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.measurement import worst_level
from synth.analysis.sampled_cut import half_power_widths
from synth.masks.mask import Mask, shown_name
from synth.masks.sampled_pattern import Extreme, Level, extreme_of, over_level
from synth.masks.shapes.base import NormalizedPattern
from synth.space.coordinates import pairs, wrapped_deg
from synth.space.regions import Region
from synth.types import Complexes, Floats


class SampledTrace:
    """See `SampledPattern`. It has one case and no phase, and `main_lobe` is taken as given."""

    def __init__(
        self, angles_deg: Floats, elevation_deg: float, levels_db: Floats, main_lobe: Region
    ) -> None:
        order = np.argsort(angles_deg)
        self._places_deg, self._sizes = (
            pairs(angles_deg[order], elevation_deg),
            10 ** (levels_db[None, order] / 20),
        )
        self._main_lobe = main_lobe

    def at(self, angles_deg: Floats) -> Complexes:
        own_deg = self._places_deg[0]
        turned_deg = own_deg.mean() + wrapped_deg(angles_deg[0] - own_deg.mean())
        sizes = np.interp(turned_deg, own_deg, self._sizes[0], np.nan, np.nan)
        return np.asarray(
            np.where(np.abs(angles_deg[1] - self._places_deg[1, 0]) < 1e-6, sizes, np.nan)[None] + 0j
        )

    def _extreme(self, region: Region, level: Level | None, sign: int) -> Extreme:
        if (angles_deg := region.points) is None:
            angles_deg = self._places_deg[:, region.contains(self._places_deg)]
        sizes = np.abs(self.at(angles_deg))
        return extreme_of(
            over_level(sizes, level, angles_deg) if angles_deg.size else sizes, angles_deg, sign
        )

    def highest(self, region: Region, level: Level | None = None) -> Extreme:
        return self._extreme(region, level, 1)

    def lowest(self, region: Region, level: Level | None = None) -> Extreme:
        return self._extreme(region, level, -1)

    def past_main_lobe(self, open_ends: Sequence[bool]) -> tuple[Extreme, Region]:
        outside = ~self._main_lobe.contains(self._places_deg)
        return extreme_of(self._sizes[:, outside], self._places_deg[:, outside], 1), self._main_lobe

    def main_peak(self) -> tuple[Floats, Floats]:
        """Return the half-power width of the strongest lobe, and the angle of its middle."""
        own_deg = self._places_deg[0]
        even_deg, step_deg = np.linspace(own_deg[0], own_deg[-1], len(own_deg), retstep=True)
        sizes = np.interp(even_deg, own_deg, self._sizes[0])[None]
        widths, _, middles = half_power_widths(sizes, int(sizes.argmax()))
        return widths * step_deg, own_deg[0] + middles * step_deg

    def turning_points_deg(self, case: int) -> Floats:
        return self._places_deg


def trace_figures(trace: SampledTrace, mask: Mask, is_beam: bool) -> dict[str, float]:
    """Return the figures that a trace can show. Unless it `is_beam`, those are its strongest lobe's alone."""
    (width_deg,), (middle_deg,) = trace.main_peak()
    figures = {"centre_deg": middle_deg, "beamwidth_deg": width_deg}
    figures = figures if math.isfinite(width_deg) and not (is_beam and mask.shape.has_axis) else {}
    reference = trace.highest(mask.reference).field
    if is_beam and reference[0] > 0:
        for name, segment in replace(mask, spared=()).segments.items():
            level_db, shown = worst_level(trace, segment, reference)[1][0], shown_name(name)
            if math.isfinite(level_db) and name != "overshoot_db":
                figures[shown] = max(level_db, figures.get(shown, -math.inf))
        seen = NormalizedPattern(trace, mask.domain, reference, reference, mask.reference, mask.ideal)
        if "ripple_db" in mask.metrics:
            figures["ripple_db"] = mask.shape.measure(mask.beam, seen, {"ripple_db": math.inf})["ripple_db"][
                0
            ]
    return {name: float(value) for name, value in figures.items() if math.isfinite(value)}
