"""Patterns in CSV: an HFSS report, with a row or a column for each variation; or a range's own columns."""

from collections.abc import Callable
from functools import partial

import numpy as np

from controller.errors import InputError
from controller.files.patterns.samples import Contents, Request, Samples, along_cut, joined, phasor
from controller.files.patterns.sheet_levels import ANGLE_HEADINGS, Reading
from controller.files.patterns.traces import Variation, read_variations
from controller.files.tables.columns import parse_sheet
from controller.files.tables.sheet import Sheet
from controller.files.text.cells import text_cell
from controller.files.text.quantities import DEGREES, HERTZ, Units, parse_number
from controller.files.text.spelling import shown
from synth.types import Floats

REPORT_NAME = "HFSS report CSV"

_DEFAULT_HEADINGS = ("angle", "level", "phase")
_DRIFT = 0.001  # share by which a receiver's reading of one frequency may wander


def parse(text: str, request: Request) -> Contents:
    sheet = parse_sheet(text, request.path, ANGLE_HEADINGS, default_headings=_DEFAULT_HEADINGS)
    sheet = _of_beam(sheet, request.beam)
    reading = Reading(sheet)
    if not sheet.has_headings and not sheet.guesses:
        names = ", ".join(("angle_deg", "level_db", "phase_deg")[: len(sheet.headings)])
        reading.sheet.guess(
            f"it has no headings, so its columns are taken as {', '.join(sheet.headings)}. Head them {names}."
        )
    if request.is_measured_cut:
        reading.skip_phases()
    traces = read_variations(sheet)
    variations = traces or [_plain_columns(reading, request)]
    if len({(variation.field.shape[1], variation.has_phase) for variation in variations}) > 1:
        raise InputError(f"{sheet.path}: its traces are of different quantities. Export the same for each.")
    lines, is_one = np.array(sheet.lines), len({variation.fixed.get("phi") for variation in variations}) == 1
    samples = joined(
        [Samples(*_directions(reading, v, request, is_one), v.field, v.has_phase, lines) for v in variations]
    )
    if (lacks := variations[0].lacks) and min(len(set(samples.theta_deg)), len(set(samples.phi_deg))) > 4:
        reading.sheet.guess(f"it has no {lacks}, which is taken as zero. Export both rETheta and rEPhi.")
    blocks: dict[float | None, Callable[[], Samples]] = {None: lambda: samples}
    if (stated_hz := _frequencies_hz(reading, variations, samples)) is not None:
        blocks = {held: partial(_at, samples, stated_hz, held) for held in np.unique(stated_hz).tolist()}
    used = reading.used.union(*(variation.columns for variation in variations))
    used |= {column.index for column in [sheet.find("beam")] if column and request.beam}
    quantity = variations[0].quantity + (f" in {len(variations)} traces" if variations[1:] else "")
    return Contents(REPORT_NAME if traces else "CSV", quantity, blocks, sheet.doubts(used))


def _of_beam(sheet: Sheet, beam: str | None) -> Sheet:
    if beam is None or (column := sheet.find("beam")) is None or len(set(names := sheet.texts(column))) < 2:
        return sheet
    own = [row for row, name in enumerate(names) if name in (beam, text_cell(beam))]
    if not own:
        raise InputError(f"{sheet.path} holds several beams, but not {beam!r}. Name one of them.")
    return sheet.only(own)


def _at(samples: Samples, stated_hz: Floats, held_hz: float) -> Samples:
    return samples.rows(np.flatnonzero(stated_hz == held_hz))


def _plain_columns(reading: Reading, request: Request) -> Variation:
    sizes, quantity = reading.field_sizes()
    phases_deg = None if request.is_measured_cut else reading.phases_deg()
    field = sizes.astype(complex) if phases_deg is None else phasor(sizes, phases_deg)
    return Variation({}, field[:, None], phases_deg is not None, quantity)


def _fixed(reading: Reading, variation: Variation, name: str, units: Units) -> Floats | None:
    """Return, for each row, a variable that stands in the trace's heading."""
    if name not in variation.fixed:
        return None
    try:
        return np.full(len(reading.sheet.rows), parse_number(variation.fixed[name], units))
    except InputError as error:
        raise InputError(f"{reading.sheet.path}, {name.title()} in a heading: {error}") from None


def _directions(
    reading: Reading, variation: Variation, request: Request, is_only: bool
) -> tuple[Floats, Floats]:
    """Return theta and phi for each row. `is_only` says that the headings give no other phi."""
    sheet, plane = reading.sheet, request.plane
    theta, phi = (
        reading.angles_deg(column)
        if (column := sheet.find(name, f"{name} angle"))
        else _fixed(reading, variation, name, DEGREES)
        for name in ("theta", "phi")
    )
    if request.is_measured_cut and plane and is_only and len(reading.swept_columns()) < 2:
        directions = along_cut(plane, reading.swept_angles_deg())
        resting, expected = (theta, directions[0]) if plane == "xy" else (phi, directions[1])
        if theta is not None and phi is not None and resting is not None and (resting != expected).any():
            reading.sheet.guess(
                f"its Theta and Phi are not those of the {plane} cut, but it is drawn as that cut."
            )
        return directions
    if theta is not None and phi is not None:
        return theta, phi
    if plane is None or (theta if plane == "xy" else phi) is not None:
        needed = f"a cut in the {plane} plane" if plane else "the whole front half space"
        raise InputError(f"{sheet.path}: needs both a Theta and a Phi column to give {needed}. Add them.")
    return along_cut(plane, reading.swept_angles_deg())


def _frequencies_hz(reading: Reading, variations: list[Variation], samples: Samples) -> Floats | None:
    """Return the frequency of each sample, if the sheet states it."""
    sheet = reading.sheet
    if (column := sheet.find("freq", "frequency")) is None:
        stated = [_fixed(reading, variation, "freq", HERTZ) for variation in variations]
        known = [frequencies_hz for frequencies_hz in stated if frequencies_hz is not None]
        if 0 < len(known) < len(stated):
            raise InputError(f"{sheet.path}: only some of its traces state a frequency. Export it again.")
        return np.concatenate(known) if known else None
    reading.used.add(column.index)
    if not sheet.unit(column, HERTZ) and len(set(sheet.texts(column))) == 1:
        reading.sheet.guess(
            f"{shown(column.heading)} has no unit, so it is not checked against the design's frequency."
        )
        return None
    stated_hz = np.tile(sheet.numbers(column, HERTZ), len(variations))
    is_one_sweep = len(np.unique(samples.theta_deg + 1j * samples.phi_deg)) > len(stated_hz) / 2
    if is_one_sweep and np.ptp(stated_hz) < _DRIFT * stated_hz.max():
        return np.full(len(stated_hz), np.median(stated_hz))
    return stated_hz
