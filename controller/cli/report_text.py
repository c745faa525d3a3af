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
from controller.views.verdict import verdict_text
from synth.analysis.notes import place_text
from synth.analysis.report import Figure
from synth.design import Beam, Design
from synth.masks.shapes import SHAPES
from synth.model.geometry import gaps_of
from synth.model.retune import constants
from synth.space.domain import Domain
from synth.types import Floats

# The figures that a summary shows even with no limit.
_SUMMARY = (
    "sidelobe_db",
    "beamwidth",
    "ripple_db",
    "notch_db",
    "mask_db",
    "eirp_loss_db",
    "gain_dbi",
    "edge_gain_dbi",
)
_LIMITED = LIMITS.keys() - {"overshoot_db"}  # every beam has a limit on that, written or not
_PLACED = ("coverage_loss_db", "edge_loss_db")  # the figures whose direction is shown even when they are met
_MOST_NOTES = 6
_FEW_BEAMS = 4

_Section = tuple[str, Sequence[Figure], Sequence[str]]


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
    if block := design.element.subarray:
        elements += f", each a subarray of {block.columns} by {block.rows}"
    if design.feed is not None:
        elements += f", lit by a {'plane wave' if design.feed.is_plane_wave else 'horn'}"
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
        lines.append(f"Each figure is the worst from {edges}. {assumptions(design)}")
    causes = ["the calibration's uncertainty"] * (design.shifter.uncertainty is not None)
    if design.errors is not None:
        causes.append(f"RMS errors of {design.errors.phase_deg:g}° and {design.errors.gain_db:g} dB")
    if causes:
        lines.append(f"With {' and '.join(causes)}, a true figure is in its likely range nine times in ten.")
    return lines


def verdict_lines(project: Project) -> list[str]:
    """Misses are left to standard error."""
    return [f"{verdict_text(project).capitalize()}."] if project.report.met else []


def _title(project: Project, beam: Beam) -> str:
    parts, found = [], project.report.beams.get(beam.name)
    if beam.book is not None:
        parts.append(f"a member of {printable(beam.book)}")
    else:
        where = "at" if SHAPES[beam.shape].placed_by == "angle" else "over"
        parts.append(f"{beam.shape} {where} {describe(beam.cover, '°', ', ')}")
    if beam.distance is not None:
        frequency_hz = project.source.frequency_hz
        metres = f" = {beam.distance * SPEED_OF_LIGHT_M_S / frequency_hz:.4g} m" if frequency_hz else ""
        parts.append(f"at a distance of {beam.distance:.4g} λ{metres}")
    # Over the sky, a main lobe that is not written follows the pattern, and has no short description.
    if lobe := beam.main_lobe or (found and project.design.cut and found.main_lobe):
        parts.append(f"main lobe {describe(lobe, '°', ', ')}")
    return f"{printable(beam.name)}: {'; '.join(parts)}"


def _figure_row(figure: Figure, domain: Domain) -> list[str]:
    kind, aim = ("soft target", figure.soft_target) if figure.limit is None else ("limit", figure.limit)
    verdict = "" if figure.limit is None else "ok" if figure.met else "MISSED"
    bound = ["", ""] if aim is None else [kind, figure.text(aim)]
    remarks = [f"likely {' to '.join(map(figure.text, figure.likely))}"] if figure.likely else []
    if figure.sampling_error is not None:
        remarks = [f"sampling error {figure.text(figure.sampling_error)}"]
    if figure.at_deg and (not figure.met or figure.name in _PLACED):
        remarks.append(f"at {place_text(domain, figure.at_deg)}")
    unit = "" if figure.value is None else figure.unit
    return [figure.name, figure.text(figure.value), unit, *bound, verdict, "; ".join(remarks)]


def _sections(project: Project, sections: Sequence[_Section]) -> list[str]:
    """Return each title, figures and further lines, with the figures of all lined up."""
    rows = [_figure_row(figure, project.design.domain) for _, figures, _ in sections for figure in figures]
    aligned = iter(columns(rows, (0, 2, 3, 5, 6)))
    return [
        line
        for title, figures, more in sections
        for line in ("", title, *(next(aligned) for _ in figures), *(line and f"  {line}" for line in more))
    ]


def book_lines(project: Project, with_members: bool) -> list[str]:
    """Each codebook's figures; and a row for each member, with the direction of its peak."""
    sections = []
    for book in project.design.books:
        own = project.report.books[book.name]
        members = (
            ["", *_summary_table(project, own.members, with_peaks=True, indent="")] if with_members else []
        )
        sections.append((_title(project, book), own.figures, members))
    return _sections(project, sections)


def figure_lines(project: Project) -> list[str]:
    """A member of a codebook has its own section only if it misses a limit."""
    report, beams = project.report, project.design.beams
    single = [beam.name for beam in beams if beam.book is None]
    sections: list[_Section] = [("array", report.array, report.notes)]
    for beam in beams:
        if beam.book is None or not report.beams[beam.name].met:
            sections.append(
                (_title(project, beam), report.beams[beam.name].figures, report.beams[beam.name].notes)
            )
    summary = ["", *_summary_table(project, single)] if len(single) > _FEW_BEAMS else []
    return summary + book_lines(project, with_members=True) + _sections(project, sections)


def _summary_table(
    project: Project, beams: Sequence[str], with_peaks: bool = False, indent: str = "  "
) -> list[str]:
    """One line a beam, with the figures that say the most, and their units under their names."""
    reports = [project.report.beams[name] for name in beams]
    known = (figure for report in reports for figure in report.figures if figure.value is not None)
    units = {
        f.name: f.unit for f in known if f.name in _SUMMARY or (f.limit is not None and f.name in _LIMITED)
    }
    names = [name for name in dict.fromkeys([*_SUMMARY, *units]) if name in units]
    axes = (("peak",) if project.design.cut else ("azimuth", "elevation")) if with_peaks else ()
    rows = [["beam", *axes, *names, "limits"], ["", *"°" * len(axes), *(units[name] for name in names), ""]]
    bare = {beam.name for beam in project.design.beams if beam.is_bare}
    for beam, report in zip(beams, reports, strict=True):
        texts = {f.name: f.text(f.value) for f in report.figures if f.value is not None}
        peak = [f"{angle_deg:z.1f}" for angle_deg in report.peak_deg[: len(axes)]]
        verdict = "MISSED" if not report.met else "none" if beam in bare else "met"
        rows.append([printable(beam), *peak, *(texts.get(name, "-") for name in names), verdict])
    return columns(rows, (0, len(rows[0]) - 1), indent)


def summary_lines(project: Project) -> list[str]:
    """The summary table and each codebook's figures, with the first few notes."""
    report = project.report
    single = [beam.name for beam in project.design.beams if beam.book is None]
    notes = [
        *report.notes,
        *(f"{printable(name)}: {note}" for name in single for note in report.beams[name].notes),
    ]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"`beamctl report` has {len(notes) - _MOST_NOTES} more such notes."]
    shares = [f for f in report.array if f.sampling_error is not None]
    notes += [f"The {f.name} is {f.text(f.value)} ± {f.text(f.sampling_error)}." for f in shares]
    books = book_lines(project, with_members=False)
    return [*(_summary_table(project, single) if single else ()), *books, *[""] * bool(books), *notes]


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
