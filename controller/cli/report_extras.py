"""The parts of a report that are worked out on request. Each gives JSON values and lines of text."""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.cli.console import progress_bar
from controller.cli.report_text import assumptions, columns
from controller.errors import InputError
from controller.files.text.frequencies import frequency_option
from controller.files.text.spelling import matching, shown
from controller.notices import warn
from controller.printable import printable
from controller.project import Project
from synth.analysis.report import Report, finite
from synth.design import Beam, Design, Errors
from synth.model.array import Array, weights
from synth.space.regions import Region, Window

Extra = tuple[dict[str, object], list[str]]
CHOSEN = "chosen"
_MISSES_LISTED = 8


def ports(project: Project) -> Extra:
    """Each element's active impedance and SWR, for each beam."""
    design, table = project.design, project.table
    array = Array(design, table.positions, table.lengths)
    values: dict[str, object] = {}
    lines = []
    for name, codes in table.codes.items() if array.has_swr else ():
        excitation = weights(design, table, codes)
        ohms, swr = array.active_impedance_ohms(excitation), array.swr(excitation)
        parts = {"resistance_ohms": ohms.real, "reactance_ohms": ohms.imag, "swr": swr}
        values[name] = {key: [finite(value) for value in part] for key, part in parts.items()}
        rows = [["element", "R (ohms)", "X (ohms)", "swr"]]
        for number, row in enumerate(np.transpose(list(parts.values())), 1):
            rows.append([str(number), *(f"{value:z.2f}" if math.isfinite(value) else "-" for value in row)])
        title = f"{printable(name)}: active impedance, and SWR on a {design.element.line_ohms:g} ohm line"
        lines += ["", title, *columns(rows, ())]
    return ({"ports": values} if values else {}), lines


def tolerance(project: Project, phase_rms_deg: float, gain_rms_db: float, trials: int, seed: int) -> Extra:
    """The share of built arrays that meets the limits."""
    from synth.analysis.monte_carlo import run_trials
    from synth.masks.mask import masks_of
    from synth.model.band import Band

    design, errors = project.design, Errors(phase_rms_deg, gain_rms_db)
    with progress_bar() as progress:
        found = run_trials(
            Band(design), masks_of(design), project.table, errors, trials, [seed], progress=progress
        )
    # Limits on the amplitudes and the geometry apply to the table, whatever the errors.
    is_buildable = all(figure.met or figure.name == "yield" for figure in project.report.array)
    share, names = found.share() * is_buildable, [beam.name for beam in design.beams]
    title = f"With RMS errors of {phase_rms_deg:g}° and {gain_rms_db:g} dB, {share:.1%} of {trials} arrays"
    rows = [[printable(beam), name, f"missed in {own:.1%}"] for own, beam, name in found.misses()]
    lines = ["", f"{title} meet every limit.", *columns(rows[:_MISSES_LISTED], (0, 1, 2))]
    beams = {name: found.share([index]) for index, name in enumerate(names)}
    return {"tolerance": {"trials": trials, "share": share, "beams": beams}}, lines


def as_book(project: Project, typed: Sequence[str], over: str | None) -> Project:
    """Return some of the project's beams as the members of one codebook."""
    from synth.analysis.verdict import book_report

    design, report, known = project.design, project.report, list(project.table.codes)
    names = {
        name
        for own in typed
        for name in project.members(own) or matching(own, known, "--coverage: there is no beam")
    }
    beams = [replace(beam, book=CHOSEN) for beam in design.beams if beam.name in names]
    if len({beam.distance for beam in beams}) > 1:
        raise InputError("--coverage: these beams are formed at different distances. Choose those of one.")
    if CHOSEN in report.books:
        raise InputError(
            f'--coverage reports a codebook named "{CHOSEN}", and the design has one. Rename it.'
        )
    cover = _spanned(beams, design) if over is None else _region(over, project)
    book, members = Beam(CHOSEN, "codebook", cover, distance=beams[0].distance), [beam.name for beam in beams]
    own = Report(
        (),
        {name: report.beams[name] for name in members},
        {CHOSEN: book_report(design, project.table, book, members)},
    )
    return Project(
        replace(project.source, design=replace(design, beams=tuple(beams), books=(book,))),
        replace(project.table, codes={name: project.table.codes[name] for name in members}),
        own,
    )


def _spanned(beams: Sequence[Beam], design: Design) -> Window:
    spans = np.array(
        [[beam.cover.bounds.axis_span(upward) for upward in design.domain.axes] for beam in beams]
    )
    if not np.ptp(spans, axis=(0, 2)).all():
        raise InputError("--coverage: these beams span no region by themselves. Give one with --over.")
    return Window(*((float(own.min()), float(own.max())) for own in spans.swapaxes(0, 1)))


def _region(text: str, project: Project) -> Region:
    from controller.files.design.live import read_beam

    example = "[-60, 60]" if project.design.cut else "{ azimuth = [-60, 60], elevation = [-15, 15] }"
    try:
        return read_beam(
            project.source, {"shape": "flat-top", "cover": tomllib.loads(f"cover = {text}")["cover"]}
        ).cover
    except (tomllib.TOMLDecodeError, RecursionError):
        raise InputError(f"--over: {shown(text)} is no region. Write it like '{example}'.") from None
    except InputError as error:
        raise InputError(f"--over: {str(error).partition('] ')[2] or error}") from None


def at_frequency(project: Project, frequency: str) -> tuple[Project, str]:
    """Return the same hardware and codes at another frequency, and what that assumes."""
    from synth.model.retune import retuned

    source, frequency_hz = project.source, frequency_option(frequency)
    if source.frequency_hz is None:
        raise InputError(
            f'--frequency needs the design\'s own. Put frequency = "10 GHz" at the top of {source.path}.'
        )
    ratio = frequency_hz / source.frequency_hz
    following = _following_files(project, ratio)
    design, table = retuned(following, project.table, ratio)
    return Project(replace(source, design=design, frequency_hz=frequency_hz), table), assumptions(following)


def _following_files(project: Project, ratio: float) -> Design:
    """Return the design with what its pattern and coupling files give at that frequency, if they reach it."""
    from controller.files.design.reader import read_element_data

    element = project.design.element
    if not element.patterns and element.scattering is None:
        return project.design
    try:
        data = read_element_data(project.source.path, ratio)
    except InputError as error:
        warn(f"--frequency: {error}")
        data = ()
    return replace(project.design, element=replace(element, across_band=data))
