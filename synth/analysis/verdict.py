"""The verdict: every figure of a table, beside its limit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis import monte_carlo
from synth.analysis.directivity import mean_power
from synth.analysis.measurement import Measurement, measure
from synth.analysis.report import TOLERANCE, BeamReport, Figure, Report, finite
from synth.bounds.proofs import prove, reason
from synth.design import Beam, Design, Region
from synth.errors import DesignError
from synth.masks import metrics
from synth.masks.grating_lobes import STRONG_DB
from synth.masks.mask import Mask, masks_of, shown_name
from synth.model import geometry
from synth.model.array import Array
from synth.model.band import Band, Excitation
from synth.table import Table
from synth.types import Floats

# The search draws its arrays from other seeds, so a report's are ones that it has not seen.
_REPORT_SEED = (0,)
_MOST_BEAMS_PROVED = 8  # so that a long sweep's report stays quick


def evaluate(design: Design, table: Table, *, with_proofs: bool = True) -> Report:
    """Judge a table. `with_proofs` says of each missed limit whether it is out of reach."""
    band, masks, trials = Band(design), masks_of(design), None
    if monte_carlo.has_errors(design):
        count = monte_carlo.affordable_trials(design)
        trials = monte_carlo.run_trials(
            band, masks, table, design.errors, count, _REPORT_SEED, aimed_only=False
        )
    excitations = band.excitations(
        table.amplitudes, np.array([table.codes[beam.name] for beam in design.beams])
    )
    reports = _reports(band, table, masks, excitations, trials)
    missed = [index for index, report in enumerate(reports) if not report.met and with_proofs]
    for index in missed[:_MOST_BEAMS_PROVED]:
        reports[index] = _with_proofs(band, masks[index], reports[index])
    names = (beam.name for beam in design.beams)
    return Report(_array_figures(design, table, trials), dict(zip(names, reports, strict=True)))


def beam_report(design: Design, table: Table, beam: Beam, codes: ArrayLike) -> BeamReport:
    """Judge any codes as a beam, which need not be one of the design's."""
    band = Band(design)
    return _reports(
        band, table, masks_of(design, [beam]), band.excitations(table.amplitudes, np.array([codes])), None
    )[0]


def _reports(
    band: Band,
    table: Table,
    masks: Sequence[Mask],
    excitations: Sequence[Excitation],
    trials: monte_carlo.Trials | None,
) -> list[BeamReport]:
    arrays = band.arrays(table.positions, table.lengths)
    powers = _mean_powers(arrays[0], excitations)
    return [
        _beam_report(found, powers[index], trials.values[index] if trials else {})
        for index, found in enumerate(measure(band.design, arrays, masks, excitations))
    ]


def _mean_powers(array: Array, excitations: Sequence[Excitation]) -> Floats:
    try:
        return mean_power(array, np.array([excitation.weights[0, 0] for excitation in excitations]))
    except DesignError:  # an element pattern that is known in one cut alone
        return np.zeros(len(excitations))


def _with_lines_merged(values: dict[str, Floats]) -> dict[str, Floats]:
    merged: dict[str, Floats] = {}
    for name, row in values.items():
        shown = shown_name(name)
        merged[shown] = np.maximum(row, merged.get(shown, row))
    return merged


def _beam_report(found: Measurement, power: float, trials: dict[str, Floats]) -> BeamReport:
    mask, trials, figures = found.mask, _with_lines_merged(trials), []
    limits = mask.limits | {"mask_db": 0.0}
    # Beside a lobe that no code removes, the default holds only for the other sidelobes.
    defaults = {
        name: value for name, value in mask.defaults.items() if name != "sidelobe_db" or not mask.images
    }
    for name, (value,) in _with_lines_merged({name: found.worst(name) for name in found.values}).items():
        kind, likely = mask.metrics.get(name, metrics.MASK), None
        if name in trials:
            low, high = np.quantile(trials[name], monte_carlo.LIKELY, method="nearest").tolist()
            likely = (low, high) if math.isfinite(high) else None
        figures.append(
            Figure(
                name,
                finite(value),
                limits.get(name),
                defaults.get(name),
                kind.unit,
                kind.higher_is_better,
                likely,
            )
        )
    directivity = 10 * math.log10(found.reference.field[0] ** 2 / power) if power > 0 else None
    figures.append(Figure(metrics.DIRECTIVITY.name, directivity, unit=metrics.DIRECTIVITY.unit))
    main_lobe = mask.beam.main_lobe or found.main_lobe or mask.main_lobe
    excess_db, hidden = _hidden_lobe(found)
    return BeamReport(
        tuple(figures), main_lobe, mask.beam.main_lobe is None, _notes(found) + hidden, excess_db
    )


