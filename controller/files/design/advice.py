"""Warnings about designs that are valid, but probably not what their writer meant."""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from controller.files.design.document import Document, beam_label
from synth.design import Beam, Design, Plane, Range
from synth.errors import DesignError
from synth.masks.aperture import Aperture
from synth.masks.grating_lobes import copy_in_view, periods
from synth.masks.shapes import SHAPES
from synth.model import geometry
from synth.model.array import Array
from synth.types import Floats

# Each width as a share of the natural one, below which it is likely a slip. Raising the edge
# elements narrows a beam somewhat, at the price of sidelobes.
_LEAST_SHARE = {"beamwidth": 0.85, "main_lobe": 1.0, "cover": 0.5}
# An element's field, as a share of its peak, below which a beam is in its null: 20 dB down.
_NULL_SHARE = 0.1
_LEAST_PITCH = 0.07  # wavelengths; elements packed closer than this were likely given in metres
_ELEMENTS_SAMPLED = 16
_COVER_SAMPLES = 33


def advise(design: Design, document: Document) -> None:
    _warn_of_ring_plane(design, document)
    _warn_of_tiny_array(design, document)
    with contextlib.suppress(DesignError):  # the search says what a measured pattern lacks
        _warn_of_element_nulls(design, document)
    _warn_of_boundless_ripple(design, document)
    if _warn_of_no_aperture(design, document):
        return
    _warn_of_grating_lobes(design, document)
    _warn_of_narrow_beams(design, document)


def _warn_of_beams(document: Document, beams: Sequence[Beam], key: str, problem: str) -> None:
    """Give one warning for all the beams that have the problem, so that a sweep gets no flood."""
    if beams:
        document.warn(document.top, f"{_beams_label(beams)} {key}".strip(), problem)


def _beams_label(beams: Sequence[Beam]) -> str:
    return beam_label(beams[0].name) + (f" and {len(beams) - 1} more" if len(beams) > 1 else "")


def _warn_of_ring_plane(design: Design, document: Document) -> None:
    if design.layout.kind != "circular" or "plane" in document.section("cut"):
        return
    if np.ptp(design.domain.view().span) > 180:
        problem = 'plane is "xz" by default, across the ring. For angles round it, add plane = "xy".'
        document.warn(document.top, "[cut]", problem)


def _warn_of_tiny_array(design: Design, document: Document) -> None:
    width = np.ptp(geometry.nominal_positions(design.layout, 1), axis=0).max()
    if width < _LEAST_PITCH * np.sqrt(design.layout.elements):
        problem = f"the array is only {width:.3g} wavelengths wide. A length with no unit is in wavelengths."
        document.warn(document.top, "[array]", problem)


def _warn_of_no_aperture(design: Design, document: Document) -> bool:
    """Warn if all elements lie on one normal to the cut: each angle in it then sees the same phases."""
    if design.cut is None or len(design.element.patterns) > 1:
        return False
    extent = np.ptp(geometry.nominal_positions(design.layout, 1), axis=0)
    if max(extent["xyz".index(axis)] for axis in design.cut.plane) > 1e-6:
        return False
    along = "xyz"[extent.argmax()]
    planes = " or ".join(f'"{plane}"' for plane in get_args(Plane) if along in plane)
    problem = f"the elements lie along {along}, so their phases can't shape the {design.cut.plane} cut."
    document.warn(document.top, "[cut] plane", f"{problem} Use {planes}.")
    return True


def _warn_of_element_nulls(design: Design, document: Document) -> None:
    element = design.element
    if element.kind == "isotropic":
        return
    # A few elements speak for all, which keeps reading quick.
    stride = design.layout.elements // _ELEMENTS_SAMPLED + 1
    array = Array(
        replace(design, element=replace(element, patterns=element.patterns[::stride])),
        np.zeros((1, 3)),
        geometry.bounds(element.lengths, design.layout.elements)[1][::stride],
    )

    def field(angles_deg: Floats, elevations_deg: Floats) -> Floats:
        toward = geometry.directions(design, angles_deg, elevations_deg)
        return np.asarray(np.abs(array.element_fields(toward)).max(axis=1))

    peak = field(*design.domain.chart(np.zeros((1, 3))).samples(design.domain.view(), 3)).max()
    # The diagonal of a window passes its centre and two corners.
    spans = [(beam.cover.bounds.span, beam.cover.bounds.axis_span(True)) for beam in design.beams]
    is_shaped = any(SHAPES[beam.shape].placed_by == "cover" for beam in design.beams)
    starts, ends = np.array(spans).T
    angles_deg = np.linspace(starts, ends, _COVER_SAMPLES if is_shaped else 1, axis=-1)
    shares = field(*angles_deg.reshape(2, -1)).reshape(len(spans), -1) / max(peak, 1e-30)
    dark = [
        beam
        for beam, angles, share in zip(design.beams, angles_deg.swapaxes(0, 1), shares, strict=True)
        if share.min() < _NULL_SHARE
        and (
            share < _NULL_SHARE * SHAPES[beam.shape].ideal(beam, angles) * beam.cover.contains(angles) - 1e-9
        ).any()
    ]
    problem = "it points into a null of the element, over 20 dB below its peak, which phases can't fill."
    _warn_of_beams(document, dark, "", f"{problem} Move the beam, or change [element].")


