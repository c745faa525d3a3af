"""[beams.NAME]: each beam's shape, where it points, and its limits."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from controller.errors import InputError
from controller.files import limits
from controller.files.design import regions
from controller.files.design.document import LIMITS, Document
from controller.files.design.mask import check_consistent, read_mask
from controller.files.design.regions import SKY_KEYS, describe, parse_angle, parse_angle_or_span, parse_span
from controller.files.text.quantities import BARE, DECIBELS, DEGREES
from controller.files.text.section import Section, number_in, one_of
from controller.files.text.spelling import shown
from synth.design import Beam, Cut, Element, MaskLine, Null, Region
from synth.masks.metrics import COMMON, LEVELS_DB, SWR, Metric, level
from synth.masks.shapes import SHAPES
from synth.masks.shapes.base import Shape
from synth.space.regions import fills_view

_RMS_LIMITS = ("cover_rms", "outside_rms")
_UNITS = {"dB": DECIBELS, "°": DEGREES, "": BARE}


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
    shape = SHAPES[section.require("shape", one_of(tuple(SHAPES)), '"pencil"')]
    _check_keys(section, shape, cut, element)
    lines = read_mask(document, section, cut)
    mask = tuple(line for _, line in lines)
    is_aimed = shape.placed_by == "angle"
    covers = _directions(section, cut, earlier) if is_aimed else [("", _cover(section, shape, cut, mask))]
    _check_count(section, "", earlier + len(covers))
    common = Beam(
        name,
        shape.name,
        covers[0][1],
        limits={key: _read_limit(document, section, kind) for key, kind in LIMITS.items() if key in section},
        nulls=_read_nulls(document, section, cut),
        mask=mask,
        upward=section.get("axis", one_of(SKY_KEYS)) == "elevation",
    )
    beams = []
    for suffix, cover in covers:
        beam = replace(common, name=name + suffix, cover=cover)
        with section.at("" if cut is None else shape.placed_by):
            regions.check_visible(cover, cut)
            if objection := shape.objection(beam):
                raise InputError(objection)
        # A shape that has a notch may have it widened by a null.
        for null in () if shape.ceilings(beam) else common.nulls:
            if regions.reaches_into(null.region, cover, cut):
                problem = (
                    f"the null at {describe(null.region)} is inside the beam's cover, {describe(cover)}."
                )
                raise section.error("nulls", f"{problem} Move one of them.")
        beams.append(replace(beam, main_lobe=regions.read_main_lobe(section, cover, cut)))
        if beams[-1].main_lobe and "sidelobe_db" in section and fills_view(cut, beams[-1].main_lobe):
            problem = "main_lobe leaves no room for a sidelobe, so this can't be judged, and is never met."
            document.warn(section, "sidelobe_db", f"{problem} Narrow main_lobe, or remove one of them.")
        if lines and cut is not None:
            check_consistent(section, beams[-1], lines, cut)
    return beams


def _check_keys(section: Section, shape: Shape, cut: Cut | None, element: Element) -> None:
    if cut is None:
        add_cut = "or add a [cut] table to work in one plane."
        section.forbid(("angle", "cover"), f"this design has no cut. Give azimuth and elevation, {add_cut}")
        section.forbid(_RMS_LIMITS, f"RMS limits need a cut. Use ripple_db and sidelobe_db, {add_cut}")
        if shape.needs_cut:
            others = ", ".join(f'"{other.name}"' for other in SHAPES.values() if not other.needs_cut)
            raise section.error("shape", f"a {shape.name} beam needs a cut. Use {others}, {add_cut}")
        if not any(key in section for key in SKY_KEYS):
            raise section.error("", "azimuth and elevation are missing. Add one or both.")
    else:
        section.forbid(
            SKY_KEYS, f"it is for grids and points with no [cut] table. Use {shape.placed_by} here."
        )
        if not -90 <= cut.span[0] < cut.span[1] <= 90:
            section.forbid(
                _RMS_LIMITS, "RMS limits need a cut within -90 to 90. Use ripple_db and sidelobe_db."
            )
    if cut is not None or not shape.has_axis:
        section.forbid(
            ("axis",), f"it is for {_shapes(lambda other: other.has_axis)} beams with no [cut]. Remove it."
        )
    if shape.placed_by == "angle":
        section.forbid(
            ("cover",), f"a {shape.name} beam has an angle, not a cover. Give angle, or change the shape."
        )
    else:
        aimed = _shapes(lambda other: other.placed_by == "angle")
        section.forbid(("angle",), f"it is for {aimed} beams. A {shape.name} beam has cover = [from, to].")
    for key, kind in LIMITS.items():
        if key in section and kind not in (*COMMON, *shape.metrics):
            owners = _shapes(lambda other: kind in other.metrics)  # noqa: B023
            raise section.error(key, f"it is a limit for {owners} beams. Remove it, or change the shape.")
    if shape.needs_mask:
        section.require("mask", lambda value: value, "[{ span = [-10, 10], lower_db = -1 }]")
    if element.kind != "dipole" and element.scattering is None:
        section.forbid(("swr",), 'it needs kind = "dipole" or a coupling file under [element]. Add one.')


def _shapes(is_wanted: Callable[[Shape], bool]) -> str:
    return ", ".join(name for name, shape in SHAPES.items() if is_wanted(shape))


def _directions(section: Section, cut: Cut | None, earlier: int) -> list[tuple[str, Region]]:
    """Return the direction of each beam, with the suffix that a sweep adds to its name."""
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
        raise section.error(key, f"this beam has one direction. {remedy}")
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


def _cover(section: Section, shape: Shape, cut: Cut | None, mask: tuple[MaskLine, ...]) -> Region:
    if cut is None:
        spans = [section.get_or(key, lambda v: parse_angle_or_span(v, None), (0.0, 0.0)) for key in SKY_KEYS]
        if all(low == high for low, high in spans):
            raise section.error(
                "", f"a {shape.name} beam needs a width. Give azimuth or elevation as [from, to]."
            )
        return Region(*spans)
    floors = [end for line in mask if line.is_floor for end in line.span]
    if shape.needs_mask and "cover" not in section and floors and min(floors) < max(floors):
        return Region((min(floors), max(floors)))
    span = section.require("cover", lambda value: parse_span(value, cut), "[10, 30]")
    if span[1] - span[0] < 0.001:
        raise section.error("cover", 'it has no width. Widen it, or use shape = "pencil".')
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
        null.require("depth_db", lambda value: value, "-40")
        nulls.append(Null(region, _read_limit(document, null, level("depth_db", LEVELS_DB))))
    return tuple(nulls)


def _read_limit(document: Document, section: Section, kind: Metric) -> float:
    def parse(value: object) -> float:
        typed = value.strip().removesuffix(":1") if kind is SWR and isinstance(value, str) else value
        return number_in(*(kind.allowed or LEVELS_DB), _UNITS[kind.unit])(typed)

    limit = section.require(kind.name, parse, "1")
    if kind.perfect == -math.inf and limit > 0:
        problem = f"a positive level is above the beam, so it limits nothing. Did you mean {-limit:g}?"
        document.warn(section, kind.name, problem)
    return limit


def _check_count(section: Section, key: str, count: int) -> None:
    if count > limits.BEAMS:
        raise section.error(key, f"that makes {count} beams. Keep to the limit of {limits.BEAMS}.")
