"""A beam's mask: the one statement of what is asked of it, for the search, the verdict and the plots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.design import Beam, Design
from synth.errors import DesignError
from synth.masks import metrics
from synth.masks.aperture import Aperture, skirt_lobes
from synth.masks.grating_lobes import GratingLobe, GratingLobes
from synth.masks.metrics import Metric
from synth.masks.shapes import SHAPES
from synth.masks.shapes.base import Plan, Shape
from synth.space.domain import Domain
from synth.space.regions import Region, without
from synth.types import Floats, Span

# Each line of a written mask is a figure of its own, under this name and its number. Reports show the worst.
MASK_LINE = "mask_db#"
# Lines above this level lie on the beam itself, where a tenth of a dB costs as much as 0.4 dB of sidelobe.
_ON_BEAM_DB, _ON_BEAM_WEIGHT = -8.0, 4.0
_END_DEG = 1.0


@dataclass(frozen=True)
class Segment:
    """A ceiling or a floor. It lies at its figure's limit plus its offsets, which run along its region."""

    region: Region
    offsets_db: Span = (0.0, 0.0)
    is_floor: bool = False

    def level(self, angles_deg: Floats) -> Floats:
        """Return the offset toward (2, m) directions, as a field."""
        first_db, last_db = self.offsets_db
        shares = self.region.along(angles_deg) if first_db != last_db else np.zeros(angles_deg.shape[1])
        return np.asarray(10 ** ((first_db + (last_db - first_db) * shares) / 20))

    def levels_db(self, limit_db: float, angles_deg: Floats) -> Floats:
        """Return the level toward (2, m) directions, and NaN where it does not hold."""
        levels_db = 20 * np.log10(self.level(angles_deg)) + (-limit_db if self.is_floor else limit_db)
        return np.where(self.region.contains(angles_deg), levels_db, np.nan)


@dataclass(frozen=True, eq=False)
class Mask:
    """Every mapping is by the figure's name. A limit binds; a soft target only guides the search."""

    domain: Domain
    beam: Beam  # with a hole in its cover for each null there
    shape: Shape
    plan: Plan
    reference: Region  # its highest field is 0 dB
    body: Region
    main_lobe: Region  # as written, or else the room that the search gives it
    grating_lobes: tuple[GratingLobe, ...]  # in view or near it, the strongest first
    spared: tuple[Region, ...]  # around those of them that the search leaves alone
    metrics: dict[str, Metric]  # in the report's order
    own_segments: dict[str, Segment]  # the figures but sidelobes that are levels of the pattern
    limits: dict[str, float]
    soft_targets: dict[str, float]

    @cached_property
    def segments(self) -> dict[str, Segment]:
        return {
            "sidelobe_db": Segment(self.domain.outside([self.main_lobe, *self.spared])),
            **self.own_segments,
        }

    @cached_property
    def has_sidelobes(self) -> bool:
        return not self.domain.is_empty(self.domain.outside([self.main_lobe]))

    @cached_property
    def fallback_limits(self) -> dict[str, float]:
        """How far each soft target may give way. A floor on the cover holds the beam's shape already."""
        bounded = {} if "edge_loss_db" in self.limits else self.soft_targets
        limits = ((name, self.metrics[name].fallback_limit, target) for name, target in bounded.items())
        return {name: limit(target) for name, limit, target in limits if limit}

    def far_short(self, values: Mapping[str, float]) -> list[str]:
        """Name the figures that are over halfway from their soft target to the limit behind it."""
        return [
            n for n, limit in self.fallback_limits.items() if values[n] > (self.soft_targets[n] + limit) / 2
        ]

    @cached_property
    def open_ends(self) -> list[bool]:
        return self.shape.open_ends(self.beam)

    def ideal(self, angles_deg: Floats) -> Floats:
        return self.shape.ideal(self.beam, angles_deg)

    def sparing_nothing(self) -> "Mask":
        """Return the mask as the verdict reads it, where the copies of the beam count as sidelobes."""
        return replace(self, spared=()) if self.spared else self


def shown_name(figure: str) -> str:
    return "mask_db" if figure.startswith(MASK_LINE) else figure


def full_gain_dbi(design: Design) -> float | None:
    """Return the gain of all elements in phase at full amplitude, which each loss counts down from."""
    own_dbi = design.element.gain_dbi
    return None if own_dbi is None else own_dbi + 10 * math.log10(design.layout.elements)


def limits_as_losses(design: Design, beam: Beam) -> dict[str, float]:
    """Return the beam's limits, with each floor on a gain turned into a limit on a loss."""
    limits, full_dbi = dict(beam.limits), full_gain_dbi(design)
    for loss, gain in metrics.GAIN_OF_LOSS.items():
        if gain.name in limits and full_dbi is not None:
            limits[loss] = min(full_dbi - limits.pop(gain.name), limits.get(loss, math.inf))
    return limits


def with_holes(aperture: Aperture, beam: Beam, region: Region) -> Region:
    """Take out of a region each of the beam's nulls that lies in it, with the skirt that it needs."""
    holes = []
    for null in beam.nulls:
        if SHAPES[beam.shape].placed_by == "cover" and aperture.domain.overlap(region, null.region):
            lobes = skirt_lobes(max(-null.depth_db, 10.0))
            holes.append(aperture.around(replace(beam, cover=null.region), [lobes, lobes]))
    rest = without(region, tuple(holes))
    if holes and region is beam.cover and aperture.domain.is_empty(rest):
        raise DesignError(
            f"The nulls of {beam.name!r} leave nothing of its cover, once "
            "the pattern has room to fall to them. "
            "Move a null, make it shallower, or widen the cover."
        )
    return rest


