"""Angles, spans and windows: reading them, and how they lie to each other and to the cut."""

from collections.abc import Mapping

from controller.errors import InputError
from controller.files.text.quantities import DEGREES
from controller.files.text.section import Section, number_in
from controller.files.text.spelling import shown
from synth.design import Cut, Region
from synth.types import Span

SKY_KEYS = ("azimuth", "elevation")
_SKY_SPAN = (-90.0, 90.0)
_TINY_DEG = 1e-9

parse_angle = number_in(-720, 720, DEGREES)


def parse_pair(value: object) -> Span:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"this is {shown(value)}. Write two angles as [from, to], with decimal points.")
    return parse_angle(value[0]), parse_angle(value[1])


def parse_span(value: object, cut: Cut | None) -> Span:
    """Return [from, to] rising. On a whole circle it may cross the seam, and is unwrapped."""
    low, high = parse_pair(value)
    if cut is not None and cut.is_circle:
        high += 360 * (high < low)
        if not 0 <= high - low <= 360:
            raise InputError(f"{describe(Region((low, high)))} is more than a turn. Make it 360 or less.")
    elif high < low:
        raise InputError(f"it runs backward. Put the lower angle first: [{high:g}, {low:g}].")
    return low, high


def parse_angle_or_span(value: object, cut: Cut | None) -> Span:
    return parse_span(value, cut) if isinstance(value, list) else (parse_angle(value),) * 2


def read_window(section: Section) -> Region:
    """Read `azimuth` and `elevation`, both of which must be there."""
    spans = [section.require(key, lambda v: parse_angle_or_span(v, None), "[-10, 10]") for key in SKY_KEYS]
    return Region(*spans)


def read_main_lobe(section: Section, cover: Region, cut: Cut | None) -> Region | None:
    """Read a main lobe that holds the cover: so many degrees beyond it, a span, or a window."""
    if (value := section.values.get("main_lobe")) is None:
        return None
    if isinstance(value, Mapping) and cut is None:
        lobe = read_window(section.child("main_lobe", value, SKY_KEYS))
    elif isinstance(value, list) and cut is None:
        remedy = "Give one number, or { azimuth = [from, to], elevation = [from, to] }; or add a [cut] table."
        raise section.error("main_lobe", f"this design has no cut, so a span is not enough. {remedy}")
    elif isinstance(value, list | Mapping):
        with section.at("main_lobe"):
            lobe = _turned_to(Region(parse_span(value, cut)), cover, cut)
    else:
        margin = section.require("main_lobe", number_in(0, 180, DEGREES), "12")
        lobe = Region(*((low - margin, high + margin) for low, high in cover.spans))
    if not _holds(lobe, cover):
        raise section.error(
            "main_lobe",
            f"the beam, at {describe(cover)}, is outside its main lobe, {describe(lobe)}. "
            "Move the main lobe, or give it as one number: the degrees on each side of the beam.",
        )
    widths = [high - low for low, high in lobe.spans]
    if min(widths) <= 0 or (max(widths) >= 360 and cut is not None and cut.is_circle):
        raise section.error("main_lobe", "it must be wider than 0 and less than a turn. Change its width.")
    return lobe


def check_visible(region: Region, cut: Cut | None) -> None:
    """Refuse a region that is not all within the cut, or in front of the array where there is none."""
    if cut is None and not _holds(Region(_SKY_SPAN, _SKY_SPAN), region):
        raise InputError(f"{describe(region)} is not in front of the array. Keep within -90 to 90.")
    if cut is not None and not cut.is_circle and not _holds(Region(cut.span), region):
        raise InputError(
            f"{describe(region)} is outside the cut, {describe(Region(cut.span))}. "
            "Move it, or change range and plane under [cut]."
        )


def reaches_into(region: Region, cover: Region, cut: Cut | None) -> bool:
    """Say whether a region has a direction inside a cover. It may end where a shaped cover begins."""
    pairs = zip(_turned_to(region, cover, cut).spans, cover.spans, strict=True)
    return all(a[0] <= b[0] <= a[1] if b[0] == b[1] else a[0] < b[1] and b[0] < a[1] for a, b in pairs)


def describe(region: Region, unit: str = "", joint: str = " and ") -> str:
    texts = [" to ".join(f"{end:g}{unit}" for end in dict.fromkeys(span)) for span in region.spans]
    names = ("cone angle " if region.conical else "azimuth ", "elevation ") if region.elevation else ("",)
    return joint.join(name + text for name, text in zip(names, texts, strict=True))


def _holds(outer: Region, inner: Region) -> bool:
    pairs = zip(outer.spans, inner.spans, strict=True)
    return all(a[0] - _TINY_DEG <= b[0] and b[1] <= a[1] + _TINY_DEG for a, b in pairs)


def _turned_to(region: Region, other: Region, cut: Cut | None) -> Region:
    """On a whole circle, move the region by whole turns to lie nearest the other."""
    if cut is None or not cut.is_circle:
        return region
    turn = 360 * round((other.centre[0] - region.centre[0]) / 360)
    return Region((region.span[0] + turn, region.span[1] + turn))
