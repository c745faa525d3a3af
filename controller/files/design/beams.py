"""[beams.NAME]: each beam's shape, where it points, and its limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design import regions
from controller.files.design.aims import check_count
from controller.files.design.document import LIMITS, Document, beam_label
from controller.files.design.mask import Piece, check_consistent, read_mask
from controller.files.design.notation import Notation, notation_of
from controller.files.design.regions import POLAR_KEYS, SKY_KEYS, describe
from controller.files.text.quantities import BARE, DECIBELS, DEGREES
from controller.files.text.section import Section, integer_in, number_in, one_of
from controller.files.text.spelling import shown
from synth.design import Beam, Cut, Element, Null
from synth.masks.metrics import COMMON, LEVELS_DB, SWR, Metric, level
from synth.masks.shapes import SHAPES
from synth.masks.shapes.base import Shape
from synth.masks.shapes.codebook import BOOK_METRICS, COUNT, is_book, member_names
from synth.space.coordinates import pairs
from synth.space.domain import Domain
from synth.space.regions import Region, Ring, Window

_UNITS = {"dB": DECIBELS, "°": DEGREES, "": BARE, "dBi": {**DECIBELS, "dbi": 1.0}}


def read_beams(document: Document, cut: Cut | None, element: Element) -> tuple[Beam, ...]:
    tables = document.top.values.get("beams")
    if (
        not isinstance(tables, Mapping)
        or not tables
        or not all(isinstance(t, Mapping) for t in tables.values())
    ):
        remedy = (
            'Give each beam a table of its own, such as [beams.left] with shape = "pencil" and angle = -20.'
        )
        raise document.top.error(
            "", f"there is no table headed [beams.NAME], or a beam has no name. {remedy}"
        )
    check_count(document.top, "[beams]", len(tables))
    beams: dict[str, Beam] = {}
    for name, table in tables.items():
        section = document.beam_section(name, table)
        if not name.strip() or len(name) > limits.NAME_CHARACTERS:
            raise section.error("", f"give the beam a name of 1 to {limits.NAME_CHARACTERS} characters.")
        for beam in read_block(notation_of(document, cut), section, name, element, len(beams)):
            if beams.setdefault(beam.name, beam) is not beam:
                raise section.error("", f"two beams would be named {shown(beam.name)}. Rename one.")
    for book in filter(is_book, beams.values()):
        for name in member_names(book.name, list(beams))[:1]:
            problem = (
                f"its members are named {shown(book.name + '-1')} and so on, like the beam {shown(name)}. "
                "Rename one."
            )
            raise document.top.error(beam_label(book.name), problem)
    return tuple(beams.values())


def read_block(notation: Notation, section: Section, name: str, element: Element, earlier: int) -> list[Beam]:
    """Return the beam of one table, or all the beams of a sweep."""
    shape = SHAPES[section.require("shape", one_of(tuple(SHAPES)), '"pencil"')]
    document, domain = notation.document, notation.domain
    notation.check_keys(section, shape)
    _check_keys(section, shape, element, notation.cover_example)
    pieces, nulls = read_mask(notation, section), read_nulls(notation, section)
    covers: list[tuple[str, Region]]
    if shape.placed_by == "angle":
        covers = [(suffix, domain.point(*aim)) for suffix, aim in notation.aims(section, earlier)]
    else:
        covers = [("", _cover(notation, section, shape, pieces))]
    check_count(section, "", earlier + len(covers))
    common = Beam(
        name,
        shape.name,
        covers[0][1],
        limits={
            key: _read_limit(document, section, metric) for key, metric in LIMITS.items() if key in section
        },
        upward=section.get("axis", one_of(SKY_KEYS)) == "elevation",
        distance=section.get("distance", document.length),
    )
    beams = []
    for suffix, cover in covers:
        own = tuple(Null(regions.placed(region, cover), depth_db) for region, depth_db in nulls)
        beam = replace(
            common,
            name=name + suffix,
            cover=cover,
            nulls=own,
            mask=tuple(piece.about(cover) for piece in pieces),
        )
        with section.at(shape.placed_by if shape.placed_by in section else ""):
            regions.check_visible(cover, domain)
            if objection := shape.objection(beam):
                raise InputError(objection)
        for null in own:
            if shape.peaks_at_aim and null.region.contains(pairs(*cover.centre))[0]:
                problem = (
                    f"the null at {describe(null.region)} is inside the beam's cover, {describe(cover)}."
                )
                raise section.error("nulls", f"{problem} Move one of them.")
        for key, parts in (("nulls", own), ("mask", () if covers[1:] else beam.mask)):
            if any(isinstance(part.region, Ring) and domain.is_empty(part.region) for part in parts):
                raise section.error(
                    key, "one of its regions is empty: nothing of it is in view. Move it, or remove it."
                )
        beams.append(beam := replace(beam, main_lobe=notation.main_lobe(section, cover)))
        if beam.main_lobe and "sidelobe_db" in section and _fills_view(beam.main_lobe, domain):
            problem = "main_lobe leaves no room for a sidelobe, so this can't be judged, and is never met."
            document.warn(section, "sidelobe_db", f"{problem} Narrow main_lobe, or remove one of them.")
        if pieces:
            check_consistent(section, beam, pieces, domain)
    return beams


def _fills_view(region: Region, domain: Domain) -> bool:
    rows = zip(region.bounds.spans, domain.view(region.centre[0]).spans, strict=True)
    return all(own[0] <= view[0] and own[1] >= view[1] for own, view in rows) and domain.is_empty(
        domain.outside([region])
    )


def _check_keys(section: Section, shape: Shape, element: Element, example: str) -> None:
    if not shape.has_axis:
        section.forbid(
            ("axis",), f"it is for {_shapes(lambda other: other.has_axis)} beams with no [cut]. Remove it."
        )
    if shape.placed_by == "angle":
        section.forbid(
            ("cover",), f"a {shape.name} beam has an angle, not a cover. Give angle, or change the shape."
        )
    else:
        aimed = _shapes(lambda other: other.placed_by == "angle")
        section.forbid(
            ("angle", *POLAR_KEYS, "fill"),
            f"it is for {aimed} beams. A {shape.name} beam has cover = {example}.",
        )
    for key, metric in LIMITS.items():
        if key in section and metric not in (*COMMON, *shape.metrics):
            owners = _shapes(lambda other: metric in other.metrics)  # noqa: B023
            raise section.error(key, f"it is a limit for {owners} beams. Remove it, or change the shape.")
    if shape.needs_mask:
        section.require("mask", lambda value: value, "[{ span = [-10, 10], lower_db = -1 }]")
    if shape.metrics == BOOK_METRICS:
        section.forbid(("main_lobe",), "a member's main lobe is around where it is the best. Remove it.")
        if not any(metric.name in section for metric in BOOK_METRICS):
            raise section.error(
                "", "a codebook needs count, coverage_loss_db or both. Add one, as in count = 16."
            )
    if element.gain_dbi is None:
        section.forbid(
            ("gain_dbi", "edge_gain_dbi"), "it needs one element's peak gain. Add gain_dbi under [element]."
        )
    if element.subarray is not None:
        section.forbid(("swr",), "the SWR behind a subarray's own divider is not known. Remove it.")
    if element.kind != "dipole" and element.scattering is None:
        section.forbid(("swr",), 'it needs kind = "dipole" or a coupling file under [element]. Add one.')


def _shapes(is_wanted: Callable[[Shape], bool]) -> str:
    return ", ".join(name for name, shape in SHAPES.items() if is_wanted(shape))


def _cover(notation: Notation, section: Section, shape: Shape, pieces: list[Piece]) -> Region:
    """A custom beam's cover spans its floors, unless it is written."""
    floors = [
        piece.region.bounds.spans for piece in pieces if piece.is_floor and isinstance(piece.region, Region)
    ]
    if (
        shape.needs_mask
        and not any(key in section for key in ("cover", *SKY_KEYS))
        and floors
        and np.ptp(floors)
    ):
        cover: Region = Window(
            *((float(axis.min()), float(axis.max())) for axis in np.swapaxes(floors, 0, 1))
        )
    else:
        cover = notation.cover(section, shape)
    if all(high - low < 0.001 for low, high in cover.bounds.spans):
        raise section.error("cover", 'it has no width. Widen it, or use shape = "pencil".')
    return cover


