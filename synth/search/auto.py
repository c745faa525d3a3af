"""The default search: descend with continuous phases, dive to real states, anneal, and retry weak beams."""

from dataclasses import replace

import numpy as np

from synth.search import convex_start, refine, relax, tuning
from synth.search.effort import Effort
from synth.search.problem import Judged, Solution, better
from synth.search.starts import start_amplitudes, start_phases
from synth.search.workspace import Workspace
from synth.types import Floats

# The attempts that start from a convex program's solution, if an earlier table misses a limit.
_CONVEX_ATTEMPTS = (0, 9)
_LONGER_AFTER_MISS = 16  # attempts on a missed limit anneal as long as those so many later


def attempt(space: Workspace, effort: Effort, index: int, best: Judged | None) -> Judged:
    """Find one table. Later attempts start more variously, anneal for longer, and may build on the best."""
    beginning = effort.random.choice(list(tuning.BEGINNINGS), p=list(tuning.BEGINNINGS.values()))
    work = _annealing_work(space, index + _LONGER_AFTER_MISS * bool(best and not best.met))
    if (
        index in _CONVEX_ATTEMPTS
        and best
        and not best.met
        and (state := convex_start.start(space, best, effort))
    ):
        return _from_optimum(space, state, effort, work)
    if best is None or beginning == "afresh":
        # A descent costs little beside what follows it, so later attempts pick the best of several.
        is_cheap = not space.problem.dimensions.count and space.evaluation_work < 3e5
        count = int(effort.random.integers(1, 2 + min(index // 2, 5))) if is_cheap else 1
        state = min(
            (continuous(space, effort, index) for _ in range(count)), key=lambda found: found.soft_miss
        )
        solution = _dived(space, state, effort)
    else:
        if space.problem.dimensions.count:
            space.move_to(best.solution.dimensions)
        solution = best.solution
        if beginning != "anneal again":
            solution = _dived(
                space, _unfixed_again(space, best, effort, beginning == "one beam afresh"), effort
            )
    bar_db = np.inf if best is None else max(float(best.misses_db.max()), 0.0)
    found = refine.polished(space, solution, effort, work, bar_db)
    return (
        _with_beams_retried(space, found, effort, work)
        if found.misses_db.max() < bar_db + tuning.NEAR_DB
        else found
    )


def _from_optimum(space: Workspace, state: relax.Relaxed, effort: Effort, work: float) -> Judged:
    """Fine shifters may hold a convex optimum as it is, and any soft maximum would only blur it."""
    found = refine.judged(space, relax.rounded(space, state), effort)
    if found.met:
        return found
    state = relax.descend(space, state, effort, 5, 200, 3e-4)
    return better(found, refine.polished(space, _dived(space, state, effort), effort, work))


def _annealing_work(space: Workspace, index: int) -> float:
    """Coarse shifters gain the most from annealing; with fine ones the dive has done nearly all."""
    coarseness = float(np.clip(16 / space.problem.design.shifter.code_count, 0.3, 2))
    return refine.sweep_work(space, tuning.ANNEALING_SWEEPS * min(1 + index / 4, 16) * coarseness)


def _descended(space: Workspace, state: relax.Relaxed, effort: Effort, with_geometry: bool) -> relax.Relaxed:
    """Sharpen the maximum by stages: a soft one has fewer local optima, and wider basins."""
    most = int(np.clip(tuning.MOST_DESCENT_WORK / space.evaluation_work / 4, 30, 500))
    for squarings, tolerance in ((1, 1e-3), (2, 5e-4), (3, 1e-3)) if most == 500 else ((2, 3e-3),):
        state = relax.descend(space, state, effort, squarings, most // 2, tolerance)
    return relax.descend(space, state, effort, 4, most, 7e-4, with_geometry)


def _started(space: Workspace, amplitudes: Floats, effort: Effort, varied: bool) -> Floats:
    return np.array(
        [start_phases(space, goal, amplitudes, effort.random, varied) for goal in space.problem.goals]
    )


def continuous(space: Workspace, effort: Effort, index: int) -> relax.Relaxed:
    """Return a local optimum with continuous phases, from a new start."""
    if space.problem.dimensions.count:
        space.move_to(space.problem.dimensions.random(effort.random))
    amplitudes = start_amplitudes(space, effort.random, varied=index > 1)
    phases = _started(space, amplitudes, effort, varied=index > 1)
    return _descended(space, relax.unfixed(space, phases, amplitudes, True), effort, with_geometry=True)


def _restarted(space: Workspace, amplitudes: Floats, effort: Effort) -> relax.Relaxed:
    """Return a local optimum from new phases, on amplitudes and a geometry that are kept."""
    phases = _started(space, amplitudes, effort, varied=True)
    return _descended(space, relax.unfixed(space, phases, amplitudes, False), effort, with_geometry=False)


def _unfixed_again(space: Workspace, best: Judged, effort: Effort, restart: bool) -> relax.Relaxed:
    """Free the best table's phases and descend again, perhaps with one beam started anew."""
    amplitudes = best.solution.amplitudes
    phases = space.problem.hardware.phases_of(best.solution.indices)
    if restart:
        beam = int(effort.random.integers(len(phases)))
        restarts = (_restarted(space.view(beam), amplitudes, effort) for _ in range(3))
        phases[beam] = min(restarts, key=lambda state: state.soft_miss).phases[0]
    phases += effort.random.normal(0, effort.random.uniform(0, 0.3), phases.shape)
    return _descended(space, relax.unfixed(space, phases, amplitudes, True), effort, with_geometry=True)


def _dived(space: Workspace, state: relax.Relaxed, effort: Effort) -> Solution:
    stages, evaluations = (10, 40) if space.evaluation_work < 1e6 else (5, 15)
    state = relax.with_common_phase(space, state, effort, 4)
    if not state.within_reach and np.isfinite(space.problem.hardware.reachable_rad[1]).any():
        state = relax.descend(space, replace(state, within_reach=True), effort, 4, 5 * evaluations)
    # A softer maximum rides out the large errors of coarse steps; a sharper one ends nearer the limits.
    is_coarse = space.problem.design.shifter.code_count <= 16
    squarings = 3 if effort.random.random() < (0.7 if is_coarse else 0.2) else 4
    return relax.rounded(space, relax.dive(space, state, effort, stages, evaluations, squarings))


def _with_beams_retried(space: Workspace, found: Judged, effort: Effort, work: float) -> Judged:
    """Keep the amplitudes and the geometry, and search again for each beam that falls short, alone."""
    beams = len(found.outcomes)
    if beams == 1 and not space.is_large:
        return found
    for beam in np.argsort(-found.misses_db, kind="stable").tolist():
        own = found.only(beam)
        for trial in range(1, tuning.RETRIES + 1):
            if own.met and (not found.met or own.shortfalls_db[0] <= tuning.NEAR_DB):
                break
            alone, amplitudes = refine.on_true_peaks(space.view(beam), own, effort), own.solution.amplitudes
            if trial == tuning.RETRIES:
                state = _restarted(alone, amplitudes, effort)
            else:
                phases = space.problem.hardware.phases_of(own.solution.indices)
                state = relax.descend(alone, relax.unfixed(alone, phases, amplitudes, False), effort, 5, 100)
            solution = refine.annealed(alone, _dived(alone, state, effort), effort, work / beams, 0.03, False)
            own = better(own, refine.judged(alone, solution, effort))
        found = found.with_beam(beam, own)
        if max(own.misses_db[0], own.shortfalls_db[0] if found.met else 0) > tuning.NEAR_DB:
            break  # the worst beam stays so on these amplitudes, and the others would be wasted work
    return found
