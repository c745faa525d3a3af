"""Nulls and beams that come in a request. They get a design file's checks, and may name no file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from controller.files.design import beams
from controller.files.design.document import Document
from controller.files.design.feasibility import check_beams, check_size
from controller.files.design.mapping import plain_values
from controller.files.design.notation import notation_of
from controller.files.text.section import Section
from controller.source import Source
from synth.design import Beam, Null
from synth.masks.shapes.codebook import is_book
from synth.space.regions import Polygon, Region, Ring


def _document(source: Source) -> Document:
    document = Document({})
    document.path = Path("request")  # heads each error
    document.frequency_hz, document.may_name_files = source.frequency_hz, False
    return document


def read_nulls(source: Source, items: object) -> tuple[Null, ...]:
    document = _document(source)
    section = Section(plain_values({"nulls": items}), ("nulls",), document.path, "")
    nulls = []
    for region, depth_db in beams.read_nulls(notation_of(document, source.design.cut), section):
        if not isinstance(region, Region):
            raise section.error(
                "nulls", "these stay where they are as the beam moves, so off_axis can't place one."
            )
        if source.design.domain.is_empty(region):
            raise section.error("nulls", "one is empty: nothing of it is in view. Move it.")
        if depth_db >= 0:
            remedy = f"Did you mean {-depth_db:g}?" if depth_db else "Give one such as -40."
            raise section.error("nulls", f"a depth of {depth_db:g} dB is not below the beam. {remedy}")
        nulls.append(Null(region, depth_db))
    return tuple(nulls)


def read_beam(source: Source, keys: Mapping[str, object], name: str = "live") -> Beam:
    document, design = _document(source), source.design
    section = document.beam_section(name, plain_values(keys))
    beam, *others = beams.read_block(notation_of(document, design.cut), section, name, design.element, 0)
    if others or is_book(beam):
        raise section.error("", "a sweep or a codebook is several beams. Give one.")
    alone = replace(design, beams=(replace(beam, name=name),), books=())
    check_size(alone, document)
    check_beams(alone, document)
    return alone.beams[0]


def region_keys(region: Region) -> dict[str, object]:
    """Return the keys that a design writes a region with."""
    if isinstance(region, Ring):
        size = (
            {"off_axis": list(region.radii_deg)} if region.radii_deg[0] else {"radius": region.radii_deg[1]}
        )
        return {"azimuth": region.axis[0], "elevation": region.axis[1], **size}
    if isinstance(region, Polygon):
        return {"outline": [list(corner) for corner in region.corners]}
    bounds = region.bounds
    names = ("azimuth", "elevation") if bounds.elevation else ("span",)
    return {name: list(span) for name, span in zip(names, bounds.spans, strict=True)}
