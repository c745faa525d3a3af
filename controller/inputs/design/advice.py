"""Warnings about designs that are valid, but probably not what their writer meant."""

import itertools
from dataclasses import replace

import numpy as np

from controller.inputs.design.document import Document, beam_label
from synth import geometry
from synth.defaults import natural_width_deg
from synth.design import Beam, Design, Range
from synth.types import Floats

# Each width as a share of the natural one, below which it is likely a slip. Raising the edge
# elements narrows a beam somewhat, at the price of sidelobes.
_LEAST_SHARE = {"beamwidth": 0.85, "main_lobe": 1.0, "cover": 0.5}


def advise(design: Design, document: Document) -> None:
    if design.layout.kind == "linear" and design.cut is not None and design.cut.plane == "yz":
        problem = 'a line runs along x, so its phases can\'t shape the yz cut. Use "xz".'
        document.warn(document.top, "[cut] plane", problem)
        return
    _warn_of_grating_lobes(design, document)
    _warn_of_narrow_beams(design, document)


def _warn_of_grating_lobes(design: Design, document: Document) -> None:
    layout = design.layout
    positions = geometry.nominal_positions(layout, 0)
    if layout.kind == "circular":
        gap = layout.gaps.low if isinstance(layout.gaps, Range) else min(layout.gaps)
        spoilt = list(design.beams) if gap >= 1 else []
    else:
        pitches = [_pitch(positions[:, axis]) for axis in (0, 1)]
        gap, spoilt = max(pitches), []
        if gap >= 0.5 and not np.ptp(positions[:, 2]):
            spoilt = [
                b for b, has in zip(design.beams, _has_grating_lobe(design, pitches), strict=True) if has
            ]
    if spoilt:
        others = f" and {len(spoilt) - 1} more" if len(spoilt) > 1 else ""
        unit = " A length with no unit is in wavelengths." if gap > 2 else ""
        document.warn(
            document.top,
            "[array] points" if layout.kind == "points" else "[array] spacing",
            f"{gap:.3g} wavelengths between elements brings grating lobes into {beam_label(spoilt[0].name)}"
            f"{others}. Bring the elements closer, or steer less far.{unit}",
        )


def _pitch(coordinates: Floats) -> float:
    """Return the even spacing along one axis; or the least gap, if that is a wavelength or more; or 0."""
    gaps = np.diff(np.sort(coordinates))
    gaps = gaps[gaps > 1e-4]
    return float(gaps.min()) if len(gaps) and (np.ptp(gaps) < 0.005 or gaps.min() >= 1) else 0.0


def _has_grating_lobe(design: Design, pitches: list[float]) -> list[bool]:
    """Say for each beam whether a copy of some corner of its cover, a period away, is in view."""
    corners = [(a, e) for b in design.beams for a in b.cover.span for e in b.cover.elevation or (0.0, 0.0)]
    toward = geometry.directions(design, *np.array(corners).T)[:, :2]
    in_view = np.zeros(len(toward), bool)
    for axis in np.flatnonzero(pitches):
        for shift in (1 / pitches[axis], -1 / pitches[axis]):
            copy = toward[:, axis] + shift
            if design.cut is None:
                in_view |= np.hypot(copy, toward[:, 1 - axis]) <= 1 + 1e-9
            elif design.cut.plane != "xy" or not pitches[1 - axis]:
                seen = geometry.directions(design, np.linspace(*design.cut.span, 361))[:, axis]
                in_view |= (seen.min() - 1e-9 <= copy) & (copy <= seen.max() + 1e-9)
    return [bool(corner_flags.any()) for corner_flags in in_view.reshape(-1, 4)]


def _warn_of_narrow_beams(design: Design, document: Document) -> None:
    gaps = geometry.gaps_of(design.layout, geometry.nominal_positions(design.layout, 1))
    widest = replace(design, layout=replace(design.layout, gaps=tuple(gaps)))
    for asked, alike in itertools.groupby(design.beams, _asked_widths):
        beams = list(alike)
        # A few beams speak for a sweep, which keeps reading it quick.
        for beam in (*beams[: -1 : len(beams) // 8 + 1], beams[-1]) if asked else ():
            width_deg = natural_width_deg(widest, beam)
            if key := next((k for k, width in asked.items() if width < _LEAST_SHARE[k] * width_deg), None):
                document.warn(
                    document.top,
                    f"{beam_label(beam.name)} {key}",
                    "this is narrower than the aperture allows: its half-power width there is about "
                    f"{width_deg:.3g} degrees. Widen it, or use a larger array.",
                )
                break


def _asked_widths(beam: Beam) -> dict[str, float]:
    widths = {} if beam.beamwidth is None else {"beamwidth": beam.beamwidth}
    if beam.main_lobe is not None and beam.sidelobe_db is not None:
        widths["main_lobe"] = round(beam.main_lobe.span[1] - beam.main_lobe.span[0], 6)
    if beam.shape != "pencil" and beam.cover.elevation is None:
        widths["cover"] = beam.cover.span[1] - beam.cover.span[0]
    return widths
