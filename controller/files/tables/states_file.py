"""The states file: the measured S21 of each code, for all elements or for each."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.columns import FREQUENCY_HEADINGS, parse_sheet
from controller.files.tables.headings import Column
from controller.files.tables.layout import top_lines
from controller.files.tables.sheet import Notes, Sheet
from controller.files.tables.states_findings import findings_columns, read_findings
from controller.files.text.decoding import read_text
from controller.files.text.frequencies import frequency_text
from controller.files.text.quantities import DECIBELS, DEGREES, HERTZ
from controller.files.text.spelling import listed, plain, shown
from synth.design import Attenuators, Uncertainty
from synth.model.shifter import between
from synth.types import Complexes, Floats, Ints

FORMAT_VERSION = 2
SAME_FREQUENCY = 1e-3  # as a share; a free-running source wanders by this much
# A column, not a comment, so that any CSV reader can still read the file.
_VERSION_HEADING = "beamctl_format"
_PHASE = ("phase_deg", "phase")
_GAIN = ("gain_db", "gain")
_FLOOR_DB = -200.0
_NUMBER = re.compile(r"[+-]?[0-9]*[.,]?[0-9]+")


@dataclass(frozen=True, eq=False)
class States:
    values: Complexes  # S21, (frequencies, elements, codes)
    settings: tuple[tuple[str, ...], ...] | None = None  # [element][code]: what to send
    frequencies_hz: tuple[float, ...] = ()  # rising; empty if the file does not say
    attenuators: Attenuators | None = None
    uncertainty: Uncertainty | None = None

    @property
    def s21(self) -> Complexes:
        """The states of a file with one frequency, (elements, codes)."""
        (only,) = self.values
        return np.asarray(only)

    def at(self, frequency_hz: float) -> Complexes:
        """Return the states at a frequency within the file's. dB and unwrapped phase run straight."""
        return between(np.array(self.frequencies_hz or (0.0,)), self.values, np.array(frequency_hz))


