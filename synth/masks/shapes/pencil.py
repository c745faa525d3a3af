"""A pencil: the most field toward one direction."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from synth.design import Beam
from synth.masks.aperture import Aperture, null_lobes
from synth.masks.grating_lobes import GratingLobe
from synth.masks.metrics import Metric
from synth.masks.shapes.base import NormalizedPattern, Plan, Shape, Start, Surrogate
from synth.space.coordinates import offset_from
from synth.types import Floats

_HALF_POWER_DB, _HALF_POWER_WEIGHT = -3.0103, 4.0
# Near its peak, a lightly tapered lobe's power falls by this times the square of the lobes passed.
_CURVATURE = 2.4
# The soft target on pointing, in lobes. Beside a written main lobe it only keeps the peak from straying.
_CLOSE_LOBES, _LOOSE_LOBES = 0.004, 0.05
_LOSS_DB = 0.15
# The EIRP that a Chebyshev taper gives up for each dB of sidelobe below those of equal amplitudes.
_TAPER_DB_PER_DB = 0.22


def natural_lobes(aperture: Aperture, beam: Beam) -> tuple[float, float, float]:
    """Return the first null in lobes, the sidelobes and the taper's loss of a pencil that loses little."""
    design, written_db = aperture.design, beam.limits.get("sidelobe_db")
    rule = design.amplitudes
    least_lobes = 0.0 if written_db is None else null_lobes(written_db)
    if rule.values is not None:
        lobes, level_db = aperture.own_lobes(beam, np.array(rule.values))
        return max(lobes, least_lobes), level_db, -20 * math.log10(np.mean(rule.values))
    whole_ring = (
        design.layout.kind == "circular" and not design.domain.directions(0.0)[0, 2]
    )  # seen in its plane
    uniform_db, best_db = (-8.0, -13.0) if whole_ring else (-13.0, -25.0)
    taper_db = 20 * math.log10(rule.dynamic_range or 100.0) / len(aperture.axes)
    level_db = max(best_db, uniform_db - taper_db, min(aperture.noise_db, uniform_db))
    if written_db is not None:
        level_db = max(level_db, written_db - 3)  # a wider main lobe would only cost gain
    loss_db = _TAPER_DB_PER_DB * max(uniform_db - level_db, 0) * len(aperture.axes)
    return max(null_lobes(level_db), least_lobes), level_db, loss_db