def _with_proofs(band: Band, mask: Mask, report: BeamReport) -> BeamReport:
    figures = list(report.figures)
    for index, figure in enumerate(figures):
        if not figure.met and figure.limit is not None:
            names = [name for name in mask.limits if shown_name(name) == figure.name]
            ceilings = [name for name in names if name in mask.segments and not mask.segments[name].is_floor]
            proof = prove(band, mask, (ceilings or names)[0])
            why = reason(proof, figure.limit, figure.unit)
            if figure.name == "sidelobe_db" and proof is None and len(mask.segments[figure.name].regions) > 1:
                why = f"No codes remove the {mask.images[0].kind}."
            bound = proof.value if proof and not proof.given else None
            figures[index] = replace(figure, bound=bound, advice=(why,))
    return replace(report, figures=tuple(figures))


def _place(angles_deg: Sequence[float], region: Region) -> str:
    angle_deg = (angles_deg[0] + 180) % 360 - 180
    if region.elevation is None:
        return f"{angle_deg:z.1f}°"
    return f"azimuth {angle_deg:z.1f}°, elevation {angles_deg[1]:z.1f}°"


def _notes(found: Measurement) -> tuple[str, ...]:
    mask, notes = found.mask, []
    for image in mask.images[:3]:
        level_db = 20 * np.log10(found.look.highest([image.region]).field / found.reference.field).max()
        if level_db < STRONG_DB:
            continue
        cause = "one bit of phase" if image.kind == "mirror lobe" else "the layout"
        part = "The flank of a" if image.lobes_off > 0.3 else "A"
        place = _place(image.region.centre, image.region)
        notes.append(f"{part} {image.kind} stands at {place}, at {level_db:z.1f} dB. It comes with {cause}.")
    fallback_limits = {
        name: (mask.metrics[name].fallback_limit, default) for name, default in mask.defaults.items()
    }
    short = [
        n
        for n, (fallback_limit, own) in fallback_limits.items()
        if fallback_limit and found.worst(n)[0] > (own + fallback_limit(own)) / 2
    ]
    if short:
        notes.append(f"Far short of the default: {', '.join(short)}. Set a limit on what matters to you.")
    return tuple(notes)


def _hidden_lobe(found: Measurement) -> tuple[float, tuple[str, ...]]:
    """Return how far a lobe that the written main lobe hides is above the limit, and a note of it."""
    beam = found.mask.beam
    if beam.main_lobe is None or "sidelobe_db" not in beam.limits or found.sidelobe is None:
        return 0.0, ()
    levels_db = np.nan_to_num(20 * np.log10(found.sidelobe.field / found.reference.field), nan=-np.inf)
    case, limit_db = int(levels_db.argmax()), beam.limits["sidelobe_db"]
    if levels_db[case] <= max(limit_db, found.worst("sidelobe_db")[0]) + 10 * TOLERANCE:
        return 0.0, ()
    place = _place(found.sidelobe.angles_deg[:, case].tolist(), beam.cover)
    note = (
        f"main_lobe hides a separate lobe of {levels_db[case]:z.1f} dB at {place}. "
        "Narrow main_lobe, or remove it, for sidelobe_db to count that lobe."
    )
    return float(levels_db[case] - limit_db), (note,)


def _array_figures(design: Design, table: Table, trials: monte_carlo.Trials | None) -> tuple[Figure, ...]:
    least, greatest = float(table.amplitudes.min()), float(table.amplitudes.max())
    figures = [
        Figure("dynamic_range", greatest / least if least > 0 else None, design.amplitudes.dynamic_range)
    ]
    if design.layout.kind == "circular":
        around = float(geometry.gaps_of(design.layout, table.positions).sum())
        figures.append(Figure("circumference", around, design.layout.circumference, unit="λ"))
    if design.errors is not None and trials is not None:
        share, limit = trials.share(), design.errors.least_yield
        advice = tuple(
            f"{beam}: {name} is missed on {own:.0%} of built arrays."
            for own, beam, name in (trials.misses()[:3] if share < (limit or 0) else ())
        )
        figures.append(
            Figure(
                "yield",
                share,
                limit,
                higher_is_better=True,
                sampling_error=trials.sampling_error,
                advice=advice,
            )
        )
    return tuple(figures)
