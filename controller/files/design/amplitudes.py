"""[amplitudes]: given as values, a taper or an earlier table, or left to synthesis within bounds."""

from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.files.design.document import Document, is_mirrored
from controller.files.tables.table_fit import ROUNDING, geometry_difference, steps_off
from controller.files.text.quantities import DECIBELS, split_quantity
from controller.files.text.section import Section, integer_in, list_of, number_in, one_of
from synth.design import Amplitudes, Design, Layout, Range
from synth.errors import DesignError
from synth.model import geometry, tapers
from synth.types import Floats

_SOURCES = ("values", "taper", "table")
_TAPER_KEYS = {
    "uniform": (),
    "cosine": ("pedestal", "exponent"),
    "chebyshev": ("sidelobe_db",),
    "taylor": ("sidelobe_db", "nbar"),
    "circular-taylor": ("sidelobe_db", "nbar"),
    "hyneman": ("sidelobes_db",),
}
_MOST_NEAR_SIDELOBES = 50


def with_amplitudes(design: Design, document: Document) -> Design:
    """Add the amplitudes to a design. Those of an earlier table bring its geometry along."""
    section = document.section("amplitudes")
    given = [key for key in _SOURCES if key in section]
    if len(given) > 1:
        raise section.error("", f"{' and '.join(given)} each fix the amplitudes. Keep one.")
    taper = section.get("taper", one_of(list(_TAPER_KEYS)))
    for key in section.values:
        owners = [f'"{name}"' for name, keys in _TAPER_KEYS.items() if key in keys]
        if owners and key not in _TAPER_KEYS.get(taper or "", ()):
            raise section.error(key, f"it needs taper = {' or '.join(owners)}. Set that, or remove the key.")
    rule = Amplitudes(
        dynamic_range=section.get("dynamic_range", _parse_ratio),
        step_db=section.get("step_db", number_in(0.001, 60, DECIBELS)),
    )
    if design.feed is not None and not section.values:  # a surface's cells have no attenuators
        return replace(design, amplitudes=Amplitudes((1.0,) * design.layout.elements))
    if not given:
        return replace(design, amplitudes=rule)

    if taper is not None:
        values = _taper(
            section, taper, design.layout, document.section("array").get("diameter", document.length)
        )
    elif "table" in section:
        design, values = _from_table(design, document, section)
    else:
        values = np.array(section.require("values", list_of(_parse_value, design.layout.elements), "[1, 1]"))
    if not np.delete(values, design.shifter.failed).any():
        raise section.error(given[0], "no working element has an amplitude above 0. Raise some.")
    values = values / values.max()
    if design.layout.symmetric and not is_mirrored(tuple(values)):
        raise section.error(given[0], "they don't mirror about the centre. Fix them, or remove symmetric.")
    if rule.step_db is not None and (taper or steps_off(values, rule.step_db).max() > ROUNDING):
        if not taper:
            problem = f"some are off the steps of {rule.step_db:g} dB, and were moved to the nearest."
            document.warn(section, given[0], f"{problem} Remove step_db to keep them as they are.")
        values = tapers.on_steps(values, rule.step_db)
    return replace(design, amplitudes=replace(rule, values=tuple(values.tolist())))


def _parse_ratio(value: object) -> float:
    if split_quantity(value)[1] == "db":
        return float(10 ** (number_in(0, 120, DECIBELS)(value) / 20))
    return number_in(1, 1e6)(value)


def _parse_value(value: object) -> float:
    number, unit = split_quantity(value)
    if number < 0 or unit == "db":
        raise InputError("amplitudes are voltages of 0 or more. For a level in dB, give 10^(dB/20).")
    return number_in(0, 1e9)(value)


def _parse_sidelobe_db(value: object) -> float:
    """A taper's sidelobes are below its beam, whichever sign is written."""
    level = -abs(number_in(-150, 150, DECIBELS)(value))
    if level > -3:
        raise InputError("the sidelobes must be 3 dB or more below the beam. Give a level such as -25.")
    return level