def masks_of(design: Design, beams: Sequence[Beam] | None = None, widening: float = 1.0) -> list[Mask]:
    """Return the masks of the design's beams, or of others. `widening` scales each main lobe not written."""
    aperture = Aperture(design)
    finder = GratingLobes(aperture)
    return [_mask(aperture, beam, finder, widening) for beam in beams or design.beams]


def _mask(aperture: Aperture, beam: Beam, finder: GratingLobes, widening: float) -> Mask:
    design, domain, shape = aperture.design, aperture.domain, SHAPES[beam.shape]
    beam = replace(beam, limits=limits_as_losses(design, beam))
    copies = finder.of(replace(beam, cover=shape.body(aperture, beam)))
    plan = shape.plan(aperture, beam, copies)
    lowest_ratio = min(design.band[0], 1.0) if design.band else 1.0
    margins = [lobes * widening / lowest_ratio + aperture.squint_lobes(beam) for lobes in plan.margins]
    main_lobe = beam.main_lobe or aperture.around(beam, margins)
    if (
        beam.main_lobe is None
        and "sidelobe_db" in beam.limits
        and domain.is_empty(domain.outside([main_lobe]))
    ):
        # A beam with no sidelobes is judged by its level at the ends of the view.
        main_lobe = domain.view(beam.cover.centre[0]).widened(-_END_DEG)
    # A written limit applies to a copy too, unless that is in view and far above it. A cover has more ways
    # out.
    written_db, far_db = beam.limits.get("sidelobe_db"), 3 if shape.placed_by == "angle" else 10
    spared = tuple(
        aperture.around(replace(beam, cover=copy.region), margins)
        for copy in copies
        if copy.is_strong
        and (written_db is None or (copy.lobes_off < 0.3 and copy.least_db > written_db + far_db))
    )
    own, segments, limits = _written(aperture, beam)
    beam = replace(beam, cover=with_holes(aperture, beam, beam.cover))
    targets = {
        name: float(f"{value:.3g}")
        for name, value in plan.soft_targets.items()
        if name not in limits or (name in plan.beside_limits and value < limits[name])
    }
    if {"eirp_loss_db", "peak_loss_db", "edge_loss_db"} & limits.keys():
        targets.pop("loss_db", None)
    reference, body = shape.reference(aperture, beam), shape.body(aperture, beam)
    mask = Mask(
        domain,
        beam,
        shape,
        plan,
        reference,
        body,
        main_lobe,
        tuple(copies),
        spared,
        own,
        segments,
        limits,
        targets,
    )
    if "sidelobe_db" in targets and (
        "outside_rms" in limits or not mask.has_sidelobes or _is_mostly_masked(aperture, beam, main_lobe)
    ):
        del targets["sidelobe_db"]
    return mask


def _written(
    aperture: Aperture, beam: Beam
) -> tuple[dict[str, Metric], dict[str, Segment], dict[str, float]]:
    """Return the beam's figures, the segments of those that are levels, and its limits."""
    shape = SHAPES[beam.shape]
    own = {metric.name: metric for metric in (metrics.SIDELOBE, *shape.metrics) if metric.unit != "dBi"}
    segments = {"overshoot_db": Segment(aperture.domain.view(beam.cover.centre[0]))}
    segments |= {name: Segment(region) for name, region in shape.ceilings(beam).items()}
    limits = dict(beam.limits)
    if shape.overshoot_db is not None:
        limits.setdefault("overshoot_db", shape.overshoot_db)
    for number, null in enumerate(beam.nulls, 1):
        name = f"null{number}_db"
        own[name], segments[name], limits[name] = metrics.level(name), Segment(null.region), null.depth_db
    for number, line in enumerate(beam.mask, 1):
        name = f"{MASK_LINE}{number}"
        region = with_holes(aperture, beam, line.region) if line.is_floor else line.region
        if not aperture.domain.is_empty(region):  # a ring may leave the view, and a null may take a floor
            weight = _ON_BEAM_WEIGHT if max(line.levels_db) > _ON_BEAM_DB else 1.0
            own[name], limits[name] = metrics.level(name, weight=weight), 0.0
            segments[name] = Segment(region, line.levels_db, line.is_floor)
    last = (metrics.LOSS, metrics.EIRP_LOSS, metrics.PEAK_LOSS, metrics.OVERSHOOT, metrics.SWR)
    return own | {metric.name: metric for metric in last}, segments, limits


def _is_mostly_masked(aperture: Aperture, beam: Beam, main_lobe: Region) -> bool:
    """Whether the beam's own ceilings take up most of its sidelobes, so that no soft target is wanted."""
    ceilings = [line.region for line in beam.mask if not line.is_floor]
    if not ceilings:
        return False
    domain = aperture.domain
    angles_deg = domain.chart(np.zeros((1, 3))).samples(domain.outside([main_lobe]), 8)
    return bool(domain.outside(ceilings).contains(angles_deg).mean() < 0.5)
