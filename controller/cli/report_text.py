"""A report as text: each figure beside its limit, and the dimensions to build."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from controller.files.design.document import LIMITS
from controller.files.design.regions import describe
from controller.files.text.frequencies import frequency_text
from controller.files.text.quantities import SPEED_OF_LIGHT_M_S
from controller.printable import printable
from controller.project import Project
from synth.analysis.report import Figure
from synth.design import Beam, Design
from synth.masks.shapes import SHAPES
from synth.model.geometry import gaps_of
from synth.model.retune import band_ratios, constants
from synth.types import Floats

# The figures that a summary shows even with no limit.
_SUMMARY = ("sidelobe_db", "beamwidth", "ripple_db", "notch_db", "mask_db", "eirp_loss_db")
_MOST_NOTES = 6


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
    shifter, states = design.shifter, f"{design.shifter.code_count} measured states"
    if shifter.measured is None or shifter.delay_turns is not None:
        states = f"{shifter.bits}-bit {'shifters' if shifter.delay_turns is None else 'delay lines'}"
    beams = f"{len(design.beams)} beam{'s' * (len(design.beams) > 1)}"
    elements = f"{design.layout.elements} elements {layout[design.layout.kind]}"
    return f"{project.source.path}: {elements}, {states}, {beams}"


def assumptions(design: Design) -> str:
    """Say what is taken for granted at another frequency."""
    parts = ", ".join(constants(design))
    return f"Positions and dipoles keep their size in metres. Taken as the same at all frequencies: {parts}."


def condition_lines(project: Project) -> list[str]:
    """Say over which frequencies and errors the figures hold."""
    design, lines = project.design, []
    if design.band is not None and (frequency_hz := project.source.frequency_hz):
        edges = " to ".join(frequency_text(ratio * frequency_hz) for ratio in design.band)
        count = len(band_ratios(design))
        lines.append(f"Each figure is the worst of {count} frequencies from {edges}. {assumptions(design)}")
    causes = ["the calibration's uncertainty"] * (design.shifter.uncertainty is not None)
    if design.errors is not None:
        causes.append(f"RMS errors of {design.errors.phase_deg:g}° and {design.errors.gain_db:g} dB")
    if causes:
        lines.append(f"With {' and '.join(causes)}, a true figure is in its likely range nine times in ten.")
    return lines


def _beam_title(project: Project, beam: Beam) -> str:
    report = project.report.beams[beam.name]
    lobe = f"main lobe {describe(report.main_lobe, '°', ', ')}"
    where = "at" if SHAPES[beam.shape].placed_by == "angle" else "over"
    return f"{printable(beam.name)}: {beam.shape} {where} {describe(beam.cover, '°', ', ')}; {lobe}"


def _figure_row(figure: Figure) -> list[str]:
    kind, aim = ("default", figure.soft_target) if figure.limit is None else ("limit", figure.limit)
    verdict = "" if figure.limit is None else "ok" if figure.met else "MISSED"
    bound = ["", ""] if aim is None else [f"  {kind}", figure.text(aim)]
    spread = "" if figure.likely is None else f"  likely {' to '.join(map(figure.text, figure.likely))}"
    if figure.sampling_error is not None:
        spread = f"  sampling error {figure.text(figure.sampling_error)}"
    return [figure.name, figure.text(figure.value), *bound, verdict, spread]


def figure_lines(project: Project) -> list[str]:
    report = project.report
    sections: list[tuple[str, Sequence[Figure], Sequence[str]]] = [("array", report.array, ())]
    for beam in project.design.beams:
        own = report.beams[beam.name]
        sections.append((_beam_title(project, beam), own.figures, own.notes))
    aligned = iter(columns([_figure_row(f) for _, figures, _ in sections for f in figures], (0, 2, 4, 5)))
    return [
        line
        for title, figures, notes in sections
        for line in ("", title, *(next(aligned) for _ in figures), *(f"  {note}" for note in notes))
    ]


def summary_lines(project: Project) -> list[str]:
    """One line a beam, with the figures that say the most."""
    reports = project.report.beams
    known = (figure for report in reports.values() for figure in report.figures if figure.value is not None)
    limited = [f.name for f in known if f.name in _SUMMARY or (f.limit is not None and f.name in LIMITS)]
    names = [name for name in dict.fromkeys([*_SUMMARY[:-1], *limited]) if name in limited]
    rows = [["beam", *names, "limits"]]
    for name, report in reports.items():
        texts = {
            figure.name: figure.text(figure.value) for figure in report.figures if figure.value is not None
        }
        rows.append(
            [printable(name), *(texts.get(key, "-") for key in names), "met" if report.met else "MISSED"]
        )
    notes = [f"{printable(name)}: {note}" for name, report in reports.items() for note in report.notes]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"`beamctl report` has {len(notes) - _MOST_NOTES} more such notes."]
    shares = [f for f in project.report.array if f.sampling_error is not None]
    notes += [f"The {f.name} is {f.text(f.value)} ± {f.text(f.sampling_error)}." for f in shares]
    return [*columns(rows, (0, len(names) + 1)), *notes]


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
