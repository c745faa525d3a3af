"""Local search on real states."""

from dataclasses import replace

import numpy as np

from synth.search.budget import Effort
from synth.search.kernels.anneal import anneal, chain_for
from synth.search.local import relaxation
from synth.search.problem.problem import SearchResult, Solution, better
from synth.search.problem.workspace import Workspace, patterns_of
from synth.search.work import CALL_WORK, judging_work, layout_work

# One of these is drawn for each walk. A softer maximum lets it travel, and a sharper one ends lower.
_LOG2_P = (2, 3, 4)
_LONG_WALK_WORK = 5e7


def sweep_work(space: Workspace, sweeps: float) -> float:
    """Return the work of that many moves for each element of each beam."""
    return min(sweeps * space.problem.elements * space.move_work, space.problem.settings.most_annealing_work)


def annealed(
    space: Workspace,
    solution: Solution,
    effort: Effort,
    work: float,
    heat: float,
) -> Solution:
    """Return the best state that a walk passes. `heat` is the share of uphill moves taken at first."""
    beams, problem = len(solution.indices), space.problem
    amplitude_share = (
        space.problem.settings.amplitude_moves / (1 + beams) if space.choices.least_amplitude else 0.0
    )
    move_work = (space.move_work / beams + 2 * len(space.patterns)) * (1 + amplitude_share * (beams - 1))
    # Scaling a table to a largest amplitude of 1 would change the steps of measured attenuators.
    is_measured = problem.design.shifter.attenuators is not None
    chain = chain_for(
        space.arrays,
        moves=int(work / move_work),
        first_rate=heat,
        last_rate=heat / space.problem.settings.cooling,
        amplitude_share=amplitude_share,
        log2_p=effort.random.choice(_LOG2_P),
        pinned=problem.hardware.group[solution.amplitudes.argmax()] if is_measured else -1,
        random=int(effort.random.integers(1 << 62)),
    )
    indices, amplitudes = np.array([solution.indices]), np.array([solution.amplitudes])
    anneal(space.arrays, space.choices, chain, indices, amplitudes, np.zeros(1), space.scratch, effort.stop)
    effort.spend(work + CALL_WORK)
    return replace(solution, indices=indices[0], amplitudes=amplitudes[0])


def judged(space: Workspace, solution: Solution, effort: Effort) -> SearchResult:
    problem = space.problem
    frequencies, axes = len(problem.band.ratios), len(problem.design.domain.axes)
    rows = space.rows * frequencies // len(problem.first_frequencies)
    effort.spend(judging_work(rows, space.columns, len(problem.goals), frequencies, axes))
    return problem.judge(solution)


def settled(
    space: Workspace, best: SearchResult, effort: Effort, with_geometry: bool = False
) -> SearchResult:
    """Keep the codes, and descend on whatever else is continuous."""
    state = relaxation.from_solution(space, best.solution)
    with_geometry = with_geometry and space.problem.dimensions.count > 0
    if (state.fixed_amplitudes.all() and not with_geometry) or not space.problem.settings.settles:
        return best
    for log2_p in (5, 7) if best.misses_db.max() < 6 else (4,):
        state = relaxation.descend(space, state, effort, log2_p, 100, 3e-4, with_geometry)
    trial = judged(space, Solution(best.solution.indices, state.amplitudes, space.dimensions), effort)
    if with_geometry and not trial.rank < best.rank:
        space.move_to(best.solution.dimensions)
    return better(best, trial)


def on_true_peaks(space: Workspace, best: SearchResult, effort: Effort) -> Workspace:
    """Return a workspace with rows added where the table's lobes really peak: the exchange method."""
    if space.is_large or space.is_exact or not space.problem.settings.refines:
        if space.problem.dimensions.count:
            space.move_to(best.solution.dimensions)
        return space
    refined = Workspace(space.problem, patterns_of(space.problem, best), best.solution.dimensions)
    effort.spend(layout_work(refined.rows, refined.columns, len(refined.patterns)))
    return refined


def polished(
    space: Workspace, solution: Solution, effort: Effort, work: float, bar_db: float = np.inf
) -> SearchResult:
    """Anneal and settle a table. If it then misses by little more than `bar_db`, go on with finer rows."""
    if work > _LONG_WALK_WORK:
        # So long a walk is only worth it where there is something to gain.
        rounded = judged(space, solution, effort)
        if rounded.met and (rounded.shortfalls_db.max() <= 0 or space.problem.design.shifter.code_count > 16):
            return rounded
    heat = float(np.exp(effort.random.uniform(*np.log(space.problem.settings.heat))))
    best = settled(space, judged(space, annealed(space, solution, effort, work, heat), effort), effort)
    if best.misses_db.max() < max(bar_db, 0) + space.problem.settings.near_db and not space.is_exact:
        refined = on_true_peaks(space, best, effort)
        trial = judged(refined, annealed(refined, best.solution, effort, work / 4, 0.005), effort)
        best = settled(refined, better(best, trial), effort, with_geometry=True)
    return best
