"""The verdict: every figure of a table, beside its limit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from synth.analysis import monte_carlo, notes
from synth.analysis.across_band import AcrossBand, allowing_plain_steering, measure_across_band, verdict_meter
from synth.analysis.coverage import Coverage, with_members
from synth.analysis.directivity import mean_power
from synth.analysis.measurement import Meter
from synth.analysis.report import BeamReport, BookReport, Figure, Report, finite
from synth.bounds.proofs import Proof, prove, prove_book, reason
from synth.design import Beam, Design
from synth.errors import DesignError
from synth.masks import metrics
from synth.masks.mask import Mask, full_gain_dbi, limits_as_losses, masks_of, shown_name
from synth.masks.shapes.codebook import BOOK_METRICS
from synth.model import feed, geometry
from synth.model.array import Array
from synth.model.band import Band
from synth.space.coordinates import lobe_deg
from synth.space.regions import Window
from synth.table import Table
from synth.types import Floats, Ints

# The search draws its arrays from other seeds, so a report's are ones that it has not seen.
_REPORT_SEED = (0,)
_MOST_BEAMS_PROVED = 8  # so that a long sweep's report stays quick
_LOSS_OF_GAIN = {gain.name: loss for loss, gain in metrics.GAIN_OF_LOSS.items()}


def evaluate(design: Design, table: Table, *, with_proofs: bool = True) -> Report:
    """Judge a table. `with_proofs` says of each missed limit whether it is out of reach."""
    design = with_members(design, table)
    codes = np.array([table.codes[beam.name] for beam in design.beams])
    meter, masks = judged_masks(design, table, design.beams, codes)
    trials = _trials(meter.band, masks, table, monte_carlo.affordable_trials(design))
    reports = _reports(meter, table, design.beams, masks, codes, trials)
    missed = [index for index, report in enumerate(reports) if not report.met and with_proofs]
    for index in missed[:_MOST_BEAMS_PROVED]:
        reports[index] = _with_proofs(meter.band, masks[index], reports[index])
    books = {
        book.name: book_report(
            design, table, book, [b.name for b in design.beams if b.book == book.name], with_proofs
        )
        for book in design.books
    }
    beams = {beam.name: report for beam, report in zip(design.beams, reports, strict=True)}
    array = meter.arrays(design.beams[0].distance)[0]
    return Report(
        _array_figures(design, table, array, trials), beams, books, notes.array_notes(design, array)
    )


def beam_report(design: Design, table: Table, beam: Beam, codes: ArrayLike, trials: int = 0) -> BeamReport:
    """Judge any codes as a beam, which need not be one of the design's. So many trials give likely ranges."""
    rows = np.array([codes])
    meter, masks = judged_masks(design, table, [beam], rows)
    built = _trials(meter.band, masks, replace(table, codes={beam.name: rows[0]}), trials)
    return _reports(meter, table, [beam], masks, rows, built)[0]


def judged_masks(
    design: Design, table: Table, beams: Sequence[Beam], codes: Ints
) -> tuple[Meter, list[Mask]]:
    """Return the meter and the masks by which these beams are judged."""
    meter, amplitudes = verdict_meter(design, table, codes), [table.amplitudes]
    if design.amplitudes.values is None and table.amplitudes.min() < 1:
        amplitudes.append(np.ones(len(table.amplitudes)))
    return meter, allowing_plain_steering(
        meter, [mask.sparing_nothing() for mask in masks_of(design, beams)], amplitudes
    )


def _trials(band: Band, masks: Sequence[Mask], table: Table, count: int) -> monte_carlo.Trials | None:
    design = band.design
    if not count or not monte_carlo.has_errors(design):
        return None
    # On a built array, each member of a book must still serve the directions that it serves as designed.
    books = {book.name: limits_as_losses(design, book) for book in design.books}
    floors = (
        {n: v for n, v in books.get(m.beam.book or "", {}).items() if n in m.metrics and n != "count"}
        for m in masks
    )
    masks = [replace(mask, limits=mask.limits | own) for mask, own in zip(masks, floors, strict=True)]
    return monte_carlo.run_trials(band, masks, table, design.errors, count, _REPORT_SEED, aimed_only=False)