class Pencil(Shape):
    name = "pencil"
    placed_by = "angle"
    metrics = (
        Metric("beamwidth", "°", (0.001, 360), lambda limit: 3.0),
        Metric("pointing_error", "°", (0.001, 180), lambda limit: 0.4),
        Metric("phase_error", "°", (0.01, 180), lambda limit: 0.5),
    )
    overshoot_db = 0.2
    peaks_at_aim = True

    def plan(self, aperture: Aperture, beam: Beam, copies: Sequence[GratingLobe]) -> Plan:
        lobes, sidelobe_db, taper_db = natural_lobes(aperture, beam)
        squint = aperture.squint_lobes(beam)
        loss_db = _LOSS_DB + aperture.state_loss_db + 10 * math.log10(1 + np.pi**2 / 3 * squint**2)
        soft_targets = {"loss_db": loss_db}
        gain_only = any(copy.is_strong or copy.kind == "mirror lobe" for copy in copies) or (
            aperture.design.shifter.code_count == 2 and beam.distance is None and aperture.design.feed is None
        )
        if not gain_only:
            soft_targets["sidelobe_db"] = min(
                max(sidelobe_db, aperture.noise_db, *(i.least_db for i in copies)), -3
            )
            if "sidelobe_db" not in beam.limits and aperture.design.amplitudes.values is None:
                lobes = min(lobes, null_lobes(soft_targets["sidelobe_db"]))
        if not squint and aperture.design.shifter.code_count > 2:
            # Rounding alone tilts the beam by so much, RMS.
            noise_lobes = math.sqrt(3 * aperture.phase_noise_rad2 / aperture.design.layout.elements) / np.pi
            off = max(_LOOSE_LOBES if beam.main_lobe else _CLOSE_LOBES, noise_lobes)
            spans = aperture.window(beam, [off, off]).spans
            soft_targets["pointing_error"] = max(high - low for low, high in spans) / 2
        margins = [lobes] * len(aperture.axes)
        return Plan(margins, soft_targets, loss_db + taper_db * (not gain_only), gain_only=gain_only)

    def surrogates(self, aperture: Aperture, beam: Beam, targets: Mapping[str, float]) -> list[Surrogate]:
        found, domain, centre = [], aperture.domain, beam.cover.centre
        if (width_deg := targets.get("beamwidth")) is not None:
            bearings_deg = _bearings_deg(aperture, beam, 8)
            starts_deg = np.array(
                [_half_power_start_deg(aperture, beam, width_deg, own) for own in bearings_deg]
            )
            ends = offset_from(centre, starts_deg + np.array([[0], [width_deg]]), bearings_deg)
            found.append(
                Surrogate("beamwidth", ends[:, domain.contains(ends)], _HALF_POWER_DB, _HALF_POWER_WEIGHT)
            )
        if (error_deg := targets.get("pointing_error")) is not None:
            # A peak is within e of the aim when the field at 2e from it is no higher than at the aim.
            reach_deg = 1.98 * error_deg / math.sqrt(len(aperture.axes))
            sides = offset_from(centre, [[-reach_deg], [reach_deg]], _bearings_deg(aperture, beam, 2))
            sides = sides[:, domain.contains(sides)]
            lobes = aperture.lobes(domain.directions(*sides) - domain.directions(*centre)).max(initial=0.0)
            weight = 0.8 / (_CURVATURE * min(max(lobes, 0.004), 0.3) ** 2)
            found.append(Surrogate("pointing_error", sides, 0.0, weight))
        return found

    def measure(self, beam: Beam, seen: NormalizedPattern, wanted: Mapping[str, float]) -> dict[str, Floats]:
        figures = {}
        if "beamwidth" in wanted or "pointing_error" in wanted:
            figures["beamwidth"], figures["pointing_error"] = seen.pattern.main_peak()
        if "phase_error" in wanted:
            field = seen.pattern.at(np.array(beam.cover.centre)[:, None])[:, 0]
            figures["phase_error"] = np.abs(np.angle(field, deg=True))
        return figures

    def start(self, beam: Beam, start: Start) -> Floats:
        """Plain steering is often a saddle point, so the outer elements are scattered."""
        radii = np.linalg.norm(start.positions - start.positions.mean(axis=0), axis=1)
        edge = (radii / max(radii.max(), 1e-9)) ** start.random.uniform(2, 6)
        scatter_rad = start.random.uniform(0.2, 1.5) if start.varied else 0.3
        scatter_rad *= 0.3 if start.aperture.design.amplitudes.values is None else 1.0
        return np.asarray(start.random.normal(0, scatter_rad, len(radii)) * (edge + 0.02))


def _bearings_deg(aperture: Aperture, beam: Beam, count: int) -> Floats:
    """Return the bearings of great circles through the aim: a cut's, or so many from the scan's plane."""
    azimuth, elevation = np.radians(beam.cover.centre)
    scan_deg = np.degrees(np.arctan2(np.cos(azimuth) * np.sin(elevation), np.sin(azimuth))) % 180
    return np.asarray(scan_deg + np.arange(count) * 180 / count if len(aperture.axes) > 1 else np.zeros(1))


def _half_power_start_deg(aperture: Aperture, beam: Beam, width_deg: float, bearing_deg: float) -> float:
    """Return the offset from the aim at which an arc of that width has both ends equally many lobes away."""
    starts, centre = -width_deg * np.linspace(0.25, 0.75, 201), beam.cover.centre
    ends = aperture.domain.directions(*offset_from(centre, [starts, starts + width_deg], bearing_deg))
    below, above = aperture.lobes(ends - aperture.domain.directions(*centre)).reshape(2, -1)
    return float(starts[np.argmin(np.abs(below - above) + 1e-9 * np.abs(starts + width_deg / 2))])


SHAPE = Pencil()
