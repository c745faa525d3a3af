"""One beam on a table's amplitudes, searched in a moment: for live nulls and live shapes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from synth.design import Amplitudes, Beam, Design, Layout, Null, Search
from synth.errors import DesignError
from synth.masks.aperture import Aperture
from synth.masks.mask import with_holes
from synth.masks.shapes import SHAPES
from synth.search.budget import Budget
from synth.search.easing import put_first
from synth.search.multistart import Runner, Stages
from synth.search.problem.problem import Problem, SearchResult
from synth.search.problem.targets import Target
from synth.search.stages import StageSchedule
from synth.search.synthesize import on_table, problems, synthesize
from synth.space.regions import Window
from synth.table import Table
from synth.types import Ints, Progress

_EFFORT = 0.15  # of a search for a table
_KEPT_FIGURES = ("loss_db", "sidelobe_db", "ripple_db")


def with_nulls(design: Design, beam: Beam, nulls: Sequence[Null]) -> tuple[Beam, tuple[int, ...]]:
    """Return the beam with these nulls too, and the indices of those that it can't have.

    A null can't lie on a pencil's aim, nor take all of a cover.
    """
    aperture = Aperture(design)
    skipped: list[int] = []
    for index, null in enumerate(nulls):
        trial = replace(beam, nulls=(*beam.nulls, null))
        try:
            with_holes(aperture, trial, trial.cover)
            is_lost = SHAPES[beam.shape].peaks_at_aim and design.domain.overlap(null.region, beam.cover)
        except DesignError:
            is_lost = True
        beam, skipped = (beam, [*skipped, index]) if is_lost else (trial, skipped)
    return beam, tuple(skipped)


def adapt(
    design: Design, table: Table, beam: Beam, codes: ArrayLike | None = None, progress: Progress | None = None
) -> Ints:
    """Return codes for the beam, near the given ones if there are any. Its nulls come first."""
    search = Search(seed=design.search.seed)
    (problem,) = problems(
        replace(on_table(design, table), beams=(beam,), books=(), search=search, errors=None)
    )
    parent = None if codes is None else problem.judge_codes(np.array([codes]), table.amplitudes)
    (found,) = Runner(progress).results([_stages(problem, parent)])
    return np.asarray(problem.hardware.codes_of(found.solution.indices)[0])


def _stages(problem: Problem, parent: SearchResult | None) -> Stages:
    budget, seed = (
        Budget.of(problem.settings, problem.design.domain).scaled(_EFFORT),
        [abs(problem.design.search.seed)],
    )
    if parent is None:
        return (yield from StageSchedule(problem, replace(budget, patience=budget.short), seed).search())
    if not parent.beams[0].written_misses:
        return parent
    # What the beam had is now its soft target, so that it changes no more than the nulls need.
    goal, values = problem.goals[0], parent.beams[0].values
    kept = {
        name: Target.at(own.metric, values[name])
        for name, own in goal.soft_targets.items()
        if name in _KEPT_FIGURES and np.isfinite(values[name])
    }
    goal = replace(
        goal,
        soft_targets=kept,
        limits={name: own for name, own in goal.limits.items() if name in (*goal.mask.limits, *kept)},
    )
    problem = problem.with_goals([goal])
    best = yield from StageSchedule(problem, budget, seed).improved(problem.rejudged(parent), budget.short)
    if not any(name.startswith("null") for name in best.beams[0].written_misses):
        return best
    first = {name: put_first(own) for name, own in goal.limits.items() if name.startswith("null")}
    problem = problem.with_goals([goal.with_limits(first)])
    return (yield from StageSchedule(problem, budget, seed).improved(problem.rejudged(best), budget.short))


def prepare() -> None:
    """Compile the kernels, or load them, so that the first request need not wait."""
    beam = Beam("", "pencil", Window((10.0, 10.0)))
    synthesize(
        Design(Layout("linear", 4, (0.5,) * 3), (beam,), amplitudes=Amplitudes(), search=Search(effort=1e-3)),
        threads=1,
    )
