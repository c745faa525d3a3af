"""The default search: descend with continuous phases, dive to real states, anneal, and retry weak beams."""

from dataclasses import replace

import numpy as np

from synth.search.budget import Effort
from synth.search.local import annealing, convex_start, relaxation
from synth.search.local.starts import start_amplitudes, start_phases
from synth.search.problem.problem import SearchResult, Solution, better
from synth.search.problem.workspace import Workspace
from synth.types import Floats

# The attempts that start from a convex program's solution, if an earlier table misses a limit.
_CONVEX_ATTEMPTS = (0, 9)
_LONGER_AFTER_MISS = 16  # attempts on a missed limit anneal as long as those so many later


def attempt(space: Workspace, effort: Effort, index: int, best: SearchResult | None) -> SearchResult:
    """Find one table. Later attempts start more variously, anneal for longer, and may build on the best."""
    settings, draw = space.problem.settings, effort.random.random()
    beginning = "afresh"
    if draw < settings.restart_one_share:
        beginning = "one beam afresh"
    elif draw < settings.restart_one_share + settings.perturb_share:
        beginning = "anneal again" if effort.random.random() < settings.reanneal_share else "perturb"
    work = _annealing_work(space, index + _LONGER_AFTER_MISS * bool(best and not best.met))
    if (
        index in _CONVEX_ATTEMPTS
        and settings.uses_convex_start
        and best
        and not best.met
        and (state := convex_start.start(space, best, effort))
    ):
        return _from_optimum(space, state, effort, work)
    if best is None or beginning == "afresh":
        # A descent costs little beside what follows it, so later attempts pick the best of several.
        is_cheap = not space.problem.dimensions.count and space.evaluation_work < 3e5
        count = (
            int(effort.random.integers(1, 2 + min(index // 2, settings.most_descents - 1))) if is_cheap else 1
        )
        state = min(
            (continuous(space, effort, index) for _ in range(count)), key=lambda found: found.soft_miss
        )
        solution = _rounded_sequentially(space, state, effort)
    else:
        if space.problem.dimensions.count:
            space.move_to(best.solution.dimensions)
        solution = best.solution
        if beginning != "anneal again":
            solution = _rounded_sequentially(
                space, _unfixed_again(space, best, effort, beginning == "one beam afresh"), effort
            )
    bar_db = np.inf if best is None else max(float(best.misses_db.max()), 0.0)
    found = annealing.polished(space, solution, effort, work, bar_db)
    return (
        _with_beams_retried(space, found, effort, work)
        if found.misses_db.max() < bar_db + space.problem.settings.near_db
        else found
    )


def from_best(space: Workspace, effort: Effort, index: int, best: SearchResult | None) -> SearchResult:
    """Find a table near the best one."""
    assert best is not None
    phases = space.problem.hardware.phases_of(best.solution.indices)
    phases += effort.random.normal(0, 0.05 * index, phases.shape)
    state = _descended(
        space, relaxation.unfixed(space, phases, best.solution.amplitudes, True), effort, False
    )
    return annealing.polished(
        space, _rounded_sequentially(space, state, effort), effort, _annealing_work(space, index)
    )


def _from_optimum(space: Workspace, state: relaxation.Relaxed, effort: Effort, work: float) -> SearchResult:
    """Fine shifters may hold a convex optimum as it is, and any soft maximum would only blur it."""
    found = annealing.judged(space, relaxation.rounded(space, state), effort)
    if found.met:
        return found
    state = relaxation.descend(space, state, effort, 5, 200, 3e-4)
    return better(found, annealing.polished(space, _rounded_sequentially(space, state, effort), effort, work))


def _annealing_work(space: Workspace, index: int) -> float:
    """Coarse shifters gain the most from annealing; with fine ones the dive has done nearly all."""
    coarseness = float(np.clip(16 / space.problem.design.shifter.code_count, 0.3, 2))
    return annealing.sweep_work(
        space, space.problem.settings.annealing_sweeps * min(1 + index / 4, 16) * coarseness
    )


def _descended(
    space: Workspace, state: relaxation.Relaxed, effort: Effort, with_geometry: bool
) -> relaxation.Relaxed:
    """Sharpen the maximum by stages: a soft one has fewer local optima, and wider basins."""
    most = int(np.clip(space.problem.settings.most_descent_work / space.evaluation_work / 4, 30, 500))
    for log2_p, tolerance in ((1, 1e-3), (2, 5e-4), (3, 1e-3)) if most == 500 else ((2, 3e-3),):
        state = relaxation.descend(space, state, effort, log2_p, most // 2, tolerance)
    return relaxation.descend(space, state, effort, 4, most, 7e-4, with_geometry)


def _started(space: Workspace, amplitudes: Floats, effort: Effort, varied: bool) -> Floats:
    return np.array(
        [
            start_phases(space, beam, amplitudes, effort.random, varied)
            for beam in range(len(space.problem.goals))
        ]
    )


def continuous(space: Workspace, effort: Effort, index: int) -> relaxation.Relaxed:
    """Return a local optimum with continuous phases, from a new start."""
    if space.problem.dimensions.count:
        space.move_to(space.problem.dimensions.random(effort.random))
    amplitudes = start_amplitudes(space, effort.random, varied=index > 1)
    phases = _started(space, amplitudes, effort, varied=index > 1)
    return _descended(space, relaxation.unfixed(space, phases, amplitudes, True), effort, with_geometry=True)


def _restarted(space: Workspace, amplitudes: Floats, effort: Effort) -> relaxation.Relaxed:
    """Return a local optimum from new phases, on amplitudes and a geometry that are kept."""
    phases = _started(space, amplitudes, effort, varied=True)
    return _descended(
        space, relaxation.unfixed(space, phases, amplitudes, False), effort, with_geometry=False
    )


def _unfixed_again(space: Workspace, best: SearchResult, effort: Effort, restart: bool) -> relaxation.Relaxed:
    """Free the best table's phases and descend again, perhaps with one beam started anew."""
    amplitudes = best.solution.amplitudes
    phases = space.problem.hardware.phases_of(best.solution.indices)
    if restart:
        beam = int(effort.random.integers(len(phases)))
        restarts = (_restarted(space.view(beam), amplitudes, effort) for _ in range(3))
        phases[beam] = min(restarts, key=lambda state: state.soft_miss).phases[0]
    phases += effort.random.normal(0, effort.random.uniform(0, 0.3), phases.shape)
    return _descended(space, relaxation.unfixed(space, phases, amplitudes, True), effort, with_geometry=True)


def _rounded_sequentially(space: Workspace, state: relaxation.Relaxed, effort: Effort) -> Solution:
    settings = space.problem.settings
    stages, evaluations = (
        (settings.rounding_stages, 40)
        if space.evaluation_work < 1e6
        else ((settings.rounding_stages + 1) // 2, 15)
    )
    if settings.common_phase_trials:
        state = relaxation.with_common_phase(space, state, effort, settings.common_phase_trials)
    if not state.within_reach and np.isfinite(space.problem.hardware.reachable_rad[1]).any():
        state = relaxation.descend(space, replace(state, within_reach=True), effort, 4, 5 * evaluations)
    # A softer maximum rides out the large errors of coarse steps; a sharper one ends nearer the limits.
    is_coarse = space.problem.design.shifter.code_count <= 16
    log2_p = 3 if effort.random.random() < (0.7 if is_coarse else 0.2) else 4
    return relaxation.rounded(
        space, relaxation.round_sequentially(space, state, effort, stages, evaluations, log2_p)
    )


def _with_beams_retried(space: Workspace, found: SearchResult, effort: Effort, work: float) -> SearchResult:
    """Keep the amplitudes and the geometry, and search again for each beam that falls short, alone."""
    beams = len(found.outcomes)
    if beams == 1 and not space.is_large:
        return found
    for beam in np.argsort(-found.misses_db, kind="stable").tolist():
        own = found.only(beam)
        for trial in range(1, space.problem.settings.retries + 1):
            if own.met and (not found.met or own.shortfalls_db[0] <= space.problem.settings.near_db):
                break
            alone, amplitudes = (
                annealing.on_true_peaks(space.view(beam), own, effort),
                own.solution.amplitudes,
            )
            if trial == space.problem.settings.retries:
                state = _restarted(alone, amplitudes, effort)
            else:
                phases = space.problem.hardware.phases_of(own.solution.indices)
                state = relaxation.descend(
                    alone, relaxation.unfixed(alone, phases, amplitudes, False), effort, 5, 100
                )
            solution = annealing.annealed(
                alone, _rounded_sequentially(alone, state, effort), effort, work / beams, 0.03, False
            )
            own = better(own, annealing.judged(alone, solution, effort))
        found = found.with_beam(beam, own)
        if max(own.misses_db[0], own.shortfalls_db[0] if found.met else 0) > space.problem.settings.near_db:
            break  # the worst beam stays so on these amplitudes, and the others would be wasted work
    return found
