"""What a report says in words: lobes that the figures alone would not explain, and facts of the array."""

from collections.abc import Sequence

import numpy as np

from synth.analysis.measurement import Measurement
from synth.analysis.report import TOLERANCE
from synth.design import Design
from synth.masks.aperture import Aperture
from synth.masks.grating_lobes import STRONG_DB, quantization_lobe_db
from synth.masks.mask import with_holes
from synth.model.array import Array
from synth.space.domain import Domain
from synth.space.regions import Region, Without

_CAUSES = {"mirror lobe": "one bit of phase", "quantization lobe": "the subarrays"}
_FAINT_DB, _FLANK_LOBES = -40.0, 0.3
_MOST_LISTED = 24


def place_text(domain: Domain, angles_deg: Sequence[float]) -> str:
    angle_deg = (angles_deg[0] + 180) % 360 - 180
    if len(domain.axes) == 1:
        return f"{angle_deg:z.1f}°"
    return f"azimuth {angle_deg:z.1f}°, elevation {angles_deg[1]:z.1f}°"


def hole_notes(domain: Domain, cover: Region, owner: str = "the cover") -> list[str]:
    """Say what each null takes out of a cover, since no figure of the cover is judged there."""
    notes = []
    for hole in cover.holes if isinstance(cover, Without) else ():
        names = ("azimuth ", "elevation ") if len(domain.axes) > 1 else ("",)
        spans = (
            f"{name}{low:z.1f}° to {high:z.1f}°"
            for name, (low, high) in zip(names, hole.bounds.spans, strict=False)
        )
        notes.append(f"A null and its skirt take a hole out of {owner}, within {', '.join(spans)}.")
    return notes


def beam_notes(found: Measurement, lobe_deg: float) -> tuple[str, ...]:
    mask = found.mask
    notes: list[str] = []
    for copy in mask.grating_lobes[:3]:
        # The element's pattern pulls a copy's peak a little off its place.
        near = copy.region.widened(lobe_deg / 2 if copy.lobes_off <= _FLANK_LOBES else 0.0)
        level_db = 20 * np.log10(found.pattern.highest(near).field / found.reference.field).max()
        is_named_anyway = copy.kind == "quantization lobe" and copy.lobes_off <= _FLANK_LOBES and not notes
        if level_db >= (_FAINT_DB if is_named_anyway else STRONG_DB):
            part = "The flank of a" if copy.lobes_off > _FLANK_LOBES else "A"
            place, cause = place_text(mask.domain, copy.region.centre), _CAUSES.get(copy.kind, "the layout")
            notes.append(
                f"{part} {copy.kind} stands at {place}, at {level_db:z.1f} dB. It comes with {cause}."
            )
    notes += hole_notes(mask.domain, mask.beam.cover) if mask.beam.book is None else []
    short = mask.far_short({name: float(found.worst(name)[0]) for name in mask.fallback_limits})
    if short:
        notes.append(f"Far short of the soft target: {', '.join(short)}. Set a limit on what matters to you.")
    return tuple(notes)


def hidden_lobe(found: Measurement) -> tuple[float, tuple[str, ...]]:
    """Return how far a lobe that the written main lobe hides is above the limit, and a note of it."""
    beam = found.mask.beam
    if beam.main_lobe is None or "sidelobe_db" not in beam.limits or found.sidelobe is None:
        return 0.0, ()
    levels_db = np.nan_to_num(20 * np.log10(found.sidelobe.field / found.reference.field), nan=-np.inf)
    case, limit_db = int(levels_db.argmax()), beam.limits["sidelobe_db"]
    if levels_db[case] <= max(limit_db, found.worst("sidelobe_db")[0]) + 10 * TOLERANCE:
        return 0.0, ()
    place = place_text(found.mask.domain, found.sidelobe.angles_deg[:, case].tolist())
    note = (
        f"main_lobe hides a separate lobe of {levels_db[case]:z.1f} dB at {place}. "
        "Narrow main_lobe, or remove it, for sidelobe_db to count that lobe."
    )
    return float(levels_db[case] - limit_db), (note,)


def array_notes(design: Design, array: Array) -> tuple[str, ...]:
    notes = []
    if failed := design.shifter.failed:
        verb = "has failed, and counts" if len(failed) == 1 else "have failed, and count"
        notes.append(f"{_elements(failed)} {verb} as lost power in eirp_loss_db.")
    if stuck := [element for element, _ in design.shifter.stuck]:
        notes.append(f"{_elements(stuck)} {'is' if len(stuck) == 1 else 'are'} stuck at one code.")
    if design.element.subarray is not None:
        notes += _scan_ranges(design, array)
    for book in design.books:
        notes += hole_notes(
            design.domain, with_holes(Aperture(design), book, book.cover), f"the cover of {book.name}"
        )
    return tuple(notes)


def _elements(indices: Sequence[int]) -> str:
    names = [str(index + 1) for index in indices[:_MOST_LISTED]]
    names += [f"{len(indices) - _MOST_LISTED} more"] * (len(indices) > _MOST_LISTED)
    return f"Elements {', '.join(names[:-1])} and {names[-1]}" if names[1:] else f"Element {names[0]}"


def _scan_ranges(design: Design, array: Array) -> list[str]:
    """Say how far a pencil can scan along each axis before a quantization lobe passes the tightest limit."""
    limit_db = min(
        (beam.limits["sidelobe_db"] for beam in design.beams if "sidelobe_db" in beam.limits), default=-13.0
    )
    view, parts = design.domain.view(), []
    for upward, name in zip(
        design.domain.axes, ("azimuth ", "elevation ") if view.elevation else ("",), strict=False
    ):
        low, high = np.clip(view.axis_span(upward), -90, 90)
        angles_deg = np.zeros((2, 1801))
        angles_deg[int(upward)] = np.linspace(low, high, 1801)
        is_high = quantization_lobe_db(array, design.domain.directions(*angles_deg)) > limit_db
        scan_deg = angles_deg[int(upward)]
        if is_high[np.abs(scan_deg).argmin()]:
            return [f"Quantization lobes are above {limit_db:g} dB even at broadside."]
        first, last = (
            scan_deg[is_high & (scan_deg < 0)].max(initial=low - 0.1),
            scan_deg[is_high & (scan_deg > 0)].min(initial=high + 0.1),
        )
        parts.append(f"{name}{first + 0.1:z.1f}° to {last - 0.1:z.1f}°")
    return [
        f"Quantization lobes of a plain pencil stay below {limit_db:g} "
        f"dB for scans within {' or '.join(parts)}."
    ]
