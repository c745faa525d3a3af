"""A beam's `mask`: pieces written in the design or in a CSV file, and the ways that they can contradict."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design import regions
from controller.files.design.notation import Notation
from controller.files.tables.mask_file import read_mask_file
from controller.files.text.quantities import DECIBELS
from controller.files.text.section import Section, list_of, number_in
from synth.design import Beam, MaskLine
from synth.masks.mask import Segment
from synth.masks.shapes import SHAPES
from synth.space.domain import Domain
from synth.space.regions import Region, Ring, Window
from synth.types import Span

_SIDES = {"upper_db": False, "lower_db": True}
_HIGHEST_LIKELY_CEILING_DB = 3.0  # a mask may leave room for ripple above the beam's level
_STEP_DEG = 1.0
_level_db = number_in(-200, 200, DECIBELS)


@dataclass(frozen=True)
class Piece:
    """One ceiling or floor as it is written."""

    name: str  # for a message
    region: Region | regions.AboutBeam
    levels_db: Span
    is_floor: bool

    def about(self, cover: Region) -> MaskLine:
        return MaskLine(regions.placed(self.region, cover), self.levels_db, self.is_floor)


def read_mask(notation: Notation, section: Section) -> list[Piece]:
    if "mask" not in section:
        return []
    value, document = section.values["mask"], notation.document
    if isinstance(value, str):
        with section.at("mask"):
            lines = _from_file(notation, document.file(value))
    else:
        tables = value if isinstance(value, list) else [value]
        lines = [
            line
            for number, table in enumerate(tables, 1)
            for line in _piece(notation, section, number, table)
        ]
    if not 1 <= len(lines) <= limits.MASK_LINES:
        raise section.error(
            "mask", f"it has {len(lines)} ceilings and floors. Give from 1 to {limits.MASK_LINES}."
        )
    for line in lines:
        with section.at(f"mask, {line.name}"):
            regions.check_visible(line.region, notation.domain)
        if not line.is_floor and (level_db := max(line.levels_db)) > _HIGHEST_LIKELY_CEILING_DB:
            problem = f"a ceiling of {level_db:g} dB is far above the beam. Did you mean {-level_db:g}?"
            document.warn(section, f"mask, {line.name}", problem)
    return lines


def _piece(notation: Notation, section: Section, number: int, table: object) -> list[Piece]:
    piece = section.child(f"mask, item {number}", table, (*notation.region_keys, *_SIDES))
    region = notation.region(piece)
    if not any(key in piece for key in _SIDES):
        raise piece.error("", "it has no level. Add upper_db, lower_db or both.")
    levels = {key: pair for key in _SIDES if (pair := piece.get(key, _parse_levels))}
    for key, (first_db, last_db) in levels.items():
        if first_db != last_db and "span" not in piece and not isinstance(region, Ring | regions.AboutBeam):
            raise piece.error(
                key, "a pair of levels runs along a span, a ring or a cone's radius. Give one level here."
            )
    return [Piece(f"item {number}", region, pair, _SIDES[key]) for key, pair in levels.items()]


def _parse_levels(value: object) -> Span:
    first, last = list_of(_level_db, 2, "end of the span")(value if isinstance(value, list) else [value] * 2)
    return first, last


def _from_file(notation: Notation, path: Path) -> list[Piece]:
    pieces = []
    for segment in read_mask_file(path, notation.document):
        try:
            region = notation.mask_file_region(segment.angles_deg)
        except InputError as error:
            raise InputError(f"{path}, line {segment.line}: {error}") from None
        pieces.append(
            Piece(f"line {segment.line} of {path.name}", region, segment.levels_db, segment.is_floor)
        )
    return pieces


def check_consistent(section: Section, beam: Beam, pieces: list[Piece], domain: Domain) -> None:
    """Refuse a floor above a ceiling, the beam's other limits and its own reference among them."""
    shape = SHAPES[beam.shape]
    own = [
        (piece.name, Segment(line.region, line.levels_db, line.is_floor))
        for piece, line in zip(pieces, beam.mask, strict=True)
    ]
    floors, ceilings = ([entry for entry in own if entry[1].is_floor == side] for side in (True, False))
    others = [(f"null {number}", null.region, null.depth_db) for number, null in enumerate(beam.nulls, 1)]
    if (overshoot_db := beam.limits.get("overshoot_db", shape.overshoot_db)) is not None:
        others.append(("the most that may top the beam", domain.view(beam.cover.centre[0]), overshoot_db))
    if beam.main_lobe is not None and "sidelobe_db" in beam.limits:
        others.append(("sidelobe_db", domain.outside([beam.main_lobe]), beam.limits["sidelobe_db"]))
    if shape.peaks_at_aim or shape.placed_by == "cover":
        others.append(("the beam's own peak", beam.cover, 0.0))
        cover_deg = beam.cover.points
        if cover_deg is None:
            cover_deg = domain.chart(np.zeros((1, 3))).samples(beam.cover, 1000 / len(domain.axes) ** 5)
            cover_deg = np.hstack(
                [cover_deg, *(domain.edge(ceiling.region, _STEP_DEG) for _, ceiling in ceilings)]
            )
            cover_deg = cover_deg[:, beam.cover.contains(cover_deg)]
        levels_db = {name: ceiling.levels_db(0.0, cover_deg) for name, ceiling in ceilings}
        if levels_db and (np.fmin.reduce(list(levels_db.values())) < -0.005).all():
            names = " and ".join(name for name, row in levels_db.items() if np.isfinite(row).any())
            raise section.error(
                "mask", f"{names} would hold the beam's own peak below 0 dB. Raise upper_db to 0 there."
            )
    ceilings += [(name, Segment(region, (level_db, level_db))) for name, region, level_db in others]
    if not floors:
        return
    edges_deg = np.hstack([domain.edge(segment.region, _STEP_DEG) for _, segment in floors + ceilings])
    low_db, high_db = (
        np.nan_to_num([segment.levels_db(0.0, edges_deg) for _, segment in side], nan=absent)
        for side, absent in ((floors, -np.inf), (ceilings, np.inf))
    )
    for at in np.flatnonzero(low_db.max(axis=0) > high_db.min(axis=0) + 1e-6)[:1]:
        floor, ceiling = low_db[:, at].argmax(), high_db[:, at].argmin()
        place = regions.describe(Window(*((angle, angle) for angle in edges_deg[: len(domain.axes), at])))
        raise section.error(
            "mask",
            f"at {place} degrees, {floors[floor][0]} asks for at least {low_db[floor, at]:zg} dB, but "
            f"{ceilings[ceiling][0]} allows at most {high_db[ceiling, at]:zg} dB. Change one, or part them.",
        )
