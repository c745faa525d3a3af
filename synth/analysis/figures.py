"""Every reported figure, from the final codes on a fine grid."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis.cut_survey import CutField, survey_cut
from synth.analysis.directivity import mean_power
from synth.analysis.report import BeamReport, Figure, Report
from synth.analysis.sky_survey import survey_sky
from synth.analysis.survey import TINY, Survey
from synth.defaults import beam_defaults
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.model import geometry
from synth.model.array import Array, weights
from synth.model.shifter import peak_gains
from synth.shapes import overshoot_limit_db
from synth.table import Table
from synth.types import Complexes, Floats

_BEAMS_AT_ONCE = 256


def evaluate(design: Design, table: Table) -> Report:
    codes = [table.codes[beam.name] for beam in design.beams]
    reports = _table_reports(design, table, design.beams, codes)
    names = (beam.name for beam in design.beams)
    return Report(_array_figures(design, table), dict(zip(names, reports, strict=True)))


def beam_report(design: Design, table: Table, beam: Beam, codes: ArrayLike) -> BeamReport:
    """Judge any codes as a beam, which need not be one of the design's."""
    return _table_reports(design, table, [beam], [codes])[0]


def _table_reports(
    design: Design, table: Table, beams: Sequence[Beam], codes: Sequence[ArrayLike]
) -> list[BeamReport]:
    array = Array(design, table.positions, table.lengths)
    excitations = np.array([weights(design, table, row) for row in codes])
    strongest = table.amplitudes * peak_gains(design.shifter, len(table.amplitudes))
    return measure(design, array, beams, excitations, strongest, with_directivity=True)


def measure(
    design: Design,
    array: Array,
    beams: Sequence[Beam],
    excitations: Complexes,
    strongest: Floats,
    with_directivity: bool = False,
) -> list[BeamReport]:
    """Judge each row of `excitations` as the beam at the same index.

    `strongest` is each port's amplitude times the gain of its strongest state.
    """
    powers: Sequence[float | None] = [None] * len(beams)
    if with_directivity:
        try:
            powers = list(mean_power(array, excitations))
        except DesignError:  # an element pattern that is known in one cut alone
            powers = [math.inf] * len(beams)
    rows = zip(beams, survey(design, array, beams, excitations), excitations, powers, strict=True)
    return [judge(design, array, beam, found, row, strongest, power) for beam, found, row, power in rows]


def survey(design: Design, array: Array, beams: Sequence[Beam], excitations: Complexes) -> list[Survey]:
    lobes = [beam_defaults(design, beam).main_lobe for beam in beams]
    if design.cut is None:
        return [survey_sky(array, *row) for row in zip(excitations, beams, lobes, strict=True)]
    surveys = []
    for start in range(0, len(beams), _BEAMS_AT_ONCE):
        part = slice(start, start + _BEAMS_AT_ONCE)
        field = CutField(array, design.cut, excitations[part])
        surveys += [survey_cut(field, i, beam, lobes[start + i]) for i, beam in enumerate(beams[part])]
    return surveys


def judge(
    design: Design,
    array: Array,
    beam: Beam,
    found: Survey,
    excitation: Complexes,
    strongest: Floats,
    mean_power: float | None = None,
) -> BeamReport:
    """Set what a survey found beside the beam's limits and defaults."""
    defaults = beam_defaults(design, beam)
    figures = []

    def add(name: str, value: float, limit: float | None = None, default: float | None = None) -> None:
        figures.append(Figure(name, float(value) if math.isfinite(value) else None, limit, default))

    def level_db(magnitude: float) -> float:
        return 20 * math.log10(magnitude / found.reference)

    if found.sidelobe is None:
        add("sidelobe_db", math.inf)
    else:
        add("sidelobe_db", level_db(found.sidelobe), beam.sidelobe_db, defaults.sidelobe_db)
    if beam.shape == "pencil":
        add("beamwidth", found.figures["beamwidth"], beam.beamwidth)
        add("pointing_error", found.figures["pointing_error"])
    else:
        add("ripple_db", found.figures["ripple_db"], beam.ripple_db, defaults.ripple_db)
        if (beam.cover_rms, beam.outside_rms, defaults.cover_rms) != (None, None, None):
            add("cover_rms", found.figures["cover_rms"], beam.cover_rms, defaults.cover_rms)
            add("outside_rms", found.figures["outside_rms"], beam.outside_rms)
    for number, (null, magnitude) in enumerate(zip(beam.nulls, found.nulls, strict=True), 1):
        add(f"null{number}_db", level_db(magnitude), null.depth_db)
    in_phase = float(np.abs(array.response(found.reference_direction)[0]) @ strongest)
    add("loss_db", level_db(in_phase) if in_phase > TINY else math.inf, beam.loss_db, defaults.loss_db)
    add("overshoot_db", level_db(found.peak), overshoot_limit_db(beam))
    if array.has_swr:
        add("swr", array.worst_swr(excitation), beam.swr)
    if mean_power is not None:
        known = 0 < mean_power < math.inf
        add("directivity_dbi", 10 * math.log10(found.reference**2 / mean_power) if known else math.inf)
    return BeamReport(tuple(figures), defaults.main_lobe, beam.main_lobe is None)


def _array_figures(design: Design, table: Table) -> tuple[Figure, ...]:
    least, greatest = float(table.amplitudes.min()), float(table.amplitudes.max())
    figures = [
        Figure("dynamic_range", greatest / least if least > 0 else None, design.amplitudes.dynamic_range)
    ]
    if design.layout.kind == "circular":
        around = float(geometry.gaps_of(design.layout, table.positions).sum())
        figures.append(Figure("circumference", around, design.layout.circumference))
    return tuple(figures)