def read_nulls(notation: Notation, section: Section) -> list[tuple[Region | regions.AboutBeam, float]]:
    """Return the region and the depth of each."""
    value = section.values.get("nulls", [])
    tables = value if isinstance(value, list) else [value]
    if len(tables) > limits.NULLS:
        raise section.error("nulls", f"there are {len(tables)}. Keep to the limit of {limits.NULLS}.")
    nulls = []
    for number, table in enumerate(tables, 1):
        null = section.child(f"nulls, item {number}", table, (*notation.region_keys, "depth_db"))
        region = notation.region(null)
        with null.at(""):
            regions.check_visible(region, notation.domain)
        null.require("depth_db", lambda value: value, "-40")
        nulls.append((region, _read_limit(notation.document, null, level("depth_db", LEVELS_DB))))
    return nulls


def _read_limit(document: Document, section: Section, metric: Metric) -> float:
    def parse(value: object) -> float:
        typed = value.strip().removesuffix(":1") if metric is SWR and isinstance(value, str) else value
        return number_in(*(metric.allowed or LEVELS_DB), _UNITS[metric.unit])(typed)

    limit = section.require(metric.name, integer_in(1, limits.BEAMS) if metric is COUNT else parse, "1")
    if metric.perfect == -math.inf and limit > 0:
        problem = f"a positive level is above the beam, so it limits nothing. Did you mean {-limit:g}?"
        document.warn(section, metric.name, problem)
    return limit
