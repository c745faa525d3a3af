"""The columns of a states file that hold a calibration's attenuator steps and its uncertainty.

They ride on the rows of the states, so that any reader of the states can pass over them. An element's
steps fill its rows in turn; where it has more steps than codes, a cell lists several, parted by spaces.
"""

import math

import numpy as np

from controller.errors import InputError
from controller.files.tables.headings import Column
from controller.files.tables.sheet import Sheet
from controller.files.text.spelling import shown
from synth.design import Attenuators, Uncertainty
from synth.types import Floats, Ints

_STEPS = ("step_nominal_db", "step_gain_db", "step_phase_deg")
_CHANNEL_ERROR, _STATE_ERROR, _STEP_ERROR = "channel_error", "state_error", "step_error"
_LARGEST = 1000.0


def findings_columns(
    shape: tuple[int, ...], attenuators: Attenuators | None, uncertainty: Uncertainty | None
) -> dict[str, list[str]]:
    """Return the cells under each heading, for the rows of (elements, codes) states."""
    lists: dict[str, Floats] = {}
    if attenuators is not None:
        s21 = attenuators.s21
        nominal_db = np.broadcast_to(attenuators.nominal_db, s21.shape)
        gains_db = 20 * np.log10(np.maximum(np.abs(s21), 1e-10))
        lists |= dict(zip(_STEPS, (nominal_db, gains_db, np.angle(s21, deg=True)), strict=True))
    if uncertainty is not None:
        lists |= {_CHANNEL_ERROR: uncertainty.channels[:, None], _STATE_ERROR: uncertainty.states}
        if attenuators is not None and uncertainty.steps is not None:
            lists[_STEP_ERROR] = uncertainty.steps
    columns = {}
    for heading, rows in lists.items():
        per_cell, digits = math.ceil(rows.shape[1] / shape[1]), 5 if heading.endswith("error") else 4
        columns[heading] = [
            " ".join(f"{value:.{digits}f}" for value in row[code * per_cell : (code + 1) * per_cell])
            for row in (rows.round(digits) + 0.0).tolist()
            for code in range(shape[1])
        ]
    return columns


def read_findings(sheet: Sheet, order: Ints) -> tuple[Attenuators | None, Uncertainty | None]:
    """`order` is the row of each frequency, element and code."""
    elements, codes = order.shape[1:]
    rows = order.transpose(1, 0, 2).reshape(elements, -1)
    attenuators = uncertainty = None
    if any(heading in sheet.headings for heading in _STEPS):
        nominal_db = _lists(sheet, rows, _STEPS[0], None, 0)
        steps_db = nominal_db[0]
        if steps_db[0] != 0 or (np.diff(steps_db) <= 0).any() or (nominal_db != steps_db).any():
            raise _damaged(sheet, _STEPS[0], "the steps must rise from 0, alike for all elements")
        gains_db, phases_deg = (_lists(sheet, rows, name, len(steps_db), -_LARGEST) for name in _STEPS[1:])
        s21 = 10 ** (gains_db / 20) * np.exp(1j * np.radians(phases_deg))
        attenuators = Attenuators(steps_db, np.asarray(s21 / s21[:, :1], complex))
    if any(heading in sheet.headings for heading in (_CHANNEL_ERROR, _STATE_ERROR)):
        steps = None
        if attenuators is not None and _STEP_ERROR in sheet.headings:
            steps = _lists(sheet, rows, _STEP_ERROR, len(attenuators.nominal_db), 0)
        channels = _lists(sheet, rows, _CHANNEL_ERROR, 1, 0)[:, 0]
        uncertainty = Uncertainty(channels, _lists(sheet, rows, _STATE_ERROR, codes, 0), steps)
    return attenuators, uncertainty


def _lists(sheet: Sheet, rows: Ints, heading: str, count: int | None, least: float) -> Floats:
    """Return (elements, count) numbers. With no count, the first element sets it."""
    if heading not in sheet.headings:
        raise _damaged(sheet, heading, "it is missing")
    cells, lists = sheet.use(Column(sheet.headings.index(heading), heading)), []
    for element, own in enumerate(rows.tolist(), 1):
        words = " ".join(cells[row] for row in own).replace(",", ".").split()
        count = count or max(len(words), 1)
        if len(words) != count:
            raise _damaged(sheet, heading, f"element {element} has {len(words)} values and needs {count}")
        try:
            lists.append([float(word) for word in words])
        except ValueError:
            raise _damaged(sheet, heading, f"element {element} has a value that is no number") from None
    values = np.array(lists)
    if not ((values >= least) & (values <= _LARGEST)).all():
        raise _damaged(sheet, heading, f"its values must be from {least:g} to {_LARGEST:g}")
    return values


def _damaged(sheet: Sheet, heading: str, problem: str) -> InputError:
    return InputError(
        f"{sheet.path}, column {shown(heading)}: {problem}. Restore the file that `beamctl calibrate` "
        "wrote, or calibrate again."
    )
