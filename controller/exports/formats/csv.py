"""A sheet with a row for each element: its place and amplitude, then its code in each beam."""

import math
from collections.abc import Iterable

from controller.exports.excitation import excitation_of
from controller.exports.options import Options
from controller.files.text.cells import csv_line, text_cell
from controller.project import Project
from synth.model.shifter import phase_deg

OPTIONS = frozenset({"wired"})


def render(project: Project, options: Options) -> str:
    table, shifter = project.table, project.design.shifter
    excitation = excitation_of(project, bool(options.wired))
    rows = [row for row, element in enumerate(excitation.elements) if element is not None]
    elements = [element for element in excitation.elements if element is not None]
    amplitudes = [excitation.amplitudes[row] for row in rows]

    columns = {"channel": [str(row + 1) for row in rows]} if excitation.wired else {}
    columns["element"] = [str(element + 1) for element in elements]
    for axis, letter in enumerate("xyz"):
        columns[f"{letter}_wavelengths"] = _numbers(table.positions[elements, axis])
    if table.lengths is not None:
        columns["length_wavelengths"] = _numbers(table.lengths[elements])
    columns["amplitude"] = _numbers(amplitudes)
    columns["attenuation_db"] = _numbers((-20 * math.log10(a) if a > 0 else None for a in amplitudes), 4)
    if excitation.attenuators is not None:
        columns["attenuator_code"] = _numbers(excitation.attenuators[row] for row in rows)

    # A word before each beam's name keeps it from being a formula, or one of the headings above.
    for name, codes in zip(table.codes, excitation.codes, strict=True):
        columns[f"code:{name}"] = [str(codes[row]) for row in rows]
    for name, codes in zip(table.codes, excitation.codes, strict=True):
        phases = (phase_deg(shifter, e, codes[row]) for row, e in zip(rows, elements, strict=True))
        columns[f"phase_deg:{name}"] = _numbers(phases, 6)
    for name, settings in zip(table.codes, excitation.settings or [], strict=False):
        columns[f"setting:{name}"] = [text_cell(settings[row]) for row in rows]
    return csv_line(columns) + "".join(csv_line(cells) for cells in zip(*columns.values(), strict=True))


def _numbers(values: Iterable[float | None], decimals: int = 9) -> list[str]:
    texts = ("" if v is None else f"{round(float(v), decimals) + 0.0:.{decimals}f}" for v in values)
    return [text.rstrip("0").removesuffix(".") for text in texts]
