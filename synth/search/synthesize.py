"""From a design to its table."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.verdict import evaluate
from synth.design import Design
from synth.masks.mask import Mask, masks_of
from synth.model import geometry, steering
from synth.search import plain
from synth.search.multistart import Budget, MultiStart, run_all
from synth.search.optimizers import check_search
from synth.search.problem.problem import Problem, SearchResult
from synth.search.problem.targets import Goal
from synth.search.stages import Stages, StageSchedule
from synth.table import Table
from synth.types import Progress


def synthesize(design: Design, progress: Progress | None = None, threads: int | None = None) -> Table:
    """Search for the table. It depends on the design and its seed alone, never on `threads`."""
    check_search(design.search)
    masks = masks_of(design)
    parts = problems(design, masks)
    budget, seed = Budget().scaled(design.search.effort * min(1.0, 2 / len(parts))), abs(design.search.seed)
    schedules = [
        StageSchedule(problem, budget, [seed, index], len(parts)) for index, problem in enumerate(parts)
    ]
    results = run_stages([schedule.search() for schedule in schedules], progress, threads)
    table, is_beaten = plain.no_worse_than_plain(design, masks, joined_table(parts, results))
    if is_beaten and all(mask.shape.peaks_at_aim for mask in masks):
        equal = replace(design.amplitudes, values=(1.0,) * design.layout.elements)
        other = synthesize(replace(design, amplitudes=equal), progress, threads)
        misses = [len(evaluate(design, each, with_proofs=False).misses()) for each in (other, table)]
        table = other if misses[0] <= misses[1] else table
    return _with_zero_phases(design, masks, table)


def problems(design: Design, masks: Sequence[Mask]) -> list[Problem]:
    """Beams that share nothing free are separate problems."""
    whole = Problem(design, [Goal.of(mask) for mask in masks])
    are_joined = design.amplitudes.values is None or whole.dimensions.count > 0
    return [whole] if are_joined else [whole.with_goals([goal]) for goal in whole.goals]


def joined_table(parts: Sequence[Problem], results: Sequence[SearchResult]) -> Table:
    tables = [problem.table(result.solution) for problem, result in zip(parts, results, strict=True)]
    return replace(tables[0], codes={name: row for table in tables for name, row in table.codes.items()})


def run_stages(
    searches: Sequence[Stages], progress: Progress | None, threads: int | None
) -> list[SearchResult]:
    """Run the next multistart of every search together, until each has its result."""
    results: dict[int, SearchResult] = {}
    while len(results) < len(searches):
        multistarts = []
        for index, search in enumerate(searches):
            try:
                multistarts += [] if index in results else [next(search)]
            except StopIteration as end:
                results[index] = end.value
        if multistarts:
            _run(multistarts, progress, threads)
    return [results[index] for index in range(len(searches))]


def _with_zero_phases(design: Design, masks: Sequence[Mask], table: Table) -> Table:
    codes = dict(table.codes)
    for beam in (mask.beam for mask in masks if mask.shape.peaks_at_aim and "phase_error" not in mask.limits):
        terms = steering.terms_toward(design, table, geometry.directions(design, *beam.cover.centre))
        codes[beam.name] = steering.with_zero_phase(design.shifter, terms, codes[beam.name])
    return replace(table, codes=codes)


def _run(multistarts: Sequence[MultiStart], progress: Progress | None, threads: int | None) -> None:
    def report() -> None:
        if progress:
            kernels = sys.modules.get("synth.search.kernels.anneal")
            share = float(np.mean([multistart.share_done for multistart in multistarts]))
            misses = [multistart.best.misses_db.max() for multistart in multistarts if multistart.history]
            note = f", {max(misses):.1f} dB to go" if misses and max(misses) > 0 else ""
            progress(
                multistarts[0].activity + note
                if kernels and kernels.anneal.signatures
                else "Compiling (slow only the first time)",
                share,
            )

    run_all(multistarts, report, threads)
