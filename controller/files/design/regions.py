"""Angles and regions as a design writes them, and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design.document import Document
from controller.files.text.quantities import DEGREES
from controller.files.text.section import Section, list_of, number_in
from controller.files.text.spelling import shown
from synth.space.coordinates import from_theta_phi
from synth.space.domain import Domain
from synth.space.regions import Polygon, Region, Ring, Window
from synth.types import Span

SKY_KEYS = ("azimuth", "elevation")
POLAR_KEYS = ("theta", "phi")
_TINY_DEG = 1e-9

parse_angle = number_in(-720, 720, DEGREES)
_parse_arc = number_in(0, 180, DEGREES)


@dataclass(frozen=True)
class AboutBeam:
    """A ring that moves with the beam."""

    radii_deg: Span


def placed(region: Region | AboutBeam, cover: Region) -> Region:
    return Ring(cover.centre, region.radii_deg) if isinstance(region, AboutBeam) else region


def parse_pair(value: object) -> Span:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"this is {shown(value)}. Write two angles as [from, to], with decimal points.")
    return parse_angle(value[0]), parse_angle(value[1])


def parse_span(value: object, domain: Domain) -> Span:
    """Return [from, to] rising. On a whole circle it may cross the seam, and is unwrapped."""
    low, high = parse_pair(value)
    if domain.is_circle:
        high += 360 * (high < low)
        if not 0 <= high - low <= 360:
            raise InputError(f"{describe(Window((low, high)))} is more than a turn. Make it 360 or less.")
    elif high < low:
        raise InputError(f"it runs backward. Put the lower angle first: [{high:g}, {low:g}].")
    return low, high


def parse_angle_or_span(value: object, domain: Domain) -> Span:
    return parse_span(value, domain) if isinstance(value, list) else (parse_angle(value),) * 2


def read_direction(section: Section) -> tuple[float, float]:
    """Read azimuth and elevation, or theta and phi. An angle that is left out is 0."""
    if any(key in section for key in POLAR_KEYS):
        section.forbid(SKY_KEYS, "theta and phi give the direction already. Keep one pair.")
        return from_theta_phi(*(section.get_or(key, parse_angle, 0.0) for key in POLAR_KEYS))
    azimuth, elevation = (section.get_or(key, parse_angle, 0.0) for key in SKY_KEYS)
    return azimuth, elevation


def read_region(
    document: Document, section: Section, window_keys: Sequence[str], domain: Domain
) -> Region | AboutBeam:
    """Read the region among a table's keys: a span, a window, a cone, a polygon or a ring."""
    given = [key for key in ("span", "radius", "outline", "off_axis") if key in section]
    if len(given) > 1:
        raise section.error("", f"{' and '.join(given)} each give a region. Keep one.")
    has_axis = any(key in section for key in (*SKY_KEYS, *POLAR_KEYS))
    if "off_axis" in section:
        radii_deg = section.require("off_axis", _parse_radii, "[10, 40]")
        return Ring(read_direction(section), radii_deg) if has_axis else AboutBeam(radii_deg)
    if "outline" in section:
        section.forbid((*SKY_KEYS, *POLAR_KEYS), "the outline gives the region already. Remove it.")
        return section.require("outline", lambda value: _parse_outline(document, value), "")
    if "radius" in section and not has_axis:
        raise section.error(
            "", "a cone needs its axis. Add azimuth and elevation; or for one about the beam, use off_axis."
        )
    if "radius" in section or any(key in section for key in POLAR_KEYS):
        azimuth, elevation = read_direction(section)
        radius = section.get_or("radius", _parse_arc, 0.0)
        return (
            Ring((azimuth, elevation), (0.0, radius)) if radius else Window((azimuth,) * 2, (elevation,) * 2)
        )
    return Window(
        *(section.require(key, lambda v: parse_angle_or_span(v, domain), "[-10, 10]") for key in window_keys)
    )


def _parse_radii(value: object) -> Span:
    inner, outer = list_of(_parse_arc, 2, "edge of the ring")(value)
    if inner >= outer:
        raise InputError("the ring is empty. Put the smaller angle first, as in [10, 40].")
    return inner, outer


