"""A difference beam, for monopulse: two equal lobes with a notch between them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from synth.design import Beam
from synth.masks import metrics
from synth.masks.aperture import Aperture
from synth.masks.grating_lobes import GratingLobe
from synth.masks.sampled_pattern import TINY
from synth.masks.shapes.base import NormalizedPattern, Plan, Shape, Start, Surrogate
from synth.masks.shapes.pencil import natural_lobes
from synth.space.regions import Region, Window, Without
from synth.types import Floats

# Of equal amplitudes with one half turned over: the peaks and first nulls in lobes, the sidelobes and loss.
_PEAK_LOBES, _NULL_LOBES, _UNIFORM_DB, _LOSS_DB = 0.74, 2.0, -10.5, 2.8
_REFERENCE_LOBES = 1.15  # the deepest tapers move the peaks out to about 1
_NOTCH_DB, _IMBALANCE_DB = -35.0, 0.3
_NOTCH_LINE_LOBES, _NOTCH_LINE_DB = 0.4, -20.0
_SLOPE_STEP_DEG = 0.01
_HALF_SAMPLES = 48


def halves(beam: Beam, region: Region) -> list[Window]:
    """Return the parts of a region's bounds below and above the notch."""
    (low, high), aim = region.bounds.axis_span(beam.upward), beam.cover.centre[beam.upward]
    return [region.bounds.with_axis_span(beam.upward, span) for span in ((low, aim), (aim, high))]


def _through_aim(beam: Beam, upward: bool, places_deg: Floats) -> Floats:
    """Return (2, k) angles that have these places along one axis, and the aim's on the other."""
    angles_deg = np.array(beam.cover.centre)[:, None] * np.ones(len(places_deg))
    angles_deg[int(upward)] = places_deg
    return np.asarray(angles_deg)


def _third_peak(beam: Beam, seen: NormalizedPattern) -> Floats:
    """Return the highest peak on the axis, near the notch, that is not the top of one of the two lobes."""
    highest = np.full(len(seen.reference), TINY)
    for half in halves(beam, seen.region):
        places_deg = np.linspace(*half.axis_span(beam.upward), _HALF_SAMPLES)
        sizes = np.abs(seen.pattern.at(_through_aim(beam, beam.upward, places_deg)))
        inner, tops = sizes[:, 1:-1], sizes.max(axis=1, keepdims=True)
        is_other = (inner > sizes[:, :-2]) & (inner >= sizes[:, 2:]) & (inner < tops)
        highest = np.maximum(highest, (inner * is_other).max(axis=1))
    return highest


