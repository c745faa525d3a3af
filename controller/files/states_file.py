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
from controller.files.columns import Column, Sheet, parse_sheet, top_lines
from controller.files.outputs import write_file
from controller.files.quantities import DECIBELS, DEGREES
from controller.files.spelling import listed, plain, shown, squash
from controller.files.text import read_text
from synth.types import Complexes, Floats, Ints

FORMAT_VERSION = 1
# A column, not a comment, so that any CSV reader can still read the file.
_VERSION_HEADING = "beamctl_format"
_PHASE = ("phase_deg", "phase")
_GAIN = ("gain_db", "gain")
_FLOOR_DB = -200.0
_NUMBER = re.compile(r"[+-]?[0-9]*[.,]?[0-9]+")


@dataclass(frozen=True, eq=False)
class States:
    s21: Complexes  # (elements, codes)
    settings: tuple[tuple[str, ...], ...] | None  # [element][code]: what to send


def read_states(path: Path, elements: int | None = None) -> States:
    """Read states for this many elements; by default, for as many as the file lists, or one."""
    text = read_text(path)
    top = "\n".join(top_lines(text))
    _check_version(top, path)
    most_rows = limits.CSV_ROWS if "element" in squash(top) else 1 << limits.BITS
    sheet = parse_sheet(text, path, "code", _PHASE, _GAIN, most_rows=most_rows)
    codes = _counted(sheet, sheet.column("code"), 0, (1 << limits.BITS) - 1, "Codes count from 0")
    owners = np.zeros_like(codes)
    if owner_column := sheet.find("element"):
        owners = _counted(sheet, owner_column, 1, elements or limits.ELEMENTS, "Elements count from 1") - 1
    elements = elements or int(owners.max()) + 1
    shape = (elements if owner_column else 1, int(codes.max()) + 1)
    if elements * shape[1] > limits.STATES:
        raise InputError(
            f"{path}: {elements} elements with {shape[1]} codes are over the limit of {limits.STATES} "
            "states. Keep fewer codes."
        )
    order = _order(sheet, owners * shape[1] + codes, shape, owner_column is not None)
    s21 = (10 ** (_gains_db(sheet) / 20) * np.exp(1j * np.radians(_phases_deg(sheet))))[order]
    copies = elements // shape[0]
    texts = _settings(sheet)
    settings = tuple(tuple(texts[row] for row in rows) for rows in order) * copies if texts else None
    return States(np.tile(s21, (copies, 1)), settings)


def states_csv(s21: Complexes, settings: Sequence[str] | Sequence[Sequence[str]] | None = None) -> str:
    """Return a states file. `s21` and `settings` each have the shape (codes,) or (elements, codes)."""
    owners, codes = np.indices(np.atleast_2d(s21).shape)
    gains_db = 20 * np.log10(np.maximum(np.abs(s21), 10 ** (_FLOOR_DB / 20)))
    columns: dict[str, Sequence[object]] = {"element": (owners + 1).ravel().tolist()} if s21.ndim == 2 else {}
    columns["code"] = codes.ravel().tolist()
    for heading, values in (("phase_deg", np.degrees(np.angle(s21))), ("gain_db", gains_db)):
        columns[heading] = [f"{value:.4f}" for value in values.ravel().round(4) + 0.0]
    if settings is not None:
        columns["setting"] = np.broadcast_to(np.array(settings, object), s21.shape).ravel().tolist()
    columns[_VERSION_HEADING] = [FORMAT_VERSION] * s21.size
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()


def write_states(
    path: Path, s21: Complexes, settings: Sequence[str] | Sequence[Sequence[str]] | None = None
) -> None:
    write_file(path, states_csv(s21, settings))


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
        raise sheet.error(int(row), column, f"{values[row]} is out of range. {rule}, here up to {high}.")
    return values


def _order(sheet: Sheet, slots: Ints, shape: tuple[int, int], per_element: bool) -> Ints:
    """Return the row of each element and code, each of which must have exactly one."""
    order = np.argsort(slots, kind="stable")
    for repeat in np.flatnonzero(np.diff(slots[order]) == 0)[:1]:
        first, second = order[repeat : repeat + 2]
        remedy = "Keep one row for it" + ("." if per_element else ", or add an element column.")
        problem = f"code {slots[first] % shape[1]} is on line {sheet.lines[first]} too. {remedy}"
        raise sheet.error(int(second), sheet.column("code"), problem)
    if len(slots) < shape[0] * shape[1]:
        first_gap = int(np.argmax(np.append(slots[order], -1) != np.arange(len(slots) + 1)))
        owner = first_gap // shape[1]
        absent = np.setdiff1d(np.arange(shape[1]), slots - owner * shape[1]).tolist()
        if per_element and len(absent) == shape[1]:
            raise InputError(
                f"{sheet.path}: element {owner + 1} has no rows. Give each of the {shape[0]} elements its "
                "rows, or leave out the element column to use the same states for all."
            )
        raise InputError(
            f"{sheet.path}: code {listed(absent)} {'is' if len(absent) == 1 else 'are'} missing"
            f"{f' for element {owner + 1}' if per_element else ''}. Give a row for every code from 0 to "
            f"{shape[1] - 1}, or number the rows from 0 with no gap."
        )
    if shape[1] < 2:
        raise InputError(f"{sheet.path} has only one code. A shifter needs two or more.")
    return order.reshape(shape)


def _phases_deg(sheet: Sheet) -> Floats:
    column = sheet.column("phase")
    phases = sheet.numbers(column, DEGREES)
    if _is_bare(sheet, column) and 0 < np.abs(phases).max() < 7:
        raise sheet.error(0, column, "these may be degrees or radians. Head it phase_deg or phase_rad.")
    return phases


def _gains_db(sheet: Sheet) -> Floats:
    column = sheet.column("gain")
    gains = sheet.numbers(column, DECIBELS)
    if _is_bare(sheet, column) and gains.min() > 0:
        raise sheet.error(0, column, "these may be dB or ratios. Give them in dB, headed gain_db.")
    for row in np.flatnonzero(gains > -_FLOOR_DB)[:1]:
        raise sheet.error(int(row), column, f"{gains[row]:g} dB is no gain of a shifter. Give S21 in dB.")
    if gains.max() <= _FLOOR_DB:
        raise sheet.error(0, column, "no state passes any signal. Give S21 in dB.")
    return np.maximum(gains, _FLOOR_DB)


def _is_bare(sheet: Sheet, column: Column) -> bool:
    return not column.unit and sheet.texts(column)[0][-1].isdigit()


def _settings(sheet: Sheet) -> list[str] | None:
    column = sheet.find("setting")
    if column is None or not any(texts := sheet.texts(column)):
        return None
    for row, text in enumerate(texts):
        if not text or not plain(text).isprintable():
            problem = f"{shown(text)} can't be sent. Give every code a setting, on one line."
            raise sheet.error(row, column, problem)
    return [plain(t).replace(",", ".") if _NUMBER.fullmatch(plain(t)[:100]) else t for t in texts]
