"""The value of each figure of a beam, from its weights, at every frequency and for every trial."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from synth.analysis.sampled_cut import CutGrid
from synth.analysis.sampled_hemisphere import SampledHemisphere
from synth.analysis.sky_grid import SkyGrids
from synth.masks.mask import Mask, Segment
from synth.masks.sampled_pattern import TINY, Extreme, SampledPattern
from synth.masks.shapes.base import NormalizedPattern
from synth.model.array import Array
from synth.model.band import Band, Excitation
from synth.space.regions import Region
from synth.types import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Measurement:
    mask: Mask
    pattern: SampledPattern
    values: dict[str, Floats]  # by figure: (frequencies, trials), infinite where undefined
    places_deg: dict[str, Floats]  # (2, cases): where each figure that is one level is at its worst
    reference: Extreme
    sidelobe: Extreme | None  # the highest lobe past the first minima, wherever a main lobe is written
    main_lobe: Region | None  # holds what is between those minima

    def worst(self, name: str) -> Floats:
        """Return a figure's worst value across the band, for each trial."""
        return worst_of(self.mask, name, self.values[name])


def worst_of(mask: Mask, name: str, values: Floats) -> Floats:
    if name == "overshoot_db":  # away from the design's frequency, squint shows as loss
        return np.asarray(values[0])
    return np.asarray(values.min(axis=0) if mask.metrics[name].higher_is_better else values.max(axis=0))


class Meter:
    """Measures beams on one array at a band's frequencies. With `keep`, it holds matrices for many tables."""

    def __init__(self, band: Band, positions: Floats, lengths: Floats | None, keep: bool = False) -> None:
        self.band, self._geometry, self._keep = band, (positions, lengths), keep
        self._grids: dict[float | None, CutGrid | SkyGrids] = {}

    @cached_property
    def at_design_frequency(self) -> "Meter":
        return (
            self if len(self.band.ratios) == 1 else Meter(Band(self.band.design, np.ones(1)), *self._geometry)
        )

    def _grid(self, distance: float | None) -> CutGrid | SkyGrids:
        if distance not in self._grids:
            arrays, cut = self.band.arrays(*self._geometry, distance), self.band.design.cut
            self._grids[distance] = CutGrid(cut, arrays, self._keep) if cut else SkyGrids(arrays, self._keep)
        return self._grids[distance]

    def arrays(self, distance: float | None = None) -> Sequence[Array]:
        return self._grid(distance).arrays

    def _patterns(self, masks: Sequence[Mask], weights: Sequence[Complexes]) -> Iterator[SampledPattern]:
        for distance, run in groupby(zip(masks, weights, strict=True), lambda row: row[0].beam.distance):
            grid, rows = self._grid(distance), list(run)
            if isinstance(grid, CutGrid):
                yield from grid.patterns(*zip(*rows, strict=True))
            else:
                yield from (SampledHemisphere(grid, *row) for row in rows)

    def measure(
        self, masks: Sequence[Mask], excitations: Sequence[Excitation], *, aimed_only: bool = False
    ) -> Iterator[Measurement]:
        """Measure each beam. `aimed_only` leaves out what has no limit or soft target."""
        patterns = self._patterns(masks, [excitation.weights for excitation in excitations])
        for mask, excitation, pattern in zip(masks, excitations, patterns, strict=True):
            wanted = {"eirp_loss_db": math.inf, **mask.soft_targets, **mask.limits}
            if not aimed_only:
                wanted = dict.fromkeys(mask.metrics, math.inf) | wanted
            yield _measured(self.arrays(mask.beam.distance), mask, excitation, pattern, wanted, aimed_only)


def _decibels(fields: Floats, references: Floats) -> Floats:
    is_defined = (fields > 0) & (references > 0)
    return np.where(
        is_defined, 20 * np.log10(np.fmax(fields, TINY**2) / np.fmax(references, TINY**2)), np.inf
    )


