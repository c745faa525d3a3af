"""[feed]: the horn or the plane wave that lights a surface."""

from dataclasses import replace
from typing import get_args

import numpy as np

from controller.files.design.document import Document
from controller.files.design.regions import POLAR_KEYS, SKY_KEYS, parse_angle, read_direction
from controller.files.text.section import Section, list_of, number_in, one_of
from synth.design import Design, ElementPattern, Feed, Layout
from synth.errors import DesignError
from synth.model import geometry
from synth.model.array import Array
from synth.space.coordinates import sky_directions

_DIRECTION_KEYS = ("angle", *SKY_KEYS, *POLAR_KEYS)


def with_feed(design: Design, document: Document) -> Design:
    if "feed" not in document.top:
        return design
    section = document.section("feed")
    if geometry.has_free_dimensions(design):
        raise section.error("", "a feed needs a surface of fixed size. Give spacing and length as numbers.")
    positions = geometry.nominal_positions(design.layout)
    feed = _horn(document, section) if "position" in section else _plane_wave(section, design)
    if feed.position[2] <= (0 if feed.is_plane_wave else max(positions[:, 2].max(), 0)) + 1e-9:
        key = "position" if "position" in section else ""
        raise section.error(
            key, "the feed is behind the surface, or in its plane. Put it in front, toward +z."
        )
    design = replace(design, feed=feed)
    try:
        lit = Array(design, positions).illumination
    except DesignError as error:
        raise section.error("", f"{error}. Export more of it, or move the feed.") from None
    if lit is None or np.count_nonzero(np.abs(lit) > 1e-12) < 2:
        raise section.error(
            "", "the elements receive nothing from there. Move the feed, or change [element]."
        )
    return design


def _horn(document: Document, section: Section) -> Feed:
    section.forbid(_DIRECTION_KEYS, "it is for a plane wave, and position is for a horn. Keep one.")
    x, y, z = section.require("position", list_of(document.coordinate, 3, "of x, y and z"), "")
    if "pattern" not in section:
        section.forbid(("polarization",), "it needs a pattern file. Add pattern, or remove it.")
        return Feed((x, y, z), section.get_or("exponent", number_in(0, 1000), 0.0))
    section.forbid(("exponent",), "the pattern file gives the horn's field already. Keep one.")
    return Feed((x, y, z), pattern=_pattern(document, section))


def _pattern(document: Document, section: Section) -> ElementPattern:
    from controller.files.patterns import Polarization, read_patterns

    polarization: Polarization = section.get_or("polarization", one_of(get_args(Polarization)), "auto")
    path = section.require("pattern", document.file, "")
    with section.at("pattern"):
        files = read_patterns([path], Layout("points", 1), None, document.frequency_hz, polarization)
        (pattern,) = files.at(document.frequency_hz)
    document.understood += files.understood
    for guess in files.guesses:
        document.warn(section, "pattern", guess)
    return pattern


def _plane_wave(section: Section, design: Design) -> Feed:
    if not any(key in section for key in _DIRECTION_KEYS):
        remedy = (
            "Add position = [x, y, z] for a horn, or the azimuth and elevation that a plane wave comes from."
        )
        raise section.error("", f"it has no place. {remedy}")
    section.forbid(("exponent", "pattern", "polarization"), "it is for a horn. Add position, or remove it.")
    toward = sky_directions(*read_direction(section))
    if "angle" in section:
        section.forbid(_DIRECTION_KEYS[1:], "angle gives the direction already. Keep one.")
        toward = design.domain.directions(section.require("angle", parse_angle, ""))
    x, y, z = toward[0].round(12).tolist()
    return Feed((x, y, z), is_plane_wave=True)
