"""What the shapes that fill a cover share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from synth.design import Beam
from synth.masks.aperture import SKIRT_LOBES, SKIRT_LOBES_PER_DB, Aperture, skirt_lobes
from synth.masks.grating_lobes import GratingLobe
from synth.masks.metrics import EDGE_GAIN, EDGE_LOSS, Metric
from synth.masks.shapes.base import (
    FAINT_FIELD,
    NormalizedPattern,
    Plan,
    Shape,
    Start,
    profile_axis,
    profile_deg,
)
from synth.masks.shapes.pencil import natural_lobes
from synth.masks.shapes.transport import transport_phases
from synth.space.coordinates import pairs
from synth.space.cut import Cut
from synth.space.domain import Domain
from synth.space.regions import has_multiple
from synth.types import Floats

_SIDELOBE_DB = -25.0
_POWER_LIMITS = {"loss_db", "eirp_loss_db", "peak_loss_db", "edge_loss_db"}


def _ripple_weight(limit_db: float) -> float:
    return float(2 ** np.clip(np.round(np.log2(4 / max(limit_db, 1e-3))), 0, 5))


class Covering(Shape):
    """A shape whose field follows `field` across its cover."""

    placed_by = "cover"
    waste_db = 0.4  # of loss, beyond what spreading the power over the cover takes
    metrics: tuple[Metric, ...] = (
        Metric("ripple_db", "dB", (0.001, 200), _ripple_weight, fallback_limit=lambda target: target + 2),
        Metric("cover_rms", "", (0.0001, 1), lambda limit: 0.7, fallback_limit=lambda target: 5 * target),
        Metric("outside_rms", "", (0.0001, 1), lambda limit: 2.0),
        EDGE_LOSS,
        EDGE_GAIN,
    )

    def wanted(self, beam: Beam, angles_deg: Floats) -> Floats:
        """Return the field that a start and the soft targets go by, with a largest value of about 1."""
        return self.ideal(beam, angles_deg)

    def plan(self, aperture: Aperture, beam: Beam, copies: Sequence[GratingLobe]) -> Plan:
        _, pencil_db, taper_db = natural_lobes(aperture, replace(beam, limits={}))
        is_phase_only = aperture.design.amplitudes.values is not None
        _, areas, powers = self._cells(aperture, beam, 65 // len(aperture.axes))
        spans = np.array([self._cover_lobes(aperture, beam, upward) for upward in aperture.axes])
        filled = spans * (areas @ powers / areas.sum()) ** (1 / len(spans))
        spread_db = float(10 * np.log10(np.hypot(filled + 0.3, 1)).sum())
        noise_db = aperture.noise_db + spread_db
        # A small array has few lobes to spare for the skirts.
        room_lobes = max(float(np.sqrt(aperture.spread.diagonal().max())) / 3, 1.1)
        levels_db = (
            pencil_db + 3 * is_phase_only,
            _SIDELOBE_DB,
            noise_db,
            -(room_lobes - SKIRT_LOBES) / SKIRT_LOBES_PER_DB,
        )
        sidelobe_db = min(max(*levels_db, *(i.least_db for i in copies if not i.is_strong)), -6.0)
        fall_db = -min(beam.limits.get("sidelobe_db", 0), sidelobe_db)
        # Phase alone broadens a beam as a chirp does: less efficiently, with edges as the root of its width.
        margins = np.maximum(max(skirt_lobes(fall_db), 1.1), (0.6 if is_phase_only else 0.0) * np.sqrt(spans))
        loss_db = 0.15 + aperture.state_loss_db + spread_db + self.waste_db + 0.8 * is_phase_only
        soft_targets = {"sidelobe_db": sidelobe_db, "loss_db": loss_db}
        if not {"ripple_db", "cover_rms"} & beam.limits.keys():
            soft_targets |= self.shape_targets(beam, sidelobe_db, len(aperture.axes))
        # Lower sidelobes cost a wide beam little power, so it keeps that target unless power is limited.
        is_spare = beam.main_lobe is None and not _POWER_LIMITS & beam.limits.keys()
        eirp_loss_db = loss_db + (taper_db if is_phase_only else 3.0)
        return Plan(margins.tolist(), soft_targets, eirp_loss_db, ("sidelobe_db",) if is_spare else ())

    def shape_targets(self, beam: Beam, sidelobe_db: float, axes: int) -> dict[str, float]:
        """Hardware that allows only high sidelobes allows only a rough top too."""
        if self.ideal(beam, profile_deg(beam)).min() < FAINT_FIELD:
            return {"cover_rms": 0.02 * axes}
        return {"ripple_db": round(float(np.interp(sidelobe_db, [-20, -10], [0.8, 1.6])) * axes, 1)}

    def _cover_lobes(self, aperture: Aperture, beam: Beam, upward: bool) -> float:
        path = aperture.walk(beam, upward, np.linspace(*beam.cover.bounds.axis_span(upward), 65))
        return float(aperture.lobes(np.diff(path, axis=0)).sum())

    def _cells(self, aperture: Aperture, beam: Beam, count: int) -> tuple[Floats, Floats, Floats]:
        """Part the cover's bounds into cells. Return the direction, the size and the wanted power of each."""
        shares, bounds = (np.arange(count) + 0.5) / count, beam.cover.bounds
        ticks = [low + (high - low) * shares if high > low else [low] for low, high in bounds.spans]
        angles_deg = pairs(*np.meshgrid(*ticks))
        toward, areas = aperture.domain.directions(*angles_deg), np.ones(angles_deg.shape[1])
        for step in np.eye(2)[: len(ticks), :, None] * 0.01:
            areas *= aperture.lobes(aperture.domain.directions(*(angles_deg + step)) - toward) + 1e-9
        is_held = beam.cover.contains(angles_deg) | (beam.cover.points is not None)
        return toward, areas, self.wanted(beam, angles_deg) ** 2 * is_held + 1e-4

    def measure(self, beam: Beam, seen: NormalizedPattern, wanted: Mapping[str, float]) -> dict[str, Floats]:
        figures = {}
        if "ripple_db" in wanted:
            figures["ripple_db"] = self._ripple_db(beam, seen)
        if min(wanted.get(name, math.inf) for name in ("cover_rms", "outside_rms")) < math.inf:
            angles_deg = rms_angles_deg(seen.domain, beam)
            errors = np.abs(seen.pattern.at(angles_deg)) / seen.reference[:, None]
            (low, high), inside = beam.cover.bounds.span, beam.cover.contains(angles_deg)
            inside &= (angles_deg[0] >= low) & (angles_deg[0] <= high)
            errors[:, inside] -= self.ideal(beam, angles_deg[:, inside])
            for name, part in (("cover_rms", errors[:, inside]), ("outside_rms", errors[:, ~inside])):
                figures[name] = np.sqrt((part**2).sum(axis=1) / max(part.shape[1], 1))
        return figures

    def _ripple_db(self, beam: Beam, seen: NormalizedPattern) -> Floats:
        """The peak-to-peak departure from the shape, which has no bound if it or the field touches zero."""
        if self.touches_zero(beam):
            return np.full(len(seen.reference), np.inf)
        least, greatest = (
            find(beam.cover, seen.ideal).field for find in (seen.pattern.lowest, seen.pattern.highest)
        )
        return np.where(least < 1e-9 * greatest, np.inf, 20 * np.log10(greatest / least))

    def touches_zero(self, beam: Beam) -> bool:
        is_dark_ahead = self.field(beam, np.zeros((2, 1)))[0] == 0
        return is_dark_ahead and has_multiple(beam.cover.bounds.spans[profile_axis(beam)], 180)

    def start(self, beam: Beam, start: Start) -> Floats:
        aperture, random = start.aperture, start.random
        if start.varied and random.random() < start.random_share:
            return random.uniform(0, 2 * np.pi, len(start.positions))
        toward, areas, powers = self._cells(aperture, beam, 64 if len(aperture.axes) == 1 else 24)
        toward = toward - aperture.domain.directions(*beam.cover.centre)
        stretch = random.uniform(0.7, 1.4) if start.varied else 1.1
        phases = transport_phases(
            start.positions, start.amplitudes**2, toward, areas * powers, stretch, random.choice([-1, 1])
        )
        return phases + random.normal(0, random.uniform(0, 0.7) if start.varied else 0.03, len(phases))


def rms_angles_deg(domain: Domain, beam: Beam, count: int = 4001) -> Floats:
    """Return where RMS errors are taken: across a cut, or over the sky in the cover alone."""
    if isinstance(domain, Cut):
        return pairs(domain.rms_angles_deg(beam.cover.centre[0], count))
    angles_deg = pairs(*np.meshgrid(*(np.linspace(*span, 48) for span in beam.cover.bounds.spans)))
    return angles_deg[:, beam.cover.contains(angles_deg)]