def worst_level(pattern: SampledPattern, segment: Segment, reference: Floats) -> tuple[Extreme, Floats]:
    """Return where a pattern most exceeds a segment's offsets, and by how many dB of the reference."""
    is_level, scale = segment.offsets_db[0] == segment.offsets_db[1], 10 ** (segment.offsets_db[0] / 20)
    find = pattern.lowest if segment.is_floor else pattern.highest
    found = find(segment.region, None if is_level else segment.level)
    pair = found.field / (scale if is_level else 1), reference
    return found, _decibels(*pair[:: -1 if segment.is_floor else 1])


def _measured(
    arrays: Sequence[Array],
    mask: Mask,
    excitation: Excitation,
    pattern: SampledPattern,
    wanted: Mapping[str, float],
    aimed_only: bool,
) -> Measurement:
    shape = excitation.weights.shape[:2]
    reference = pattern.highest(mask.reference)
    toward = mask.domain.directions(*reference.angles_deg).reshape(*shape, 3)
    magnitudes = np.stack([array.magnitudes(own) for array, own in zip(arrays, toward, strict=True)])
    in_phase, full = (
        (magnitudes * sizes).sum(axis=2).ravel() for sizes in (excitation.strongest, excitation.full)
    )
    values = {
        "loss_db": _decibels(in_phase, reference.field),
        "eirp_loss_db": _decibels(full, reference.field),
    }

    found: dict[str, Extreme] = {}
    sidelobe = main_lobe = None
    if not aimed_only or (mask.beam.main_lobe is None and "sidelobe_db" in wanted):
        sidelobe, main_lobe = pattern.past_main_lobe(mask.open_ends)
    for name, segment in mask.segments.items():
        if name not in wanted:
            continue
        if name == "sidelobe_db" and sidelobe and mask.beam.main_lobe is None and not mask.spared:
            found[name], values[name] = sidelobe, _decibels(sidelobe.field, reference.field)
        else:
            found[name], values[name] = worst_level(pattern, segment, reference.field)
    if "overshoot_db" in values:
        values["overshoot_db"] = np.nan_to_num(values["overshoot_db"], posinf=0).clip(0)

    if {"peak_loss_db", "edge_loss_db"} & wanted.keys():
        peaks = np.array([array.peak_magnitudes for array in arrays])[:, None]
        at_peaks = (peaks * excitation.full).sum(axis=2).ravel()
        values["peak_loss_db"] = _decibels(at_peaks, reference.field)
        if "edge_loss_db" in wanted:
            found["edge_loss_db"] = pattern.lowest(mask.beam.cover, mask.ideal)
            values["edge_loss_db"] = _decibels(at_peaks, found["edge_loss_db"].field)
    if "coverage_loss_db" in wanted:

        def all_in_phase(angles_deg: Floats) -> Floats:
            rows = zip(arrays, excitation.full.mean(axis=1), strict=True)
            return np.array(
                [array.in_phase(mask.domain.directions(*angles_deg), sizes) for array, sizes in rows]
            )

        found["coverage_loss_db"] = weakest = pattern.lowest(mask.beam.cover, all_in_phase)
        values["coverage_loss_db"] = _decibels(np.ones(len(weakest.field)), weakest.field)

    seen = NormalizedPattern(
        pattern, mask.domain, reference.field, in_phase + TINY, mask.reference, mask.ideal
    )
    for name, own in mask.shape.measure(mask.beam, seen, wanted).items():
        values[name] = np.maximum(own, values.get(name, own))
    if arrays[0].has_swr and "swr" in wanted:
        values["swr"] = np.array([a.worst_swr(w.T) for a, w in zip(arrays, excitation.weights, strict=True)])
    ordered = {name: values[name].reshape(shape) for name in mask.metrics if name in values}
    places_deg = {name: extreme.angles_deg for name, extreme in found.items()}
    return Measurement(mask, pattern, ordered, places_deg, reference, sidelobe, main_lobe)