def _parse_outline(document: Document, value: object) -> Polygon:
    if isinstance(value, str):
        from controller.files.tables.outline_file import read_outline

        corners = read_outline(document.file(value), document)
    else:
        corners = list(list_of(parse_pair)(value))
    corners = [
        corner
        for corner, following in zip(corners, corners[1:] + corners[:1], strict=True)
        if corner != following
    ]
    if not 3 <= len(corners) <= limits.CORNERS:
        raise InputError(
            f"it has {len(corners)} corners. Give from 3 to {limits.CORNERS}, each as [azimuth, elevation]."
        )
    starts = np.array(corners) @ np.array([1, 1j])
    sides = np.roll(starts, -1) - starts
    # Two sides cross where each has the ends of the other on opposite hands.
    hands = [
        (sides[:, None].conj() * (ends - starts[:, None])).imag for ends in (starts, np.roll(starts, -1))
    ]
    straddles = (hands[0] * hands[1] < 0) & (np.abs(hands).min(axis=0) > 1e-9)
    for first, second in np.argwhere(straddles & straddles.T)[:1] + 1:
        raise InputError(
            f"it crosses itself, at the sides after corners {first} and {second}. "
            "List the corners in order around it."
        )
    if abs((starts.conj() * sides).imag.sum()) < 1e-9:
        raise InputError("it is empty, since its corners enclose no area. Move one.")
    return Polygon(tuple(corners))


def fitted_main_lobe(section: Section, lobe: Region, cover: Region, domain: Domain) -> Region:
    """Return a main lobe, turned to the cover on a whole circle, if it holds the cover."""
    if isinstance(lobe, Window) and domain.is_circle:
        turn = 360 * round((cover.centre[0] - lobe.centre[0]) / 360)
        lobe = Window((lobe.span[0] + turn, lobe.span[1] + turn))
    if not (
        _holds(lobe, cover.bounds)
        if isinstance(lobe, Window)
        else lobe.contains(domain.edge(cover, 0.5)).all()
    ):
        raise section.error(
            "main_lobe",
            f"the beam, at {describe(cover)}, is outside its main lobe, {describe(lobe)}. "
            "Move the main lobe, or give it as one number: the degrees on each side of the beam.",
        )
    widths = [high - low for low, high in lobe.bounds.spans]
    if min(widths) <= 0 or (max(widths) >= 360 and domain.is_circle):
        raise section.error("main_lobe", "it must be wider than 0 and less than a turn. Change its width.")
    return lobe


def check_visible(region: Region | AboutBeam, domain: Domain) -> None:
    """Refuse a region that is not within the cut, or in front of the array. A cone may pass the horizon."""
    if isinstance(region, AboutBeam) or domain.is_circle:
        return
    view = domain.view()
    if (
        _holds(view, region.bounds)
        if not isinstance(region, Ring)
        else _holds(view, Window(*((c, c) for c in region.axis[: len(view.spans)])))
    ):
        return
    if view.elevation:
        raise InputError(f"{describe(region)} is not in front of the array. Keep within -90 to 90.")
    raise InputError(
        f"{describe(region)} is outside the cut, {describe(view)}. "
        "Move it, or change range and plane under [cut]."
    )


def describe(region: Region, unit: str = "", joint: str = " and ") -> str:
    def angles(*values: float) -> str:
        return " to ".join(f"{round(value, 4) + 0.0:g}{unit}" for value in dict.fromkeys(values))

    if isinstance(region, Ring):
        inner, outer = region.radii_deg
        axis = f"azimuth {angles(region.axis[0])}{joint}elevation {angles(region.axis[1])}"
        return (
            f"{angles(inner, outer)} from {axis}"
            if inner
            else f"the cone of radius {angles(outer)} about {axis}"
        )
    bounds = region.bounds
    names = ("azimuth ", "elevation ") if bounds.elevation else ("",)
    text = joint.join(name + angles(*span) for name, span in zip(names, bounds.spans, strict=True))
    return f"the outline within {text}" if isinstance(region, Polygon) else text


def _holds(outer: Window, inner: Window) -> bool:
    rows = zip(outer.spans, inner.spans, strict=True)
    return all(a[0] - _TINY_DEG <= b[0] and b[1] <= a[1] + _TINY_DEG for a, b in rows)