def read_states(path: Path, elements: int | None = None, notes: Notes | None = None) -> States:
    """Read states for this many elements; by default, for as many as the file lists, or one."""
    text = read_text(path)
    top = "\n".join(top_lines(text))
    _check_version(top, path)
    is_long = re.search(r"(?i)element|freq|hz|\bf\b", top)
    sheet = parse_sheet(
        text, path, "code", _PHASE, _GAIN, most_rows=limits.CSV_ROWS if is_long else 1 << limits.BITS
    )
    codes = _counted(sheet, sheet.column("code"), 0, (1 << limits.BITS) - 1, "Codes count from 0")
    owners = np.zeros_like(codes)
    if owner_column := sheet.find("element"):
        owners = _counted(sheet, owner_column, 1, elements or limits.ELEMENTS, "Elements count from 1") - 1
    elements = elements or int(owners.max()) + 1
    shape = (elements if owner_column else 1, int(codes.max()) + 1)
    slots = owners * shape[1] + codes
    frequencies_hz, groups = _by_frequency(sheet, slots)
    if len(groups) * elements * shape[1] > limits.STATES:
        at = f" at {len(groups)} frequencies" if len(groups) > 1 else ""
        raise InputError(
            f"{path}: {elements} elements with {shape[1]} codes{at} are over the limit of {limits.STATES} "
            "states. Keep fewer codes."
        )
    orders = []
    for index, rows in enumerate(groups):
        at = f" at {frequency_text(frequencies_hz[index])}" if len(groups) > 1 else ""
        orders.append(_order(sheet, rows, slots[rows], shape, owner_column is not None, at))
    order = np.tile(orders, (1, elements // shape[0], 1))
    values = (10 ** (_gains_db(sheet) / 20) * np.exp(1j * np.radians(_phases_deg(sheet))))[order]
    settings = None
    if texts := _settings(sheet):
        _check_same_settings(sheet, texts, np.array(orders))
        settings = tuple(tuple(texts[row] for row in rows) for rows in orders[0]) * (elements // shape[0])
    findings = read_findings(sheet, order)
    if version_column := sheet.find(_VERSION_HEADING):
        sheet.use(version_column)
    whose = f"each of {elements} elements" if owner_column else "all elements"
    sheet.account("States", f"{shape[1]} codes for {whose}", notes)
    return States(values, settings, frequencies_hz, *findings)


def states_csv(
    s21: Complexes,
    settings: Sequence[str] | Sequence[Sequence[str]] | None = None,
    frequencies_hz: Sequence[float] = (),
    attenuators: Attenuators | None = None,
    uncertainty: Uncertainty | None = None,
) -> str:
    """Return a states file. `s21` and `settings` each have the shape (codes,) or (elements, codes).

    With several frequencies, `s21` has one more axis in front for them.
    """
    values = s21 if len(frequencies_hz) > 1 else s21[None]
    shape = (len(values), *np.atleast_2d(values[0]).shape)
    bands, owners, codes = np.indices(shape).reshape(3, -1)
    gains_db = 20 * np.log10(np.maximum(np.abs(values), 10 ** (_FLOOR_DB / 20)))
    columns: dict[str, Sequence[object]] = {"element": (owners + 1).tolist()} if values.ndim == 3 else {}
    columns["code"] = codes.tolist()
    for heading, numbers in (("phase_deg", np.degrees(np.angle(values))), ("gain_db", gains_db)):
        columns[heading] = [f"{value:.4f}" for value in numbers.ravel().round(4) + 0.0]
    if settings is not None:
        columns["setting"] = np.broadcast_to(np.array(settings, object), shape).ravel().tolist()
    if len(frequencies_hz):
        columns["frequency_hz"] = [f"{frequencies_hz[band]:.15g}" for band in bands]
    findings = findings_columns(shape[1:], attenuators, uncertainty)
    columns |= {heading: cells + [""] * (len(codes) - len(cells)) for heading, cells in findings.items()}
    # The oldest version that holds all of it, so that an older beamctl reads what it can read rightly.
    columns[_VERSION_HEADING] = [FORMAT_VERSION if findings or len(values) > 1 else 1] * len(codes)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()


def _by_frequency(sheet: Sheet, slots: Ints) -> tuple[tuple[float, ...], list[Ints]]:
    """Return the file's frequencies, and the rows of each."""
    column, every_row = sheet.find(*FREQUENCY_HEADINGS), np.arange(len(slots))
    if column is None or not any(sheet.texts(column)):
        return (), [every_row]
    if sheet.unit(column, HERTZ) not in HERTZ:
        if len(np.unique(slots)) == len(slots) or len(set(sheet.texts(column))) == 1:
            return (), [every_row]
        problem = "has no unit of frequency. Head the column frequency_hz or frequency_mhz."
        raise sheet.cell_error(0, column, problem)
    hertz = sheet.numbers(column, HERTZ)
    for row in np.flatnonzero(hertz <= 0)[:1]:
        raise sheet.cell_error(int(row), column, "is no frequency. Give one above 0.")
    if len(np.unique(slots)) == len(slots) and np.ptp(hertz) <= SAME_FREQUENCY * hertz.min():
        return (float(np.median(hertz)),), [every_row]
    order = np.argsort(hertz, kind="stable")
    frequencies_hz, starts = np.unique(hertz[order], return_index=True)
    return tuple(frequencies_hz.tolist()), list(np.split(order, starts[1:]))


def _check_same_settings(sheet: Sheet, texts: list[str], order: Ints) -> None:
    named = np.array(texts, object)[order]
    for row in order[named != named[0]][:1]:
        problem = "this code has another setting at another frequency. Give it the same in all its rows."
        raise sheet.error(int(row), sheet.column("setting", "settings"), problem)


def _check_version(top: str, path: Path) -> None:
    """Look at the version before anything else, since a newer file may have other columns."""
    if "beamctl" not in top.lower():
        return
    try:
        sheet = parse_sheet(top, path, _VERSION_HEADING)
        column = sheet.column(_VERSION_HEADING)
    except InputError:
        return
    versions = [cell for cell in sheet.texts(column) if cell.isdecimal() and len(cell) < 10]
    if (version := max(map(int, versions), default=FORMAT_VERSION)) > FORMAT_VERSION:
        raise InputError(
            f"{path} is a states file of format version {version}, and this beamctl reads versions up to "
            f"{FORMAT_VERSION}. Upgrade beamctl."
        )


def _counted(sheet: Sheet, column: Column, low: int, high: int, rule: str) -> Ints:
    values = sheet.integers(column)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise sheet.cell_error(int(row), column, f"is out of range. {rule}, here up to {high}.")
    return values


def _order(sheet: Sheet, rows: Ints, slots: Ints, shape: tuple[int, int], per_element: bool, at: str) -> Ints:
    """Return the row of each element and code, each of which must have exactly one."""
    order = np.argsort(slots, kind="stable")
    for repeat in np.flatnonzero(np.diff(slots[order]) == 0)[:1]:
        first, second = order[repeat : repeat + 2]
        remedy = "Keep one row for it" + ("." if per_element else ", or add an element column.")
        differing = (
            c for c in _spare(sheet) if len({sheet.rows[rows[i]][c.index] for i in (first, second)}) > 1
        )
        if spare := next(differing, None):
            remedy = (
                f"If the column {shown(spare.heading)} tells them apart, head it element or frequency_hz."
            )
        problem = f"code {slots[first] % shape[1]} is on line {sheet.lines[rows[first]]} too. {remedy}"
        raise sheet.error(int(rows[second]), sheet.column("code"), problem)
    if len(slots) < shape[0] * shape[1]:
        first_gap = int(np.argmax(np.append(slots[order], -1) != np.arange(len(slots) + 1)))
        owner = first_gap // shape[1]
        absent = np.setdiff1d(np.arange(shape[1]), slots - owner * shape[1]).tolist()
        if per_element and len(absent) == shape[1]:
            raise InputError(
                f"{sheet.path}: element {owner + 1} has no rows{at}. Give each of the {shape[0]} elements "
                "its rows, or leave out the element column to use the same states for all."
            )
        raise InputError(
            f"{sheet.path}: code {listed(absent)} {'is' if len(absent) == 1 else 'are'} missing"
            f"{f' for element {owner + 1}' if per_element else ''}{at}. Give a row for every code from 0 to "
            f"{shape[1] - 1}, or number the rows from 0 with no gap."
        )
    if shape[1] < 2:
        raise InputError(f"{sheet.path} has only one code. A shifter needs two or more.")
    return rows[order].reshape(shape)


def _phases_deg(sheet: Sheet) -> Floats:
    column = sheet.column("phase")
    phases = sheet.numbers(column, DEGREES)
    if not sheet.unit(column, DEGREES) and 0 < np.abs(phases).max() < 7:
        raise sheet.error(0, column, "these may be degrees or radians. Head it phase_deg or phase_rad.")
    return phases


def _gains_db(sheet: Sheet) -> Floats:
    column = sheet.column("gain")
    gains = sheet.numbers(column, DECIBELS)
    if not sheet.unit(column, DECIBELS) and gains.min() > 0:
        raise sheet.error(0, column, "these may be dB or ratios. Give them in dB, headed gain_db.")
    for row in np.flatnonzero(gains > -_FLOOR_DB)[:1]:
        raise sheet.cell_error(int(row), column, "is no gain of a shifter. Give S21 in dB.")
    if gains.max() <= _FLOOR_DB:
        raise sheet.error(0, column, "no state passes any signal. Give S21 in dB.")
    return np.maximum(gains, _FLOOR_DB)


def _spare(sheet: Sheet) -> list[Column]:
    """Return the columns that a states file has no use for."""
    own = {c.index for name in ("phase", "gain", "setting") if (c := sheet.find(name))}
    return [column for column in sheet.unused() if column.index not in own]


def _settings(sheet: Sheet) -> list[str] | None:
    column = sheet.optional("setting", "settings")
    if column is None or not any(texts := sheet.use(column)):
        return None
    for row, text in enumerate(texts):
        if not text or not plain(text).isprintable():
            problem = f"{shown(text)} can't be sent. Give every code a setting, on one line."
            raise sheet.error(row, column, problem)
    return [plain(t).replace(",", ".") if _NUMBER.fullmatch(plain(t)[:100]) else t for t in texts]