def _taper(section: Section, name: str, layout: Layout, diameter: float | None) -> Floats:
    if name == "uniform":
        return np.ones(layout.elements)
    try:
        if diameter is not None or name == "circular-taylor":
            return _round_taper(section, name, layout, diameter)
        if layout.kind not in ("linear", "planar"):
            raise DesignError(f"a {name} taper is for a line or a grid. Give values, or remove it.")
        if layout.points is None:
            return _line_taper(section, name, layout.elements)
        rows = len(np.unique(layout.points[:, 1]))
        across, up = (_line_taper(section, name, count) for count in (layout.elements // rows, rows))
    except DesignError as error:
        raise section.error("taper", str(error)) from None
    return np.outer(up, across).ravel()


def _round_taper(section: Section, name: str, layout: Layout, diameter: float | None) -> Floats:
    if layout.points is None:
        raise DesignError(f"a {name} taper is for a grid or points. Use another, or remove it.")
    radii = np.linalg.norm(layout.points - (layout.points.mean(axis=0) if diameter is None else 0), axis=1)
    # The edge of an aperture lies about half a gap beyond its last elements.
    radii /= max(min(radii.max() * (1 + 0.5 / layout.elements**0.5), (diameter or np.inf) / 2), radii.max())
    if name == "cosine":
        pedestal, exponent = (
            section.get_or("pedestal", number_in(0, 1), 0.0),
            section.get_or("exponent", number_in(0, 20), 1.0),
        )
        return np.asarray(pedestal + (1 - pedestal) * np.abs(np.cos(np.pi / 2 * radii)) ** exponent)
    if "taylor" not in name:
        raise DesignError(
            f'a {name} taper is for a line or a rectangle. On a round aperture, use "taylor" or "cosine".'
        )
    level_db = section.require("sidelobe_db", _parse_sidelobe_db, "-25")
    return tapers.circular_taylor(
        radii, level_db, section.get_or("nbar", integer_in(1, _MOST_NEAR_SIDELOBES), 4)
    )


def _line_taper(section: Section, name: str, count: int) -> Floats:
    if count == 1:
        return np.ones(1)
    if name == "cosine":
        pedestal = section.get_or("pedestal", number_in(0, 1), 0.0)
        return tapers.cosine_on_pedestal(count, pedestal, section.get_or("exponent", number_in(0, 20), 1.0))
    if name == "hyneman":
        levels = section.require("sidelobes_db", list_of(_parse_sidelobe_db), "[-35, -30, -25]")
        if not 1 <= len(levels) <= _MOST_NEAR_SIDELOBES:
            raise section.error("sidelobes_db", f"give from 1 to {_MOST_NEAR_SIDELOBES} levels.")
        return tapers.hyneman(count, levels)
    level = section.require("sidelobe_db", _parse_sidelobe_db, "-25")
    if name == "chebyshev":
        return tapers.chebyshev(count, level)
    return tapers.taylor(count, level, section.get_or("nbar", integer_in(1, _MOST_NEAR_SIDELOBES), 4))


def _from_table(design: Design, document: Document, section: Section) -> tuple[Design, Floats]:
    from controller.files.tables.table_file import read_any_table

    path = section.require("table", document.file, '"built.json"')
    with section.at("table"):
        table = read_any_table(path).table
    if difference := geometry_difference(table, design):
        raise section.error(
            "table", f"{path} is for another array: {difference}. Make [array] agree with it."
        )
    layout, element = design.layout, design.element
    if isinstance(layout.gaps, Range):
        layout = replace(layout, gaps=tuple(geometry.gaps_of(layout, table.positions).tolist()))
    if isinstance(element.lengths, Range) and table.lengths is not None:
        element = replace(element, lengths=tuple(table.lengths.tolist()))
    return replace(design, layout=layout, element=element), table.amplitudes