def _reports(
    meter: Meter,
    table: Table,
    beams: Sequence[Beam],
    masks: Sequence[Mask],
    codes: Ints,
    trials: monte_carlo.Trials | None,
) -> list[BeamReport]:
    design = meter.band.design
    weights = np.array(
        [own.weights[0, 0] for own in meter.at_design_frequency.band.excitations(table.amplitudes, codes)]
    )
    try:
        powers = mean_power(meter.band.array(0, table.positions, table.lengths), weights)
    except DesignError:  # an element pattern that is known in one cut alone
        powers = np.zeros(len(weights))
    return [
        _beam_report(design, beams[index], found, powers[index], trials.values[index] if trials else {})
        for index, found in enumerate(measure_across_band(meter, table, masks, codes))
    ]


def _beam_report(
    design: Design, beam: Beam, across: AcrossBand, power: float, trials: dict[str, Floats]
) -> BeamReport:
    found, mask = across.first, across.first.mask
    limits = {**mask.limits, "mask_db": 0.0, "edge_loss_db": beam.limits.get("edge_loss_db")}
    # Beside a lobe that no code removes, the soft target holds only for the other sidelobes.
    has_copies = any(copy.is_strong for copy in mask.grating_lobes)
    targets = {
        name: value for name, value in mask.soft_targets.items() if name != "sidelobe_db" or not has_copies
    }
    parts: dict[str, list[str]] = {}  # the lines of a mask are shown as one figure
    for name in across.values:
        parts.setdefault(shown_name(name), []).append(name)
    figures = []
    for shown, names in parts.items():
        worst, likely, at_deg = max(names, key=across.worst), None, None
        if worst in trials:
            built = np.max([trials[name] for name in names], axis=0)
            low, high = np.quantile(built, monte_carlo.LIKELY, method="nearest").tolist()
            likely = (low, high) if math.isfinite(high) else None
        if worst in found.places_deg and math.isfinite(across.worst(worst)):
            case = 0 if worst == "overshoot_db" else found.values[worst][:, 0].argmax()
            at_deg = _pair(found.places_deg[worst][:, case])
        metric, value = mask.metrics[worst], finite(across.worst(worst))
        figure = Figure(
            shown, value, limits.get(shown), targets.get(shown), metric.unit, metric.higher_is_better, likely
        )
        if not beam.book or shown not in {metric.name for metric in BOOK_METRICS}:
            figures += _with_gain(design, beam, replace(figure, at_deg=at_deg))
    is_far = power > 0 and beam.distance is None
    directivity = 10 * math.log10(found.reference.field[0] ** 2 / power) if is_far else None
    figures.append(Figure(metrics.DIRECTIVITY.name, directivity, unit=metrics.DIRECTIVITY.unit))
    main_lobe = beam.main_lobe or (found.main_lobe if isinstance(found.main_lobe, Window) else mask.main_lobe)
    excess_db, hidden = notes.hidden_lobe(found)
    peak_deg = _pair(found.reference.angles_deg[:, 0])
    return BeamReport(
        tuple(figures),
        main_lobe.bounds,
        peak_deg,
        notes.beam_notes(found, lobe_deg(geometry.largest_aperture(design))) + hidden,
        excess_db,
    )


def _pair(angles_deg: Floats) -> tuple[float, float]:
    return round(float(angles_deg[0]), 3) + 0.0, round(float(angles_deg[1]), 3) + 0.0


def _with_gain(design: Design, beam: Beam, loss: Figure) -> list[Figure]:
    """Return a figure as it is shown, followed by the gain in dBi that it stands for, if any."""
    figures = [] if loss.name == metrics.PEAK_LOSS.name else [loss]
    if (full_dbi := full_gain_dbi(design)) is not None and (gain := metrics.GAIN_OF_LOSS.get(loss.name)):
        value = None if loss.value is None else full_dbi - loss.value
        likely = loss.likely and (full_dbi - loss.likely[1], full_dbi - loss.likely[0])
        figures.append(
            Figure(
                gain.name, value, beam.limits.get(gain.name), None, "dBi", True, likely, at_deg=loss.at_deg
            )
        )
    return figures


