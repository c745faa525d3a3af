"""[array] and [cut]: where the elements are, and where the limits apply."""

from typing import Literal

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.design.document import Document, is_mirrored
from controller.files.design.regions import parse_pair
from controller.files.text.section import Section, integer_in, list_of, one_of, parse_flag
from synth.design import Cut, Layout, Plane, Range
from synth.model import geometry
from synth.types import Floats

_KINDS: tuple[Literal["linear", "circular", "planar", "points"], ...] = (
    "linear",
    "circular",
    "planar",
    "points",
)
_PLANES: tuple[Plane, ...] = ("xz", "yz", "xy")
_OWN_KEYS = {
    "circular": ("circumference",),
    "planar": ("columns", "rows", "row_spacing", "lattice", "diameter"),
    "points": ("points",),
}


def read_layout(document: Document) -> Layout:
    if "array" not in document.top:
        raise document.top.error("", "there is no [array] table. Add one; `beamctl init` writes an example.")
    section = document.section("array")
    kind = section.get_or("layout", one_of(_KINDS), _KINDS[0])
    for owner, keys in _OWN_KEYS.items():
        if owner != kind:
            section.forbid(keys, f'it needs layout = "{owner}". Set that, or remove the key.')
    symmetric = section.get_or("symmetric", parse_flag, False)
    if kind in ("planar", "points"):
        points = _grid(document, section) if kind == "planar" else _points(document, section, symmetric)
        elements = section.get_or("elements", integer_in(2, limits.ELEMENTS), len(points))
        if elements != len(points):
            raise section.error("elements", f"the layout has {len(points)}, not {elements}. Make them agree.")
        return Layout(kind, elements, symmetric=symmetric, points=points)

    elements = section.require("elements", integer_in(2, limits.ELEMENTS), "16")
    gaps = document.dimension(section, "spacing", elements - (kind == "linear"), "gap")
    if symmetric and not is_mirrored(gaps):
        raise section.error(
            "spacing", "the gaps don't mirror about the centre. Fix them, or remove symmetric."
        )
    circumference = section.get("circumference", document.length)
    if isinstance(gaps, Range) and circumference is not None and gaps.low * elements > circumference + 1e-9:
        raise section.error(
            "circumference",
            f"the shortest gaps already add up to {gaps.low * elements:g} wavelengths. "
            "Raise it, or lower the least spacing.",
        )
    return Layout(kind, elements, gaps, symmetric, circumference)


def read_cut(document: Document, layout: Layout) -> Cut | None:
    if "cut" not in document.top and layout.points is not None:
        return None
    section = document.section("cut")
    low, high = section.get_or("range", parse_pair, Cut().span)
    if not 1 <= high - low <= 360 + 1e-9:
        raise section.error("range", "it must rise by 1 to 360 degrees. Write it as [-90, 90] or [0, 360].")
    return Cut(section.get_or("plane", one_of(_PLANES), Cut().plane), (low, high))


def _grid(document: Document, section: Section) -> Floats:
    columns = section.require("columns", integer_in(1, limits.ELEMENTS), "8")
    rows = section.require("rows", integer_in(1, limits.ELEMENTS), "8")
    diameter = section.get("diameter", document.length)
    _check_count(
        section,
        "rows",
        min(columns * rows, limits.ELEMENTS)
        if diameter and columns * rows <= 16 * limits.ELEMENTS
        else columns * rows,
    )
    for key in ("spacing", "row_spacing"):
        if isinstance(section.values.get(key), dict | list):
            raise section.error(key, 'a grid takes one length. For uneven gaps, use layout = "points".')
    spacing = section.require("spacing", document.length, "0.5")
    is_triangular = section.get("lattice", one_of(("rectangular", "triangular"))) == "triangular"
    row_spacing = section.get_or(
        "row_spacing", document.length, spacing * (3**0.5 / 2 if is_triangular else 1)
    )
    points = geometry.grid_points(columns, rows, spacing, row_spacing, is_triangular)
    if diameter is not None:
        points = points[np.hypot(points[:, 0], points[:, 1]) <= diameter / 2 + 1e-9]
        if len(points) < 2:
            kept = "one element" if len(points) else "no element"
            raise section.error(
                "diameter", f"that circle keeps {kept}. Widen it: a length with no unit is in wavelengths."
            )
        _check_count(section, "diameter", len(points))
    if section.get("symmetric", parse_flag) and np.abs(points + points[::-1]).max() > 1e-9:
        raise section.error(
            "symmetric",
            "this lattice does not mirror about its centre. Remove it, or use an even count of rows.",
        )
    return points


def _points(document: Document, section: Section, symmetric: bool) -> Floats:
    section.forbid(("spacing",), "the points fix the spacing. Remove it.")
    if symmetric:
        raise section.error("symmetric", "a list of points has no mirror order. Remove it.")
    value = section.require("points", lambda value: value, '[[0, 0], [0.5, 0]] or "points.csv"')

    def point(value: object) -> tuple[float, ...]:
        coordinates = list_of(document.coordinate)(value)
        if len(coordinates) not in (2, 3):
            raise InputError("write each point as [x, y] or [x, y, z].")
        return (*coordinates, 0.0)[:3]

    with section.at("points"):
        if isinstance(value, str):
            from controller.files.tables.points_file import read_points

            points = read_points(document.file(value), document.frequency_hz, document)
        else:
            points = np.array(list_of(point)(value))
    _check_count(section, "points", len(points))
    first_at: dict[tuple[float, ...], int] = {}
    for number, place in enumerate(points.round(6).tolist(), 1):
        if (first := first_at.setdefault(tuple(place), number)) != number:
            raise section.error("points", f"elements {first} and {number} are at the same place. Move one.")
    return points


def _check_count(section: Section, key: str, count: int) -> None:
    if not 2 <= count <= limits.ELEMENTS:
        raise section.error(
            key, f"that makes {count} elements. Give from 2 to the limit of {limits.ELEMENTS}."
        )
