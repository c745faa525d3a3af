"""A table's worst figures across the band, at frequencies that follow from the table, not from a search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.measurement import Measurement, Meter, worst_of
from synth.design import Design
from synth.masks.mask import Mask
from synth.model import retune, shifter, steering
from synth.model.band import Band
from synth.table import Table
from synth.types import Floats, Ints

_REFINEMENTS = 2
_LEAST_GAIN = 0.002  # in a figure's own unit: a frequency that promises less is not looked at
_PLAIN_ROOM_DB = 0.1


@dataclass(frozen=True, eq=False)
class AcrossBand:
    first: Measurement  # at the first of the frequencies
    ratios: Floats
    values: dict[str, Floats]  # by figure, at each frequency

    def worst(self, name: str) -> float:
        return float(worst_of(self.first.mask, name, self.values[name]))

    def worst_ratio(self, name: str) -> float:
        return float(self.ratios[np.argmax(self.values[name] == self.worst(name))])


def verdict_meter(design: Design, table: Table, codes: Ints) -> Meter:
    return Meter(Band(design, retune.verdict_ratios(design, codes)), table.positions, table.lengths)


def measure_across_band(
    meter: Meter, table: Table, masks: Sequence[Mask], codes: Ints, aimed_only: bool = False
) -> Iterator[AcrossBand]:
    """Measure (beams, elements) codes, and again wherever a limited figure may peak between frequencies."""
    band = meter.band
    measured = meter.measure(masks, band.excitations(table.amplitudes, codes), aimed_only=aimed_only)
    for first, own in zip(measured, codes, strict=True):
        ratios, values = band.ratios, {name: rows[:, 0] for name, rows in first.values.items()}
        limited = [name for name in first.mask.limits if name != "overshoot_db"]
        for _ in range(_REFINEMENTS):
            more = np.unique([peak for name in limited for peak in _peaks_between(ratios, values[name])])
            if not len(more):
                break
            finer = Band(band.design, more)
            excitations = finer.excitations(table.amplitudes, own[None])
            (found,) = Meter(finer, table.positions, table.lengths).measure(
                [first.mask], excitations, aimed_only=aimed_only
            )
            ratios = np.append(ratios, more)
            values = {name: np.append(row, found.values[name]) for name, row in values.items()}
        yield AcrossBand(first, ratios, values)


def _peaks_between(ratios: Floats, values: Floats) -> Floats:
    """Return the tops of the parabolas through three neighbouring samples, where they beat every sample."""
    ratios, first = np.unique(ratios.round(9), return_index=True)
    if len(ratios) < 3 or not np.isfinite(values).all():
        return np.zeros(0)
    values = values[first]
    slopes, middles = np.diff(values) / np.diff(ratios), (ratios[1:] + ratios[:-1]) / 2
    bends = np.minimum(np.diff(slopes) / np.diff(middles), -1e-12)
    tops = np.clip(middles[:-1] - slopes[:-1] / bends, ratios[:-2], ratios[2:])
    heights = values[1:-1] + (tops - ratios[1:-1]) * (
        slopes[:-1] + bends * ((tops + ratios[1:-1]) / 2 - middles[:-1])
    )
    is_peak = (np.diff(slopes) < 0) & (heights > values.max() + _LEAST_GAIN)
    return np.asarray(tops[is_peak][np.argsort(-heights[is_peak])[:4]])


def plain_codes(meter: Meter, masks: Sequence[Mask], amplitudes: Floats) -> list[Ints]:
    """Return (beams, elements) codes for each way of steering plainly toward the beams' centres.

    One gives the most field. Across a band, phases rounded to their nearest states may do better than that.
    """
    design = meter.band.design
    aims = [
        (meter.arrays(m.beam.distance)[0], amplitudes, m.domain.directions(*m.beam.cover.centre))
        for m in masks
    ]
    ways = [[steering.steered_codes(*aim) for aim in aims]]
    if design.band is not None and shifter.delays_turns(design.shifter) is None:
        ways.append(
            [shifter.nearest_codes(design.shifter, -np.angle(steering.terms_toward(*aim))) for aim in aims]
        )
    return [np.array(codes) for codes in ways]


def allowing_plain_steering(meter: Meter, masks: Sequence[Mask], amplitudes: Sequence[Floats]) -> list[Mask]:
    """Raise the limit on overshoot of each pencil that has none written, to let plain steering pass.

    The element's own pattern pulls a scanned beam's peak off its aim, and undoing that would cost gain.
    """
    masks = list(masks)
    pencils = [n for n, m in enumerate(masks) if m.shape.peaks_at_aim and "overshoot_db" not in m.beam.limits]
    bare = [replace(masks[n], limits={"overshoot_db": 0.0}, soft_targets={}) for n in pencils]
    meter = meter.at_design_frequency
    ways = [(own, codes) for own in amplitudes if pencils for codes in plain_codes(meter, bare, own)]
    for own, codes in ways:
        excitations = meter.band.excitations(own, codes)
        for n, found in zip(pencils, meter.measure(bare, excitations, aimed_only=True), strict=True):
            limit_db = round(float(found.worst("overshoot_db")[0]) + _PLAIN_ROOM_DB, 2)
            if limit_db > masks[n].limits["overshoot_db"]:
                masks[n] = replace(masks[n], limits=masks[n].limits | {"overshoot_db": limit_db})
    return masks