class Difference(Shape):
    name = "difference"
    placed_by = "angle"
    metrics = (
        metrics.Metric(
            "notch_db", "dB", metrics.LEVELS_DB, fallback_limit=lambda target: target + 5, perfect=-math.inf
        ),
        metrics.Metric(
            "imbalance_db", "dB", (0.001, 200), lambda limit: min(max(1.5 / limit, 1), 40), lambda d: d + 1.5
        ),
        metrics.Metric("monopulse_slope", "/°", higher_is_better=True),
    )
    has_axis = True

    def reference(self, aperture: Aperture, beam: Beam) -> Region:
        """Keep it small, so that lobes which lean off the axis, or drift apart, are an overshoot."""
        return beam.main_lobe or aperture.window(beam, self._along(beam, _REFERENCE_LOBES, 0.1))

    def body(self, aperture: Aperture, beam: Beam) -> Region:
        return aperture.window(beam, self._along(beam, _PEAK_LOBES + 0.1, 0.0))

    def open_ends(self, beam: Beam) -> list[bool]:
        """The body's edges need not be at the peaks, so their level says nothing of a minimum's depth."""
        return [True, True]

    def ceilings(self, beam: Beam) -> dict[str, Region]:
        return {"notch_db": beam.cover}

    def surrogates(self, aperture: Aperture, beam: Beam, targets: Mapping[str, float]) -> list[Surrogate]:
        """Over the sky, the notch is a line across the axis. One point alone would let it turn or close."""
        if len(aperture.axes) == 1 or "notch_db" not in targets:
            return []
        across = not beam.upward
        ends_deg = aperture.widened(beam, beam.cover.bounds.axis_span(across), across, _NOTCH_LINE_LOBES)
        angles_deg = _through_aim(beam, across, np.array(ends_deg))
        return [Surrogate("notch_db", angles_deg, max(targets["notch_db"], _NOTCH_LINE_DB), 1.0)]

    @staticmethod
    def _along(beam: Beam, along: float, across: float) -> list[float]:
        return [across, along] if beam.upward else [along, across]

    def plan(self, aperture: Aperture, beam: Beam, copies: Sequence[GratingLobe]) -> Plan:
        design = aperture.design
        lobes, pencil_db, taper_db = natural_lobes(aperture, beam)
        # On a sum beam's amplitudes, the step in the middle leaves high sidelobes.
        is_alone = design.amplitudes.values is None and all(b.shape == self.name for b in design.beams)
        sidelobe_db = max(pencil_db + 5 if is_alone else _UNIFORM_DB, aperture.noise_db + _LOSS_DB)
        sidelobe_db = max([sidelobe_db, *(copy.least_db for copy in copies if not copy.is_strong)])
        loss_db = _LOSS_DB + 1.0 + aperture.state_loss_db
        soft_targets = {
            "sidelobe_db": min(sidelobe_db, -6.0),
            "loss_db": loss_db,
            "imbalance_db": _IMBALANCE_DB,
        }
        squint_db = 20 * math.log10(2.2 * aperture.squint_lobes(beam) + 1e-6)
        soft_targets["notch_db"] = min(max(_NOTCH_DB, aperture.noise_db - 12, squint_db + 1), -6.0)
        margins = self._along(beam, max(_NULL_LOBES, lobes + 0.9), lobes)[: len(aperture.axes)]
        return Plan(margins, soft_targets, loss_db + taper_db)

    def measure(self, beam: Beam, seen: NormalizedPattern, wanted: Mapping[str, float]) -> dict[str, Floats]:
        parts: Sequence[Region] = halves(beam, seen.region)
        if not isinstance(seen.region, Window):
            parts = [Without(half, (seen.domain.outside([seen.region]),)) for half in parts]
        below, above = (seen.pattern.highest(part).field for part in parts)
        sides_deg = beam.cover.centre[beam.upward] + np.array([-_SLOPE_STEP_DEG, _SLOPE_STEP_DEG])
        rise = np.abs(np.diff(seen.pattern.at(_through_aim(beam, beam.upward, sides_deg)), axis=1)[:, 0])
        figures = {
            "imbalance_db": np.abs(20 * np.log10(below / above)),
            "monopulse_slope": rise / (2 * _SLOPE_STEP_DEG * seen.in_phase),
        }
        if beam.main_lobe is None and "sidelobe_db" in wanted:
            figures["sidelobe_db"] = 20 * np.log10(_third_peak(beam, seen) / seen.reference)
        return figures

    def start(self, beam: Beam, start: Start) -> Floats:
        """Turn one half over. A softer step, which both halves share, has lower sidelobes."""
        ends = start.aperture.walk(beam, beam.upward, beam.cover.centre[beam.upward] + np.array([-1.0, 1.0]))
        places = (start.positions - start.positions.mean(axis=0)) @ (ends[1] - ends[0])
        places /= max(np.abs(places).max(), 1e-12)
        scatter_rad = start.random.uniform(0.1, 1.2) if start.varied else 0.3
        near_step = np.exp(-((places / start.random.uniform(0.1, 0.5)) ** 2)) + 0.05
        return np.asarray(np.pi * (places > 0) + start.random.normal(0, scatter_rad, len(places)) * near_step)


SHAPE = Difference()
