"""A report as text: each figure beside its limit, and the dimensions to build."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from controller.files.quantities import SPEED_OF_LIGHT_M_S
from controller.printable import printable
from controller.project import Project
from synth.analysis.report import Figure
from synth.design import Beam, Design, Range, Region
from synth.model.geometry import gaps_of
from synth.types import Floats


def columns(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,), indent: str = "  ") -> list[str]:
    """Line up cells, to the right except in the columns named."""
    widths = [max(map(_cells_wide, column)) for column in zip(*rows, strict=True)]

    def padded(index: int, text: str) -> str:
        room = " " * (widths[index] - _cells_wide(text))
        return text + room if index in left else room + text

    aligned = ([padded(*cell) for cell in enumerate(row)] for row in rows)
    return [(indent + "  ".join(row)).rstrip() for row in aligned]


def _cells_wide(text: str) -> int:
    """Return the columns that a terminal gives the text: two for 波, and none for an accent."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def headline(project: Project) -> str:
    design = project.design
    layout = {
        "linear": "in a line",
        "circular": "in a ring",
        "planar": "in a grid",
        "points": "at given points",
    }
    shifter = design.shifter
    states = (
        f"{shifter.bits}-bit shifters"
        if shifter.measured is None
        else f"{shifter.code_count} measured states"
    )
    beams = f"{len(design.beams)} beam{'s' * (len(design.beams) > 1)}"
    elements = f"{design.layout.elements} elements {layout[design.layout.kind]}"
    return f"{project.source.path}: {elements}, {states}, {beams}"


def _region_text(region: Region) -> str:
    spans = [span for span in (region.span, region.elevation) if span is not None]
    texts = [f"{low:g}°" if low == high else f"{low:g}° to {high:g}°" for low, high in spans]
    return (
        texts[0]
        if len(texts) == 1
        else f"{'cone angle' if region.conical else 'azimuth'} {texts[0]}, elevation {texts[1]}"
    )


def _beam_title(project: Project, beam: Beam) -> str:
    report = project.report.beams[beam.name]
    lobe = f"{'default ' * report.main_lobe_is_default}main lobe {_region_text(report.main_lobe)}"
    where = "at" if beam.shape == "pencil" else "over"
    return f"{printable(beam.name)}: {beam.shape} {where} {_region_text(beam.cover)}; {lobe}"


def _figure_rows(figures: Sequence[Figure]) -> list[list[str]]:
    rows = []
    for figure in figures:
        kind, aim = ("default", figure.default) if figure.limit is None else ("limit", figure.limit)
        verdict = "" if figure.limit is None else "ok" if figure.met else "MISSED"
        bound = ["", ""] if aim is None else [f"  {kind}", figure.text(aim)]
        rows.append([figure.name, figure.text(figure.value), *bound, verdict])
    return rows


def figure_lines(project: Project) -> list[str]:
    report = project.report
    sections = [("array", report.array)]
    sections += [
        (_beam_title(project, beam), report.beams[beam.name].figures) for beam in project.design.beams
    ]
    aligned = iter(columns([row for _, figures in sections for row in _figure_rows(figures)], (0, 2, 4)))
    return [line for title, figures in sections for line in ("", title, *(next(aligned) for _ in figures))]


def summary_lines(project: Project) -> list[str]:
    """One line a beam, with the figures that say the most."""
    reports = project.report.beams
    wanted = ("sidelobe_db", "beamwidth", "ripple_db", "cover_rms", "outside_rms", "loss_db", "swr")
    names = [name for name in wanted if any(report.value(name) is not None for report in reports.values())]
    rows = [["beam", *names, "limits"]]
    for name, report in reports.items():
        texts = {
            figure.name: figure.text(figure.value) for figure in report.figures if figure.value is not None
        }
        rows.append(
            [printable(name), *(texts.get(key, "-") for key in names), "met" if report.met else "MISSED"]
        )
    return columns(rows, (0, len(names) + 1))


def has_free_dimensions(design: Design) -> bool:
    return isinstance(design.layout.gaps, Range) or isinstance(design.element.lengths, Range)


def element_lines(project: Project) -> list[str]:
    """What to build: each element's place, the gap before it, its length and its amplitude."""
    table, frequency_hz = project.table, project.source.frequency_hz
    count = len(table.amplitudes)
    lengths: dict[str, Floats] = {a: v for a, v in zip("xyz", table.positions.T, strict=True) if v.any()}
    if len(gaps := gaps_of(project.design.layout, table.positions)):
        lengths["gap"] = np.append(np.full(count - len(gaps), np.nan), gaps)
    if table.lengths is not None:
        lengths["length"] = table.lengths
    cells = {"element": [str(number) for number in range(1, count + 1)]}
    units = [("λ", 1.0, 4)] + ([("mm", 1e3 * SPEED_OF_LIGHT_M_S / frequency_hz, 3)] if frequency_hz else [])
    for unit, scale, digits in units:
        for name, values in lengths.items():
            cells[f"{name} ({unit})"] = ["" if np.isnan(v) else f"{v * scale:z.{digits}f}" for v in values]
    cells["amplitude"] = [f"{amplitude:.4f}" for amplitude in table.amplitudes]
    cells["dB"] = [
        f"{20 * np.log10(amplitude):z.2f}" if amplitude else "off" for amplitude in table.amplitudes
    ]
    title = "elements"
    if project.design.layout.kind == "circular":
        radius = gaps.sum() / (2 * np.pi)
        title += ", on a ring of radius " + " = ".join(
            f"{radius * s:.{digits}f} {u}" for u, s, digits in units
        )
    return ["", title, *columns([list(cells), *zip(*cells.values(), strict=True)], ())]
