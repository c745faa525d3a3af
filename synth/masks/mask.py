"""A beam's mask: the one statement of what is asked of it, for the search, the verdict and the plots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from synth.design import Beam, Cut, Design, Region
from synth.masks import metrics
from synth.masks.aperture import Aperture
from synth.masks.grating_lobes import GratingLobe, GratingLobes
from synth.masks.metrics import Metric
from synth.masks.shapes import SHAPES
from synth.masks.shapes.base import Plan, Shape
from synth.space.regions import beyond, fills_view, levels_along_db, spans_of, within
from synth.types import Floats, Span

# Each line of a written mask is a figure of its own, under this name and its number. Reports show the worst.
MASK_LINE = "mask_db#"
# Lines above this level lie on the beam itself, where a tenth of a dB costs as much as 0.4 dB of sidelobe.
_ON_BEAM_DB, _ON_BEAM_WEIGHT = -8.0, 4.0
_END_DEG = 1.0


@dataclass(frozen=True)
class Segment:
    """A ceiling or a floor. It lies at its figure's limit plus its offsets, which run along its span."""

    regions: tuple[Region, ...]
    outside: bool = False  # it holds everywhere but in the regions
    offsets_db: Span = (0.0, 0.0)
    is_floor: bool = False

    def levels_db(self, cut: Cut | None, limit_db: float, angles_deg: Floats) -> Floats:
        """Return its level toward (2, m) angles and elevations, and NaN where it does not hold."""
        holds = np.ones(angles_deg.shape[1], bool)
        for region in self.regions:
            holds &= beyond(cut, region, angles_deg) if self.outside else within(region, angles_deg)
        offsets_db: Floats | float = self.offsets_db[0]
        if self.offsets_db[0] != self.offsets_db[1]:
            offsets_db = levels_along_db(self.regions[0].span, self.offsets_db, angles_deg[0])
        return np.where(holds, offsets_db + (-limit_db if self.is_floor else limit_db), np.nan)


@dataclass(frozen=True, eq=False)
class Mask:
    """Every mapping is by the figure's name. A limit binds; a default only guides the search."""

    beam: Beam
    shape: Shape
    plan: Plan
    reference: Region  # its highest field is 0 dB
    body: Region
    main_lobe: Region  # as written, or else the room that the search gives it
    has_sidelobes: bool  # the main lobe leaves room for some
    images: tuple[GratingLobe, ...]  # the strong ones
    metrics: dict[str, Metric]  # in the report's order
    segments: dict[str, Segment]  # the figures that are levels of the pattern
    limits: dict[str, float]
    defaults: dict[str, float]

    @cached_property
    def open_ends(self) -> list[bool]:
        return self.shape.open_ends(self.beam)

    def with_main_lobe(self, main_lobe: Region) -> "Mask":
        sidelobes = self.segments["sidelobe_db"]
        sidelobes = replace(sidelobes, regions=(main_lobe, *sidelobes.regions[1:]))
        return replace(self, main_lobe=main_lobe, segments=self.segments | {"sidelobe_db": sidelobes})

    def sparing_nothing(self) -> "Mask":
        """Return the mask as the verdict reads it, where the copies of the beam count as sidelobes."""
        return replace(
            self, segments=self.segments | {"sidelobe_db": Segment((self.main_lobe,), outside=True)}
        )


def shown_name(figure: str) -> str:
    return "mask_db" if figure.startswith(MASK_LINE) else figure


def masks_of(design: Design, beams: Sequence[Beam] | None = None, widening: float = 1.0) -> list[Mask]:
    """Return the masks of the design's beams, or of others. `widening` scales each default main lobe."""
    aperture = Aperture(design)
    images = GratingLobes(aperture)
    return [_mask(aperture, beam, images, widening) for beam in beams or design.beams]


def _mask(aperture: Aperture, beam: Beam, finder: GratingLobes, widening: float) -> Mask:
    design, shape = aperture.design, SHAPES[beam.shape]
    reference, body = shape.reference(aperture, beam), shape.body(aperture, beam)
    images = finder.of(replace(beam, cover=body))
    plan = shape.plan(aperture, beam, images)
    lowest_ratio = min(design.band[0], 1.0) if design.band else 1.0
    margins = [lobes * widening / lowest_ratio + aperture.squint_lobes(beam) for lobes in plan.margins]
    main_lobe = beam.main_lobe or aperture.around(beam, margins)
    if beam.main_lobe is None and "sidelobe_db" in beam.limits and fills_view(design.cut, main_lobe):
        # A beam with no sidelobes is judged by its level at the ends of the view.
        ends = [(low + _END_DEG, high - _END_DEG) for low, high in main_lobe.spans]
        main_lobe = Region(*ends, conical=main_lobe.conical)
    has_sidelobes = not fills_view(design.cut, main_lobe)
    strong = tuple(image for image in images if image.is_strong)
    # A copy whose peak is out of view can be lowered at a price, so a written limit still applies to it.
    written_db = beam.limits.get("sidelobe_db")
    spared = [i for i in strong if written_db is None or (i.lobes_off < 0.3 and i.least_db > written_db + 3)]
    copies = (aperture.around(replace(beam, cover=image.region), margins) for image in spared)

    own = {kind.name: kind for kind in (metrics.SIDELOBE, *shape.metrics)}
    segments = {
        "sidelobe_db": Segment((main_lobe, *copies), outside=True),
        "overshoot_db": Segment((), outside=True),
    }
    segments |= {name: Segment((region,)) for name, region in shape.ceilings(beam).items()}
    limits = {**beam.limits, "overshoot_db": shape.overshoot_db}
    for number, null in enumerate(beam.nulls, 1):
        name = f"null{number}_db"
        own[name], segments[name], limits[name] = metrics.level(name), Segment((null.region,)), null.depth_db
    for number, line in enumerate(beam.mask, 1):
        name = f"{MASK_LINE}{number}"
        weight = _ON_BEAM_WEIGHT if max(line.levels_db) > _ON_BEAM_DB else 1.0
        own[name], limits[name] = metrics.level(name, weight=weight), 0.0
        segments[name] = Segment((Region(line.span),), offsets_db=line.levels_db, is_floor=line.is_floor)
    own |= {kind.name: kind for kind in (metrics.LOSS, metrics.EIRP_LOSS, metrics.OVERSHOOT, metrics.SWR)}

    defaults = {
        name: float(f"{value:.3g}")
        for name, value in plan.defaults.items()
        if name not in limits or (name in plan.beside_limits and value < limits[name])
    }
    if "outside_rms" in limits or not has_sidelobes or _is_mostly_masked(design.cut, beam, main_lobe):
        defaults.pop("sidelobe_db", None)
    if "eirp_loss_db" in limits:
        defaults.pop("loss_db", None)
    return Mask(
        beam, shape, plan, reference, body, main_lobe, has_sidelobes, strong, own, segments, limits, defaults
    )


def _is_mostly_masked(cut: Cut | None, beam: Beam, main_lobe: Region) -> bool:
    """Whether the beam's own ceilings take up most of its sidelobes, so that no default is wanted there."""
    if cut is None or not beam.mask:
        return False
    ceilings = [Region(line.span) for line in beam.mask if not line.is_floor]
    free_deg, all_deg = (
        sum(high - low for low, high in spans_of(cut, beam, regions, outside=True))
        for regions in ([main_lobe, *ceilings], [main_lobe])
    )
    return free_deg < all_deg / 2
