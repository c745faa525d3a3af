"""A beam's `mask`: pieces written in the design or in a CSV file, and the ways that they can contradict."""

import itertools
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design import regions
from controller.files.design.document import Document
from controller.files.tables.columns import Sheet, parse_sheet, top_lines
from controller.files.text.decoding import read_text
from controller.files.text.quantities import DECIBELS, DEGREES
from controller.files.text.section import Section, list_of, number_in
from controller.files.text.spelling import squash
from synth.design import Beam, Cut, MaskLine, Region
from synth.masks.shapes import SHAPES
from synth.space.regions import evenly, levels_along_db, spans_of
from synth.types import Span

# Each line of a mask, with the words that name its piece in a message.
NamedLines = list[tuple[str, MaskLine]]

_SIDES = {"upper_db": False, "lower_db": True}
_level_db = number_in(-200, 200, DECIBELS)


def read_mask(document: Document, section: Section, cut: Cut | None) -> NamedLines:
    if "mask" not in section:
        return []
    if cut is None:
        raise section.error("mask", "a mask needs a cut. Use nulls and sidelobe_db, or add a [cut] table.")
    value = section.values["mask"]
    if isinstance(value, str):
        with section.at("mask"):
            lines = _from_file(document.file(value), cut)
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


def _from_file(path: Path, cut: Cut) -> NamedLines:
    """A file has a row for each piece, with `from` and `to`; or one for each corner, with `angle`."""
    text = read_text(path)
    has_corners = "angle" in squash("".join(top_lines(text)[:40])) and "from" not in _headings(text)
    places = ("angle",) if has_corners else ("from", "to")
    sheet = parse_sheet(text, path, *places, ("upper", "lower"), most_rows=limits.CUT_ROWS)
    angles_deg = [sheet.numbers(sheet.column(name), DEGREES).tolist() for name in places]
    lines: NamedLines = []
    used_rows = set()
    for key, is_floor in _SIDES.items():
        levels_db = _levels(sheet, key.removesuffix("_db"))
        for row in range(len(sheet.rows) - has_corners):
            ends = [angles_deg[0][row], angles_deg[-1][row + has_corners]]
            first_db, last_db = levels_db[row], levels_db[row + has_corners]
            if first_db is None or last_db is None:
                continue
            used_rows |= {row, row + has_corners}
            if has_corners and ends[0] == ends[1]:  # a step
                continue
            try:
                line = MaskLine(
                    regions.parse_span(ends, cut), (_level_db(first_db), _level_db(last_db)), is_floor
                )
            except InputError as error:
                raise InputError(f"{path}, line {sheet.lines[row]}: {error}") from None
            lines.append((f"line {sheet.lines[row]} of {path.name}", line))
    for row in sorted(set(range(len(sheet.rows))) - used_rows):
        if not has_corners or any(
            levels[row] is not None for levels in (_levels(sheet, "upper"), _levels(sheet, "lower"))
        ):
            problem = "its level has no neighbour to run to" if has_corners else "it has no level"
            raise InputError(f"{path}, line {sheet.lines[row]}: {problem}. Add one, or remove the row.")
    return lines


def _headings(text: str) -> str:
    """The line that names a level, which titles and comments above it need not do."""
    lines = [squash(line) for line in top_lines(text)]
    return next((line for line in reversed(lines) if "upper" in line or "lower" in line), "")


def _levels(sheet: Sheet, name: str) -> list[float | None]:
    """An empty cell sets no level."""
    found: list[float | None] = [None] * len(sheet.rows)
    if (column := sheet.find(name)) is not None:
        filled = [row for row, text in enumerate(sheet.texts(column)) if text]
        own = Sheet(
            sheet.path, sheet.headings, [sheet.rows[i] for i in filled], [sheet.lines[i] for i in filled]
        )
        for row, level_db in zip(filled, own.numbers(column, DECIBELS).tolist(), strict=True):
            found[row] = level_db
    return found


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
