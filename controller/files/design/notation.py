"""How a design writes places: by angles and spans in a cut, or by directions and regions over the sky."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from controller.errors import InputError
from controller.files.design import aims, regions
from controller.files.design.document import Document
from controller.files.design.regions import POLAR_KEYS, SKY_KEYS, AboutBeam, parse_angle_or_span, parse_span
from controller.files.text.quantities import DEGREES
from controller.files.text.section import Section, number_in
from synth.design import Cut
from synth.masks.shapes.base import Shape
from synth.space.domain import Domain
from synth.space.hemisphere import HEMISPHERE
from synth.space.regions import Region, Window
from synth.types import Span

_RMS_LIMITS = ("cover_rms", "outside_rms")
_ADD_CUT = "or add a [cut] table to work in one plane."
_CONE = "{ azimuth = 20, elevation = 10, radius = 13 }"


@dataclass(frozen=True)
class Notation(ABC):
    document: Document
    domain: Domain
    window_keys: ClassVar[tuple[str, ...]]
    region_keys: ClassVar[tuple[str, ...]]
    cover_example: ClassVar[str]

    @abstractmethod
    def check_keys(self, section: Section, shape: Shape) -> None:
        """Refuse a beam's keys that belong to the other notation."""

    @abstractmethod
    def aims(self, section: Section, earlier: int) -> list[tuple[str, tuple[float, float]]]:
        """Return the direction of each beam of a block, with the suffix that a sweep adds to its name."""

    @abstractmethod
    def cover(self, section: Section, shape: Shape) -> Region: ...

    @abstractmethod
    def listed_main_lobe(self, section: Section) -> Region: ...

    @abstractmethod
    def mask_file_region(self, angles_deg: Span) -> Region | AboutBeam: ...

    def region(self, section: Section) -> Region | AboutBeam:
        return regions.read_region(self.document, section, self.window_keys, self.domain)

    def main_lobe(self, section: Section, cover: Region) -> Region | None:
        """Read a main lobe that holds the cover: so many degrees beyond it, a span, or a region."""
        if (value := section.values.get("main_lobe")) is None:
            return None
        if isinstance(value, Mapping):
            lobe = self._about(self.region(section.child("main_lobe", value, self.region_keys)), cover)
        elif isinstance(value, list):
            lobe = self.listed_main_lobe(section)
        else:
            lobe = cover.widened(section.require("main_lobe", number_in(0, 180, DEGREES), "12"))
        return regions.fitted_main_lobe(section, lobe, cover, self.domain)

    def _about(self, lobe: Region | AboutBeam, cover: Region) -> Region:
        return regions.placed(lobe, cover)


class _InCut(Notation):
    window_keys, region_keys, cover_example = ("span",), ("span", "off_axis"), "[from, to]"

    def check_keys(self, section: Section, shape: Shape) -> None:
        remedy = f"Use {shape.placed_by} here."
        section.forbid(
            (*SKY_KEYS, *POLAR_KEYS, "fill"), f"it is for grids and points with no [cut] table. {remedy}"
        )
        section.forbid(("axis",), "it is for difference beams with no [cut]. Remove it.")
        low, high = self.domain.view().span
        if not -90 <= low < high <= 90:
            section.forbid(
                _RMS_LIMITS, "RMS limits need a cut within -90 to 90. Use ripple_db and sidelobe_db."
            )

    def aims(self, section: Section, earlier: int) -> list[tuple[str, tuple[float, float]]]:
        return aims.cut_aims(section)

    def cover(self, section: Section, shape: Shape) -> Region:
        return Window(section.require("cover", lambda value: parse_span(value, self.domain), "[10, 30]"))

    def listed_main_lobe(self, section: Section) -> Region:
        return Window(section.require("main_lobe", lambda value: parse_span(value, self.domain), ""))

    def mask_file_region(self, angles_deg: Span) -> Region:
        return Window(parse_span(list(angles_deg), self.domain))

    def _about(self, lobe: Region | AboutBeam, cover: Region) -> Region:
        if isinstance(lobe, AboutBeam) and not lobe.radii_deg[0]:
            return self.domain.point(*cover.centre).widened(lobe.radii_deg[1])
        return regions.placed(lobe, cover)


class _OverSky(Notation):
    window_keys, region_keys = SKY_KEYS, (*SKY_KEYS, *POLAR_KEYS, "radius", "outline", "off_axis")
    cover_example = f"{_CONE}, or another region"

    def check_keys(self, section: Section, shape: Shape) -> None:
        section.forbid(("angle",), f"this design has no cut. Give azimuth and elevation, {_ADD_CUT}")
        section.forbid(_RMS_LIMITS, f"RMS limits need a cut. Use ripple_db and sidelobe_db, {_ADD_CUT}")
        if (
            not any(key in section for key in (*SKY_KEYS, *POLAR_KEYS, "cover", "fill"))
            and not shape.needs_mask
        ):
            raise section.error("", "azimuth and elevation are missing. Add one or both.")

    def aims(self, section: Section, earlier: int) -> list[tuple[str, tuple[float, float]]]:
        return aims.sky_aims(section, earlier)

    def cover(self, section: Section, shape: Shape) -> Region:
        if (value := section.values.get("cover")) is None:
            spans = [
                section.get_or(key, lambda v: parse_angle_or_span(v, self.domain), (0.0, 0.0))
                for key in SKY_KEYS
            ]
            if all(low == high for low, high in spans):
                raise section.error(
                    "", f"a {shape.name} beam needs a width. Give azimuth or elevation as [from, to]."
                )
            return Window(*spans)
        section.forbid(SKY_KEYS, "cover gives the region already. Keep one.")
        if not isinstance(value, Mapping):
            raise section.error("cover", f"this design has no cut. Give a region such as {_CONE}, {_ADD_CUT}")
        cover = self.region(section.child("cover", value, self.region_keys))
        if not isinstance(cover, Region):
            raise section.error("cover", "a ring needs its axis here. Add azimuth and elevation to it.")
        return cover

    def listed_main_lobe(self, section: Section) -> Region:
        remedy = f"Give one number, or a region such as {_CONE}; or add a [cut] table."
        raise section.error("main_lobe", f"this design has no cut, so a span is not enough. {remedy}")

    def mask_file_region(self, angles_deg: Span) -> AboutBeam:
        """The file's angles are those off the beam's axis, as in a regulator's envelope."""
        if not 0 <= angles_deg[0] < angles_deg[1] <= 180:
            raise InputError(
                "with no cut, the angles are off the beam's axis. Keep them rising, from 0 to 180."
            )
        return AboutBeam(angles_deg)


def notation_of(document: Document, cut: Cut | None) -> Notation:
    return _OverSky(document, HEMISPHERE) if cut is None else _InCut(document, cut)