def _with_proof(design: Design, figure: Figure, proof: Proof | None) -> Figure:
    """A proof is of a loss, even where the figure is the gain that it stands for."""
    assert figure.limit is not None
    if proof is not None and figure.name in _LOSS_OF_GAIN:
        proof = replace(proof, value=round((full_gain_dbi(design) or 0.0) - proof.value, 3))
    why = reason(proof, figure.limit, figure.unit, figure.higher_is_better)
    is_beyond = proof is not None and proof.beats == "weights" and not replace(figure, value=proof.value).met
    bound = proof.value if proof and not proof.given else None
    return replace(figure, bound=bound, advice=(why,), is_beyond_any_weights=is_beyond)


def _with_proofs(band: Band, mask: Mask, report: BeamReport) -> BeamReport:
    figures = list(report.figures)
    for index, figure in enumerate(figures):
        if not figure.met:
            names = [
                name
                for name in mask.limits
                if shown_name(name) == _LOSS_OF_GAIN.get(figure.name, figure.name)
            ]
            ceilings = [name for name in names if name in mask.segments and not mask.segments[name].is_floor]
            figure = _with_proof(band.design, figure, prove(band, mask, (ceilings or names)[0]))
            if figure.name == "sidelobe_db" and (copies := [c for c in mask.grating_lobes if c.is_strong]):
                figure = replace(
                    figure, advice=(*figure.advice, f"The {copies[0].kind} is the likely cause.")
                )
            figures[index] = figure
    return replace(report, figures=tuple(figures))


def book_report(
    design: Design, table: Table, book: Beam, members: Sequence[str], with_proofs: bool = False
) -> BookReport:
    """Judge how any of the table's beams cover a book's region together."""
    coverage = Coverage(design, table, book, np.array([table.codes[name] for name in members]))
    figures = [Figure("count", len(members), book.limits.get("count"))]
    for name in ("coverage_loss_db", "edge_loss_db"):
        loss_db, at_deg = coverage.worst(name)
        figure = Figure(
            name, finite(loss_db), book.limits.get(name), unit="dB", at_deg=_pair(np.array(at_deg))
        )
        figures += _with_gain(design, book, figure)
    worst_deg = next(f.at_deg for f in (*(f for f in figures if f.limit is not None), *figures) if f.at_deg)
    best_db, shares = coverage.on_grid_db("coverage_loss_db").min(axis=0).ravel(), coverage.shares().ravel()
    order = np.argsort(best_db)
    for name, share in (("coverage_p5_loss_db", 0.95), ("coverage_median_loss_db", 0.5)):
        figures.append(
            Figure(name, float(np.interp(share, np.cumsum(shares[order]), best_db[order])), unit="dB")
        )
    for index, figure in enumerate(figures):
        if not figure.met and with_proofs and figure.name != "count":
            name = _LOSS_OF_GAIN.get(figure.name, figure.name)
            figures[index] = _with_proof(design, figure, prove_book(design, book, coverage.cover, name))
    return BookReport(tuple(figures), tuple(members), worst_deg)


def _array_figures(
    design: Design, table: Table, array: Array, trials: monte_carlo.Trials | None
) -> tuple[Figure, ...]:
    least, greatest = float(table.amplitudes.min()), float(table.amplitudes.max())
    figures = [
        Figure(
            "dynamic_range",
            greatest / least if least > 0 else None,
            design.amplitudes.dynamic_range,
            unit=":1",
        )
    ]
    if design.layout.kind == "circular":
        around = float(geometry.gaps_of(design.layout, table.positions).sum())
        figures.append(Figure("circumference", around, design.layout.circumference, unit="λ"))
    if design.feed is not None and not design.feed.is_plane_wave and array.illumination is not None:
        sizes = np.abs(array.illumination)
        figures.append(Figure("edge_taper_db", feed.edge_taper_db(table.positions, sizes), unit="dB"))
        figures.append(Figure("spillover_db", feed.spillover_db(design.feed, table.positions), unit="dB"))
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
