"""What the shapes that fill a cover share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from synth.design import Beam
from synth.masks.aperture import Aperture
from synth.masks.grating_lobes import GratingLobe
from synth.masks.metrics import Metric
from synth.masks.shapes.base import FAINT_FIELD, NormalizedPattern, Plan, Shape, Start
from synth.masks.shapes.pencil import natural_lobes
from synth.model import geometry
from synth.space.regions import axis_span, in_cut, rms_angles_deg
from synth.types import Floats

# The lobes in which a pattern with about 1 dB of ripple falls by so many dB: Kaiser's rule for filters.
_SKIRT_LOBES, _SKIRT_LOBES_PER_DB = 0.35, 0.043
_SIDELOBE_DB = -25.0


def _ripple_weight(limit_db: float) -> float:
    return float(2 ** np.clip(np.round(np.log2(4 / max(limit_db, 1e-3))), 0, 5))


class Covering(Shape):
    """A shape whose field follows `field` across its cover."""

    placed_by = "cover"
    waste_db = 0.4  # of loss, beyond what spreading the power over the cover takes
    metrics: tuple[Metric, ...] = (
        Metric("ripple_db", "dB", (0.001, 200), _ripple_weight, fallback_limit=lambda default: default + 2),
        Metric("cover_rms", "", (0.0001, 1), lambda limit: 0.7, fallback_limit=lambda default: 5 * default),
        Metric("outside_rms", "", (0.0001, 1), lambda limit: 2.0),
    )

    def field(self, beam: Beam, angles_deg: Floats) -> Floats:
        """Return the wanted field, at any scale."""
        return np.ones(len(angles_deg))

    def ideal(self, beam: Beam, angles_deg: Floats) -> Floats:
        field = self.field(beam, angles_deg)
        return np.asarray(field / max(field.max(initial=0.0), 1e-30))

    def plan(self, aperture: Aperture, beam: Beam, images: Sequence[GratingLobe]) -> Plan:
        _, pencil_db, taper_db = natural_lobes(aperture, replace(beam, limits={}))
        is_phase_only = aperture.design.amplitudes.values is not None
        spans, filled = np.array([self._cover_lobes(aperture, beam, upward) for upward in aperture.axes]).T
        spread_db = float(10 * np.log10(np.hypot(filled + 0.3, 1)).sum())
        noise_db = aperture.noise_db + spread_db
        # A small array has few lobes to spare for the skirts.
        room_lobes = max(float(np.sqrt(aperture.spread.diagonal().max())) / 3, 1.1)
        levels_db = (
            pencil_db + 3 * is_phase_only,
            _SIDELOBE_DB,
            noise_db,
            -(room_lobes - _SKIRT_LOBES) / _SKIRT_LOBES_PER_DB,
        )
        sidelobe_db = min(max(*levels_db, *(i.least_db for i in images if not i.is_strong)), -6.0)
        fall_db = -min(beam.limits.get("sidelobe_db", 0), sidelobe_db)
        skirt_lobes = max(_SKIRT_LOBES + _SKIRT_LOBES_PER_DB * fall_db, 1.1)
        # Phase alone broadens a beam as a chirp does: less efficiently, with edges as the root of its width.
        margins = np.maximum(skirt_lobes, (0.6 if is_phase_only else 0.0) * np.sqrt(spans))
        loss_db = 0.15 + aperture.state_loss_db + spread_db + self.waste_db + 0.8 * is_phase_only
        defaults = {"sidelobe_db": sidelobe_db, "loss_db": loss_db}
        if "ripple_db" not in beam.limits and "cover_rms" not in beam.limits:
            defaults |= self.shape_defaults(beam, sidelobe_db, len(aperture.axes))
        # Lower sidelobes cost a wide beam little power, so it keeps that default unless power is limited.
        is_spare = beam.main_lobe is None and not {"loss_db", "eirp_loss_db"} & beam.limits.keys()
        eirp_loss_db = loss_db + (taper_db if is_phase_only else 3.0)
        return Plan(margins.tolist(), defaults, eirp_loss_db, ("sidelobe_db",) if is_spare else ())

    def shape_defaults(self, beam: Beam, sidelobe_db: float, axes: int) -> dict[str, float]:
        """Hardware that allows only high sidelobes allows only a rough top too."""
        if self.ideal(beam, np.linspace(*beam.cover.span, 65)).min() < FAINT_FIELD:
            return {"cover_rms": 0.02}
        return {"ripple_db": round(float(np.interp(sidelobe_db, [-20, -10], [0.8, 1.6])) * axes, 1)}

    def _cover_lobes(self, aperture: Aperture, beam: Beam, upward: bool) -> tuple[float, float]:
        """Return the lobes that the cover spans, and those that its power would fill at the peak level."""
        angles_deg = np.linspace(*axis_span(beam.cover, upward), 65)
        steps = aperture.lobes(np.diff(aperture.walk(beam, upward, angles_deg), axis=0))
        return float(steps.sum()), float(steps @ self.ideal(beam, angles_deg)[1:] ** 2)

    def measure(self, beam: Beam, seen: NormalizedPattern, wanted: Mapping[str, float]) -> dict[str, Floats]:
        figures, cut = {}, seen.look.cut
        if "ripple_db" in wanted:
            figures["ripple_db"] = self._ripple_db(beam, seen)
        aimed = (wanted.get(name, math.inf) for name in ("cover_rms", "outside_rms"))
        if cut is not None and min(aimed) < math.inf:
            angles_deg = rms_angles_deg(cut, beam)
            errors = np.abs(seen.look.at(in_cut(angles_deg))) / seen.reference[:, None]
            inside = (angles_deg >= beam.cover.span[0]) & (angles_deg <= beam.cover.span[1])
            errors[:, inside] -= self.ideal(beam, angles_deg[inside])
            for name, part in (("cover_rms", errors[:, inside]), ("outside_rms", errors[:, ~inside])):
                figures[name] = np.sqrt((part**2).sum(axis=1) / max(part.shape[1], 1))
        return figures

    def _ripple_db(self, beam: Beam, seen: NormalizedPattern) -> Floats:
        """The peak-to-peak departure from the shape, which has no bound if it or the field touches zero."""
        low, high = beam.cover.span
        multiples_deg = np.arange(math.ceil(low / 180), math.floor(high / 180) + 1) * 180.0
        if self.ideal(beam, np.array([low, (low + high) / 2, high, *multiples_deg])).min() < 1e-9:
            return np.full(len(seen.reference), np.inf)
        least, greatest = seen.look.extremes(beam.cover, lambda angles_deg: self.field(beam, angles_deg))
        return np.where(least < 1e-9 * greatest, np.inf, 20 * np.log10(greatest / least))

    def start(self, beam: Beam, start: Start) -> Floats:
        aperture, random = start.aperture, start.random
        axis = geometry.directions(aperture.design, *beam.cover.centre)
        phases = random.normal(0, random.uniform(0, 0.7) if start.varied else 0.03, len(start.positions))
        for upward in aperture.axes:
            angles_deg = np.linspace(*axis_span(beam.cover, upward), 129)
            power = self.ideal(beam, angles_deg) ** 2 + 1e-3
            phases += _chirp(start, aperture.walk(beam, upward, angles_deg) - axis, power)
        return phases


def _chirp(start: Start, path: Floats, power: Floats) -> Floats:
    """Stationary phase: each part of the aperture lights the part of the cover that needs its power."""
    random, amplitudes = start.random, start.amplitudes
    tangent = (path[65] - path[63]) * random.choice([-1, 1])
    tangent /= max(np.linalg.norm(tangent), 1e-12)
    places = start.positions @ tangent
    order = np.argsort(places, kind="stable")
    if random.random() < 0.5:
        path, power = path[::-1], power[::-1]
    supply = np.cumsum(amplitudes[order] ** 2) - amplitudes[order] ** 2 / 2
    shares = supply / (amplitudes**2).sum()
    if start.varied and random.random() < 0.3:
        # Folded: the two halves of the aperture each sweep the cover.
        shares = np.abs(2 * ((shares + random.uniform(-0.2, 0.2)) % 1) - 1)
    aims = np.interp(shares, (np.cumsum(power) - power / 2) / power.sum(), path @ tangent)
    aims = aims.mean() + (aims - aims.mean()) * (random.uniform(0.7, 1.4) if start.varied else 1.1)
    phases = np.zeros(len(places))
    phases[order[1:]] = -np.pi * np.cumsum((aims[1:] + aims[:-1]) * np.diff(places[order]))
    return phases
