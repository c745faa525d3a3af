"""[beams.NAME]: each beam's shape, where it points, and its limits."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

from controller.files import limits
from controller.files.design import regions
from controller.files.design.document import Document
from controller.files.design.regions import SKY_KEYS, describe, parse_angle, parse_angle_or_span, parse_span
from controller.files.quantities import DECIBELS, DEGREES
from controller.files.section import Section, number_in, one_of
from controller.files.spelling import shown
from synth.design import Beam, Cut, Element, Null, Region
from synth.shapes import SHAPES

_SHAPED_LIMITS = ("ripple_db", "cover_rms", "outside_rms")
_RMS_LIMITS = ("cover_rms", "outside_rms")
_level_db = number_in(-200, 200, DECIBELS)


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
    _check_count(document.top, "[beams]", len(tables))
    beams: dict[str, Beam] = {}
    for name, table in tables.items():
        section = document.beam_section(name, table)
        if not name.strip() or len(name) > limits.NAME_CHARACTERS:
            raise section.error("", f"give the beam a name of 1 to {limits.NAME_CHARACTERS} characters.")
        for beam in _read_block(document, section, name, cut, element, len(beams)):
            if beams.setdefault(beam.name, beam) is not beam:
                raise section.error("", f"two beams would be named {shown(beam.name)}. Rename one.")
    return tuple(beams.values())


def _read_block(
    document: Document, section: Section, name: str, cut: Cut | None, element: Element, earlier: int
) -> list[Beam]:
    """Return the beam of one table, or all the beams of a sweep."""
    shape = section.require("shape", one_of(tuple(SHAPES)), '"pencil"')
    _check_keys(section, shape, cut, element)
    covers = _directions(section, cut, earlier) if shape == "pencil" else [("", _cover(section, shape, cut))]
    _check_count(section, "", earlier + len(covers))
    common = Beam(
        name,
        shape,
        covers[0][1],
        sidelobe_db=_read_level(document, section, "sidelobe_db"),
        beamwidth=section.get("beamwidth", number_in(0.001, 360, DEGREES)),
        ripple_db=section.get("ripple_db", number_in(0.001, 200, DECIBELS)),
        cover_rms=section.get("cover_rms", number_in(0.0001, 1)),
        outside_rms=section.get("outside_rms", number_in(0.0001, 1)),
        loss_db=section.get("loss_db", number_in(0, 200, DECIBELS)),
        swr=section.get("swr", _parse_swr),
        nulls=_read_nulls(document, section, cut),
    )
    beams = []
    for suffix, cover in covers:
        with section.at("" if cut is None else "angle" if shape == "pencil" else "cover"):
            regions.check_visible(cover, cut)
        for null in common.nulls:
            if regions.reaches_into(null.region, cover, cut):
                problem = (
                    f"the null at {describe(null.region)} is inside the beam's cover, {describe(cover)}."
                )
                raise section.error("nulls", f"{problem} Move one of them.")
        main_lobe = regions.read_main_lobe(section, cover, cut)
        beams.append(replace(common, name=name + suffix, cover=cover, main_lobe=main_lobe))
    return beams


def _check_keys(section: Section, shape: str, cut: Cut | None, element: Element) -> None:
    if cut is None:
        add_cut = "or add a [cut] table to work in one plane."
        section.forbid(("angle", "cover"), f"this design has no cut. Give azimuth and elevation, {add_cut}")
        section.forbid(_RMS_LIMITS, f"RMS limits need a cut. Use ripple_db and sidelobe_db, {add_cut}")
        if SHAPES[shape].needs_cut:
            raise section.error("shape", f'a {shape} beam needs a cut. Use "pencil" or "flat-top", {add_cut}')
        if not any(key in section for key in SKY_KEYS):
            raise section.error("", "azimuth and elevation are missing. Add one or both.")
    else:
        instead = "angle" if shape == "pencil" else "cover"
        section.forbid(SKY_KEYS, f"it is for grids and points with no [cut] table. Use {instead} here.")
        if not -90 <= cut.span[0] < cut.span[1] <= 90:
            section.forbid(
                _RMS_LIMITS, "RMS limits need a cut within -90 to 90. Use ripple_db and sidelobe_db."
            )
    if shape == "pencil":
        section.forbid(
            ("cover",), "a pencil beam has an angle, not a cover. Give angle, or change the shape."
        )
        section.forbid(_SHAPED_LIMITS, "it is a limit for shaped beams. Remove it, or change the shape.")
    else:
        section.forbid(
            ("angle", "beamwidth"), f"it is for pencil beams. A {shape} beam has cover = [from, to]."
        )
    if element.kind != "dipole" and element.scattering is None:
        section.forbid(("swr",), 'it needs kind = "dipole" or a coupling file under [element]. Add one.')


def _directions(section: Section, cut: Cut | None, earlier: int) -> list[tuple[str, Region]]:
    """Return the direction of each pencil beam, with the suffix that a sweep adds to its name."""
    if cut is not None:
        section.require("angle", lambda value: value, "20")
        return [(suffix, Region((angle, angle))) for suffix, angle in _angles(section, "angle")]
    azimuths, elevations = (_angles(section, key) for key in SKY_KEYS)
    _check_count(section, "", earlier + len(azimuths) * len(elevations))
    return [
        (across + up, Region((azimuth, azimuth), (elevation, elevation)))
        for (up, elevation), (across, azimuth) in itertools.product(elevations, azimuths)
    ]


def _angles(section: Section, key: str) -> list[tuple[str, float]]:
    value = section.values.get(key)
    if isinstance(value, list):
        remedy = "Give one angle, or a sweep such as { from = -60, to = 60, step = 5 }."
        raise section.error(key, f"a pencil beam has one direction. {remedy}")
    if not isinstance(value, Mapping):
        return [("", section.get_or(key, parse_angle, 0.0))]
    sweep = section.child(key, value, ("from", "to", "step"))
    first, last = sweep.require("from", parse_angle, "-60"), sweep.require("to", parse_angle, "60")
    step = sweep.require("step", parse_angle, "5")
    if abs(step) < 0.001 or (step < 0 and last > first):
        raise sweep.error("step", "it never leads from the first angle to the last. Make it 0.001 or more.")
    count = math.floor(abs((last - first) / step) + 1e-6) + 1
    _check_count(section, key, count)
    angles = [round(first + index * math.copysign(step, last - first), 9) + 0.0 for index in range(count)]
    return [(f"{round(angle, 4) + 0.0:+.10g}", angle) for angle in angles]


def _cover(section: Section, shape: str, cut: Cut | None) -> Region:
    if cut is None:
        spans = [section.get_or(key, lambda v: parse_angle_or_span(v, None), (0.0, 0.0)) for key in SKY_KEYS]
        if all(low == high for low, high in spans):
            raise section.error("", "a flat-top beam needs a width. Give azimuth or elevation as [from, to].")
        return Region(*spans)
    span = section.require("cover", lambda value: parse_span(value, cut), "[10, 30]")
    if span[1] - span[0] < 0.001:
        raise section.error("cover", 'it has no width. Widen it, or use shape = "pencil".')
    if not SHAPES[shape].may_touch_zero and regions.has_multiple(span, 180):
        raise section.error("cover", f"a {shape} is infinite at 0 and 180. Keep to one side, as in [7, 30].")
    return Region(span)


def _read_nulls(document: Document, section: Section, cut: Cut | None) -> tuple[Null, ...]:
    value = section.values.get("nulls", [])
    tables = value if isinstance(value, list) else [value]
    if len(tables) > limits.NULLS:
        raise section.error("nulls", f"there are {len(tables)}. Keep to the limit of {limits.NULLS}.")
    nulls = []
    for number, table in enumerate(tables, 1):
        null = section.child(f"nulls, item {number}", table, (*(("span",) if cut else SKY_KEYS), "depth_db"))
        if cut is None:
            region = regions.read_window(null)
        else:
            region = Region(null.require("span", lambda value: parse_angle_or_span(value, cut), "[-31, -29]"))
        with null.at(""):
            regions.check_visible(region, cut)
        _read_level(document, null, "depth_db")
        nulls.append(Null(region, null.require("depth_db", _level_db, "-40")))
    return tuple(nulls)


def _read_level(document: Document, section: Section, key: str) -> float | None:
    level = section.get(key, _level_db)
    if level is not None and level > 0:
        problem = f"a positive level is above the beam, so it limits nothing. Did you mean {-level:g}?"
        document.warn(section, key, problem)
    return level


def _parse_swr(value: object) -> float:
    return number_in(1, 1e6)(value.strip().removesuffix(":1") if isinstance(value, str) else value)


def _check_count(section: Section, key: str, count: int) -> None:
    if count > limits.BEAMS:
        raise section.error(key, f"that makes {count} beams. Keep to the limit of {limits.BEAMS}.")
