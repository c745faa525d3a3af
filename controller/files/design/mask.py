"""A beam's `mask`: pieces written in the design or in a CSV file, and the ways that they can contradict."""

import itertools
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design import regions
from controller.files.design.document import Document
from controller.files.tables.mask_file import read_mask_file
from controller.files.text.quantities import DECIBELS
from controller.files.text.section import Section, list_of, number_in
from synth.design import Beam, Cut, MaskLine, Region
from synth.masks.shapes import SHAPES
from synth.space.regions import evenly, levels_along_db, spans_of
from synth.types import Span

# Each line of a mask, with the words that name its piece in a message.
NamedLines = list[tuple[str, MaskLine]]

_SIDES = {"upper_db": False, "lower_db": True}
_HIGHEST_LIKELY_CEILING_DB = 3.0  # a mask may leave room for ripple above the beam's level
_level_db = number_in(-200, 200, DECIBELS)


def read_mask(document: Document, section: Section, cut: Cut | None) -> NamedLines:
    if "mask" not in section:
        return []
    if cut is None:
        raise section.error("mask", "a mask needs a cut. Use nulls and sidelobe_db, or add a [cut] table.")
    value = section.values["mask"]
    if isinstance(value, str):
        with section.at("mask"):
            lines = _from_file(document, document.file(value), cut)
    else:
        tables = value if isinstance(value, list) else [value]
        lines = [
            line for number, table in enumerate(tables, 1) for line in _piece(section, number, table, cut)
        ]
    if not 1 <= len(lines) <= limits.MASK_LINES:
        raise section.error(
            "mask", f"it has {len(lines)} ceilings and floors. Give from 1 to {limits.MASK_LINES}."
        )
    for name, line in lines:
        with section.at(f"mask, {name}"):
            regions.check_visible(Region(line.span), cut)
        if not line.is_floor and (level_db := max(line.levels_db)) > _HIGHEST_LIKELY_CEILING_DB:
            problem = f"a ceiling of {level_db:g} dB is far above the beam. Did you mean {-level_db:g}?"
            document.warn(section, f"mask, {name}", problem)
    return lines


def _piece(section: Section, number: int, table: object, cut: Cut) -> NamedLines:
    piece = section.child(f"mask, item {number}", table, ("span", *_SIDES))
    span = piece.require("span", lambda value: regions.parse_angle_or_span(value, cut), "[20, 90]")
    if not any(key in piece for key in _SIDES):
        raise piece.error("", "it has no level. Add upper_db, lower_db or both.")
    levels = {key: piece.get(key, _parse_levels) for key in _SIDES}
    return [(f"item {number}", MaskLine(span, pair, _SIDES[key])) for key, pair in levels.items() if pair]


def _parse_levels(value: object) -> Span:
    first, last = list_of(_level_db, 2, "end of the span")(value if isinstance(value, list) else [value] * 2)
    return first, last


def _from_file(document: Document, path: Path, cut: Cut) -> NamedLines:
    lines: NamedLines = []
    for segment in read_mask_file(path, document):
        try:
            span = regions.parse_span(list(segment.angles_deg), cut)
        except InputError as error:
            raise InputError(f"{path}, line {segment.line}: {error}") from None
        line = MaskLine(span, segment.levels_db, segment.is_floor)
        lines.append((f"line {segment.line} of {path.name}", line))
    return lines


def check_consistent(section: Section, beam: Beam, lines: NamedLines, cut: Cut) -> None:
    """Refuse a floor above a ceiling, the beam's other limits and its own reference among them."""
    shape = SHAPES[beam.shape]

    def level(span: Span, level_db: float, is_floor: bool = False) -> MaskLine:
        return MaskLine(span, (level_db, level_db), is_floor)

    others = [(f"null {n}", level(null.region.span, null.depth_db)) for n, null in enumerate(beam.nulls, 1)]
    others.append(("the most that may top the beam", level(cut.span, shape.overshoot_db)))
    if beam.main_lobe is not None and "sidelobe_db" in beam.limits:
        sides = spans_of(cut, beam, [beam.main_lobe], outside=True)
        others += [("sidelobe_db", level(span, beam.limits["sidelobe_db"])) for span in sides]
    if shape.peaks_at_aim or shape.placed_by == "cover":
        others.append(("the beam's own peak", level(beam.cover.span, 0.0)))
        cover_deg = evenly(beam.cover.span, 0.01)
        ceilings_db = [levels_along_db(c.span, c.levels_db, cover_deg) for _, c in lines if not c.is_floor]
        if ceilings_db and (np.fmin.reduce(ceilings_db) < -0.005).all():
            names = [
                n
                for n, c in lines
                if not c.is_floor and np.isfinite(levels_along_db(c.span, c.levels_db, cover_deg)).any()
            ]
            problem = f"{' and '.join(names)} would hold the beam's own peak below 0 dB."
            raise section.error("mask", f"{problem} Raise upper_db to 0 there.")
    floors, ceilings = (
        [entry for entry in lines + others if entry[1].is_floor == side] for side in (True, False)
    )
    for (floor_name, floor), (ceiling_name, ceiling) in itertools.product(floors, ceilings):
        ends_deg = np.array([*floor.span, *ceiling.span])
        low_db, high_db = (levels_along_db(line.span, line.levels_db, ends_deg) for line in (floor, ceiling))
        for end in np.flatnonzero(low_db > high_db + 1e-9)[:1]:
            raise section.error(
                "mask",
                f"at {ends_deg[end]:g} degrees, {floor_name} asks for at least {low_db[end]:g} dB, but "
                f"{ceiling_name} allows at most {high_db[end]:g} dB. Change one, or part them.",
            )
