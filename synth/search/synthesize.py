"""From a design to its table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.across_band import allowing_plain_steering
from synth.design import Beam, Design, Kept
from synth.masks.mask import masks_of
from synth.masks.shapes.codebook import is_book, member_names
from synth.model import steering
from synth.model.array import Array
from synth.search.budget import Budget
from synth.search.multistart import Runner
from synth.search.optimizers import check_search
from synth.search.problem.problem import Problem, SearchResult
from synth.search.problem.targets import Goal
from synth.search.settings import SETTINGS, Settings
from synth.search.stages import StageSchedule
from synth.table import Table
from synth.types import Ints, Progress


def synthesize(
    design: Design,
    progress: Progress | None = None,
    threads: int | None = None,
    settings: Settings = SETTINGS,
) -> Table:
    """Search for the table. It depends on the design and its seed alone, never on `threads`."""
    check_search(design.search)
    design, runner = design.as_written, Runner(progress, threads)
    kept, books = design.search.kept, list(filter(is_book, design.beams))
    beams = [beam for beam in design.beams if not is_book(beam)]
    if kept is not None:
        beams = [beam for beam in beams if beam.name not in kept.table.codes or beam.name in kept.redo]
        design, table = on_table(design, kept.table), kept.table
    elif not beams or design.amplitudes.values is None:
        beams += [_stand_in(design, book) for book in books]
    if beams:
        found = _search(replace(design, beams=tuple(beams)), kept, settings, runner)
        table = found if kept is None else replace(kept.table, codes=kept.table.codes | found.codes)
    codes: dict[str, Ints] = {}
    for beam in design.beams:
        if is_book(beam):
            from synth.search.codebook import search_book

            old = member_names(
                beam.name, [name for name in table.codes if name not in {b.name for b in design.beams}]
            )
            codes |= search_book(on_table(design, table), table, beam, old, settings, runner)
        else:
            codes[beam.name] = table.codes[beam.name]
    return replace(table, codes=codes)


def on_table(design: Design, table: Table) -> Design:
    """Fix the design at the table's amplitudes and dimensions, so that beams share nothing free."""
    return replace(
        design,
        layout=replace(design.layout, gaps=(), points=table.positions, circumference=None),
        element=design.element
        if table.lengths is None
        else replace(design.element, lengths=tuple(table.lengths)),
        amplitudes=replace(design.amplitudes, values=tuple(table.amplitudes.tolist())),
    )


def _stand_in(design: Design, book: Beam) -> Beam:
    """One pencil speaks for a book's members while the amplitudes are chosen."""
    limits = {name: limit for name, limit in book.limits.items() if name in ("sidelobe_db", "swr")}
    return Beam(
        book.name,
        "pencil",
        design.domain.point(*book.cover.centre),
        limits=limits or {"sidelobe_db": 0.0, "eirp_loss_db": 200.0},
        distance=book.distance,
    )


def _search(design: Design, kept: Kept | None, settings: Settings, runner: Runner) -> Table:
    parts = problems(design, settings)
    budget = Budget.of(settings, design.domain).scaled(design.search.effort * min(1.0, 2 / len(parts)))
    searches = []
    for index, problem in enumerate(parts):
        old = None if kept is None else kept.table.codes.get(problem.goals[0].mask.beam.name)
        start = None if kept is None or old is None else problem.judge_codes(old[None], kept.table.amplitudes)
        searches.append(
            StageSchedule(problem, budget, [abs(design.search.seed), index], len(parts)).search(start)
        )
    table = joined_table(parts, runner.results(searches))
    # A common phase is free on even steps, so each pencil's is set to 0 at its aim.
    array, codes = Array(design, table.positions, table.lengths), dict(table.codes)
    for mask in (goal.mask for problem in parts for goal in problem.goals):
        if mask.shape.peaks_at_aim and "phase_error" not in mask.limits:
            toward = mask.domain.directions(*mask.beam.cover.centre)
            terms = steering.terms_toward(array.at(mask.beam.distance), table.amplitudes, toward)
            codes[mask.beam.name] = steering.with_zero_phase(design.shifter, terms, codes[mask.beam.name])
    return replace(table, codes=codes)


def problems(design: Design, settings: Settings = SETTINGS) -> list[Problem]:
    """Beams that share nothing free are separate problems."""
    whole, masks = Problem(design, [], settings), masks_of(design)
    if whole.meter is not None:
        amplitudes = np.ones(whole.elements) if whole.fixed_amplitudes is None else whole.fixed_amplitudes
        masks = allowing_plain_steering(whole.meter, masks, [amplitudes])
    goals = [Goal.of(mask) for mask in masks]
    are_joined = whole.fixed_amplitudes is None or whole.meter is None
    return [whole.with_goals(goals)] if are_joined else [whole.with_goals([goal]) for goal in goals]


def joined_table(parts: Sequence[Problem], results: Sequence[SearchResult]) -> Table:
    tables = [problem.table(result.solution) for problem, result in zip(parts, results, strict=True)]
    return replace(tables[0], codes={name: row for table in tables for name, row in table.codes.items()})
