"""The value of each figure of a beam, from its weights, at every tone and for every trial."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from synth.analysis.sampled_cut import CutGrid, SampledCut
from synth.analysis.sampled_hemisphere import SampledHemisphere
from synth.design import Design, Region
from synth.masks.mask import Mask, Segment
from synth.masks.sampled_pattern import TINY, Highest, SampledPattern
from synth.masks.shapes.base import NormalizedPattern
from synth.model import geometry
from synth.model.array import Array
from synth.model.band import Excitation
from synth.space.regions import levels_along_db
from synth.types import Floats

_FIELDS_AT_ONCE = 4e6


@dataclass(frozen=True, eq=False)
class Measurement:
    mask: Mask
    look: SampledPattern
    values: dict[str, Floats]  # by figure: (tones, trials), infinite where undefined
    reference: Highest
    sidelobe: Highest | None  # the highest lobe past the first minima, wherever a main lobe is written
    main_lobe: Region | None  # between those minima

    def worst(self, name: str) -> Floats:
        """Return a figure's worst value across the band, for each trial."""
        values = self.values[name]
        if name == "overshoot_db":  # away from the design's frequency, squint shows as loss
            return np.asarray(values[0])
        return np.asarray(
            values.min(axis=0) if self.mask.metrics[name].higher_is_better else values.max(axis=0)
        )


def measure(
    design: Design,
    arrays: Sequence[Array],
    masks: Sequence[Mask],
    excitations: Sequence[Excitation],
    *,
    aimed_only: bool = False,
    spare_images: bool = False,
    grid: CutGrid | None = None,
) -> Iterator[Measurement]:
    """Measure each beam. `aimed_only` leaves out what has no limit or default.

    With `spare_images`, the sidelobes are those apart from the copies that no code removes.
    A caller that measures many tables on the same arrays may keep their `grid`.
    """
    if grid is None and design.cut is not None:
        grid = CutGrid(design.cut, arrays)
    for mask, excitation, look in zip(
        masks, excitations, _looks(grid, arrays, masks, excitations), strict=True
    ):
        wanted = {**mask.defaults, **mask.limits, "eirp_loss_db": math.inf}
        if not aimed_only:
            wanted = dict.fromkeys(mask.metrics, math.inf) | wanted
        yield _measured(design, arrays, mask, excitation, look, wanted, aimed_only, spare_images)


def _looks(
    grid: CutGrid | None, arrays: Sequence[Array], masks: Sequence[Mask], excitations: Sequence[Excitation]
) -> Iterator[SampledPattern]:
    """In a cut, many beams share the work of one response matrix."""
    if grid is None:
        yield from (
            SampledHemisphere(m.beam, m.body, arrays, d.weights)
            for m, d in zip(masks, excitations, strict=True)
        )
        return
    grid_deg = grid.angles_deg
    trials = excitations[0].weights.shape[1]
    batch = max(1, int(_FIELDS_AT_ONCE / (len(grid_deg) * len(arrays) * trials)))
    for start in range(0, len(masks), batch):
        weights = np.concatenate(
            [excitation.weights for excitation in excitations[start : start + batch]], axis=1
        )
        fields = np.stack([grid.fields(tone, own) for tone, own in enumerate(weights)])
        for index, mask in enumerate(masks[start : start + batch]):
            own = slice(index * trials, (index + 1) * trials)
            cases = fields[:, own].reshape(-1, len(grid_deg))
            yield SampledCut(grid, mask.beam, mask.body, weights[:, own], cases)


def _measured(
    design: Design,
    arrays: Sequence[Array],
    mask: Mask,
    excitation: Excitation,
    look: SampledPattern,
    wanted: Mapping[str, float],
    aimed_only: bool,
    spare_images: bool,
) -> Measurement:
    shape = excitation.weights.shape[:2]
    reference = look.highest([mask.reference])
    toward = geometry.directions(design, *reference.angles_deg).reshape(*shape, 3)
    reach = np.stack([array.reach(own) for array, own in zip(arrays, toward, strict=True)])
    in_phase, full = (
        (reach * sizes).sum(axis=2).ravel() for sizes in (excitation.strongest, excitation.full)
    )

    def level_db(field: Floats) -> Floats:
        return np.where(field > 0, 20 * np.log10(np.fmax(field, TINY**2) / reference.field), np.inf)

    values = {"loss_db": level_db(in_phase), "eirp_loss_db": level_db(full)}
    sidelobe = main_lobe = None
    if mask.beam.main_lobe is None or not aimed_only:
        sidelobe, main_lobe = look.past_main_lobe(mask.open_ends)
    for name, segment in mask.segments.items():
        if name not in wanted:
            continue
        if name == "sidelobe_db" and not (spare_images and len(segment.regions) > 1):
            by_minima = sidelobe if mask.beam.main_lobe is None else None
            values[name] = level_db((by_minima or look.highest([mask.main_lobe], outside=True)).field)
        else:
            values[name] = level_db(_worst_field(look, segment)) * (-1 if segment.is_floor else 1)
    values["overshoot_db"] = np.where(
        np.isinf(values["overshoot_db"]), 0, np.maximum(values["overshoot_db"], 0)
    )
    seen = NormalizedPattern(look, reference.field, in_phase + TINY, mask.reference)
    for name, own in mask.shape.measure(mask.beam, seen, wanted).items():
        values[name] = np.maximum(own, values.get(name, own))
    if arrays[0].has_swr and "swr" in wanted:
        values["swr"] = np.array([a.worst_swr(w.T) for a, w in zip(arrays, excitation.weights, strict=True)])
    ordered = {name: values[name].reshape(shape) for name in mask.metrics if name in values}
    return Measurement(mask, look, ordered, reference, sidelobe, main_lobe)


def _worst_field(look: SampledPattern, segment: Segment) -> Floats:
    """Return the field over the segment's offsets, where that is greatest; or least, for a floor."""
    if not segment.is_floor and segment.offsets_db[0] == segment.offsets_db[1]:
        return np.asarray(
            look.highest(segment.regions, segment.outside).field / 10 ** (segment.offsets_db[0] / 20)
        )

    def shape(angles_deg: Floats) -> Floats:
        return np.asarray(
            10 ** (levels_along_db(segment.regions[0].span, segment.offsets_db, angles_deg) / 20)
        )

    least, greatest = look.extremes(segment.regions[0], shape)
    return least if segment.is_floor else greatest