def _warn_of_boundless_ripple(design: Design, document: Document) -> None:
    beams = [
        beam for beam in design.beams if "ripple_db" in beam.limits and SHAPES[beam.shape].touches_zero(beam)
    ]
    problem = "the shape has no field at 0 and 180, so its ripple has no bound. Limit cover_rms instead."
    _warn_of_beams(document, beams, "ripple_db", problem)


def _warn_of_grating_lobes(design: Design, document: Document) -> None:
    layout = design.layout
    positions = geometry.nominal_positions(layout, 0)
    if layout.kind == "circular":
        gap = layout.gaps.low if isinstance(layout.gaps, Range) else min(layout.gaps)
        spoilt = list(design.beams) if gap >= 1 else []
    else:
        rows = np.unique(positions[:, 1].round(6))
        gap = max(
            float(np.linalg.norm(np.diff(positions, axis=0), axis=1).min()),
            np.diff(rows).min(initial=np.inf) if rows[1:].size else 0,
        )
        spoilt = []
        if not np.ptp(positions[:, 2]):
            spoilt = [
                b for b, has in zip(design.beams, _has_grating_lobe(design, positions), strict=True) if has
            ]
        if gap >= 1 and not len(periods(positions)[1:]):  # uneven gaps scatter the lobes, but leave them high
            spoilt = list(design.beams)
    if spoilt and design.element.subarray is None:  # the report tells what subarrays allow
        unit = " A length with no unit is in wavelengths." if gap > 2 else ""
        document.warn(
            document.top,
            "[array] points" if layout.kind == "points" else "[array] spacing",
            f"{gap:.3g} wavelengths between elements brings grating lobes into {_beams_label(spoilt)}. "
            f"Bring the elements closer, or steer less far.{unit}",
        )


def _has_grating_lobe(design: Design, positions: Floats) -> list[bool]:
    """Say for each beam whether a copy of some corner of its cover, a period away, is in view."""
    corners = [
        (a, e) for b in design.beams for a in b.cover.bounds.span for e in b.cover.bounds.axis_span(True)
    ]
    toward = geometry.directions(design, *np.array(corners).T)[:, :2]
    in_view = np.zeros(len(toward), bool)
    for period in periods(positions)[1:]:
        in_view |= copy_in_view(design.domain, positions, toward + period[:2])
    return [bool(corner_flags.any()) for corner_flags in in_view.reshape(-1, 4)]


def _warn_of_narrow_beams(design: Design, document: Document) -> None:
    gaps = geometry.gaps_of(design.layout, geometry.nominal_positions(design.layout, 1))
    widest = Aperture(replace(design, layout=replace(design.layout, gaps=tuple(gaps))))
    for asked, alike in itertools.groupby(design.beams, _asked_widths):
        beams = list(alike)
        # A few beams speak for a sweep, which keeps reading it quick.
        for beam in (*beams[: -1 : len(beams) // 8 + 1], beams[-1]) if asked else ():
            width_deg = widest.natural_width_deg(beam)
            if key := next((k for k, width in asked.items() if width < _LEAST_SHARE[k] * width_deg), None):
                document.warn(
                    document.top,
                    f"{beam_label(beam.name)} {key}",
                    "this is narrower than the aperture allows: its half-power width there is about "
                    f"{width_deg:.3g} degrees. Widen it, or use a larger array.",
                )
                break


def _asked_widths(beam: Beam) -> dict[str, float]:
    widths = {name: limit for name, limit in beam.limits.items() if name == "beamwidth"}
    if beam.main_lobe is not None and "sidelobe_db" in beam.limits:
        widths["main_lobe"] = round(float(np.ptp(beam.main_lobe.bounds.span)), 6)
    if SHAPES[beam.shape].placed_by == "cover" and beam.cover.bounds.elevation is None:
        widths["cover"] = float(np.ptp(beam.cover.bounds.span))
    return widths
