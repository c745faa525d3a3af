"""One attempt at a table: descend with continuous phases, round sequentially, and anneal."""

from dataclasses import replace

import numpy as np

from synth.search.budget import Effort
from synth.search.local import annealing, convex_start, relaxation
from synth.search.local.relaxation import Relaxed
from synth.search.local.starts import start_amplitudes, start_phases
from synth.search.problem.problem import SearchResult, Solution, better
from synth.search.problem.workspace import Workspace
from synth.types import Floats

_CONVEX_ATTEMPTS = (0, 9)  # these start from a convex program, if an earlier table misses a limit
_LONGER_AFTER_MISS = 16  # while a limit is missed, anneal as long as attempt `index + 16` would
_LARGE_WORK = 1e6  # of one evaluation; beyond it, fewer are taken
# The stages of a descent: the p-norm's exponent, as a power of 2, and the least progress worth going on for.
_SOFT_STAGES, _SHARP_STAGE = ((1, 1e-3), (2, 5e-4), (3, 1e-3)), (4, 7e-4)
_MOST_SCATTER_RAD = 0.3


def attempt(space: Workspace, effort: Effort, index: int, best: SearchResult | None) -> SearchResult:
    """Find one table. Later attempts start more variously, anneal for longer, and may build on the best."""
    settings, is_missed = space.problem.settings, bool(best and not best.met)
    work = _annealing_work(space, index + _LONGER_AFTER_MISS * is_missed)
    is_convex = index in _CONVEX_ATTEMPTS and is_missed and settings.uses_convex_start
    if best and is_convex and (state := convex_start.start(space, best, effort)):
        return _from_optimum(space, state, effort, work)
    if best is None or effort.random.random() >= settings.restart_share:
        state = continuous(space, effort, index)
    else:
        space = annealing.on_true_peaks(space, best, effort)
        phases = _perturbed(space, best, effort, effort.random.uniform(0, _MOST_SCATTER_RAD))
        state = _descended(space, phases, best.solution.amplitudes, effort)
    bar_db = np.inf if best is None else float(best.misses_db.max())
    return annealing.polished(space, _rounded(space, state, effort), effort, work, bar_db)


def from_best(space: Workspace, effort: Effort, index: int, best: SearchResult | None) -> SearchResult:
    """Find a table near the best one."""
    assert best is not None
    phases = _perturbed(space, best, effort, min(index / 6, 1) * _MOST_SCATTER_RAD)
    state = _descended(space, phases, best.solution.amplitudes, effort)
    return annealing.polished(space, _rounded(space, state, effort), effort, _annealing_work(space, index))


def continuous(space: Workspace, effort: Effort, index: int) -> Relaxed:
    """Return a local optimum with continuous phases, from a new start."""
    if space.problem.dimensions.count:
        space.move_to(space.problem.dimensions.random(effort.random))
    amplitudes, beams = start_amplitudes(space, effort.random, index > 1), range(len(space.problem.goals))
    phases = [start_phases(space, beam, amplitudes, effort.random, varied=index > 1) for beam in beams]
    return _descended(space, np.array(phases), amplitudes, effort)


def _perturbed(space: Workspace, best: SearchResult, effort: Effort, scatter_rad: float) -> Floats:
    phases = space.problem.hardware.phases_of(best.solution.indices)
    return phases + effort.random.normal(0, scatter_rad, phases.shape)


def _from_optimum(space: Workspace, state: Relaxed, effort: Effort, work: float) -> SearchResult:
    """Fine shifters may hold a convex optimum as it is, and any soft maximum would only blur it."""
    found = annealing.judged(space, relaxation.rounded(space, state), effort)
    if found.met:
        return found
    state = relaxation.descend(space, state, effort, 5, 200, 3e-4)
    return better(found, annealing.polished(space, _rounded(space, state, effort), effort, work))


def _annealing_work(space: Workspace, index: int) -> float:
    """Coarse shifters gain the most from annealing. With fine ones, rounding has done nearly all."""
    coarseness = float(np.clip(16 / space.problem.design.shifter.code_count, 0.3, 2))
    sweeps = space.problem.settings.annealing_sweeps * min(1 + index / 4, 16) * coarseness
    return annealing.sweep_work(space, sweeps)


def _descended(space: Workspace, phases: Floats, amplitudes: Floats, effort: Effort) -> Relaxed:
    """Sharpen the maximum by stages, since a soft one has fewer local optima and wider basins."""
    state = relaxation.unfixed(space, phases, amplitudes, True)
    most = int(np.clip(space.problem.settings.most_descent_work / space.evaluation_work / 4, 60, 500))
    for log2_p, tolerance in _SOFT_STAGES:
        state = relaxation.descend(space, state, effort, log2_p, most // 2, tolerance)
    return relaxation.descend(
        space, state, effort, _SHARP_STAGE[0], most, _SHARP_STAGE[1], with_geometry=True
    )


def _rounded(space: Workspace, state: Relaxed, effort: Effort) -> Solution:
    stages, evaluations = space.problem.settings.rounding_stages, 40
    if space.evaluation_work > _LARGE_WORK:
        stages, evaluations = (stages + 1) // 2, 15
    if not state.within_reach and np.isfinite(space.problem.hardware.reachable_rad[1]).any():
        state = relaxation.descend(space, replace(state, within_reach=True), effort, 4, 5 * evaluations)
    # A softer maximum rides out the large errors of coarse steps, and a sharper one ends nearer the limits.
    is_coarse = space.problem.design.shifter.code_count <= 16
    log2_p = 3 if effort.random.random() < (0.7 if is_coarse else 0.2) else 4
    return relaxation.rounded(
        space, relaxation.round_sequentially(space, state, effort, stages, evaluations, log2_p)
    )
