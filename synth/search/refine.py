"""Local search on real states."""

from dataclasses import replace

import numpy as np

from synth.search import relax
from synth.search.anneal import anneal, start_walk
from synth.search.effort import Effort
from synth.search.problem import Judged, Solution, Workspace

NEAR_DB = 0.5  # a table that trails the best by more is not worth finer work
_HEAT = (0.01, 0.1)
_COOLING = 10


def sweep_work(space: Workspace, sweeps: float) -> float:
    """Return the work of that many moves for each element of each beam, up to about a second's worth."""
    return min(sweeps * space.problem.elements * (0.6 * space.rows + 220 * len(space.beam_masks)), 1e9)


def annealed(
    space: Workspace,
    solution: Solution,
    effort: Effort,
    work: float,
    heat: float,
    free_amplitudes: bool = True,
) -> Solution:
    """Return the best state that a walk passes. `heat` is the share of uphill moves taken at first."""
    beams = len(solution.picks)
    amplitude_share = 0.8 / (1 + beams) if free_amplitudes and space.choices.least_amplitude else 0.0
    move_work = (0.6 * space.rows / beams + 220 + 2 * beams) * (1 + amplitude_share * (beams - 1))
    walk = start_walk(space.masks, solution.picks, solution.amplitudes, int(effort.random.integers(1 << 62)))
    moves, squarings = int(work / move_work), int(effort.random.choice([3, 4, 4]))
    anneal(
        space.masks,
        space.choices,
        walk,
        moves,
        (heat, heat / _COOLING),
        amplitude_share,
        squarings,
        space.scratch,
        effort.stop,
    )
    effort.spend(work + 40e3)
    return replace(solution, picks=walk.picks[1], amplitudes=walk.amplitudes[1])


def judged(space: Workspace, solution: Solution, effort: Effort) -> Judged:
    sky_factor = 60 if space.problem.design.cut is None else 6
    effort.spend(1.2e6 * len(solution.picks) + sky_factor * space.rows * space.problem.elements)
    return space.problem.judge(solution, space.array)


def better(first: Judged, second: Judged) -> Judged:
    return second if second.rank < first.rank else first


def trimmed(space: Workspace, best: Judged, effort: Effort, with_geometry: bool = False) -> Judged:
    """Keep the codes, and settle whatever else is continuous."""
    state = relax.from_solution(space, best.solution)
    with_geometry = with_geometry and space.problem.dimensions.count > 0
    if state.fixed_amplitudes.all() and not with_geometry:
        return best
    for squarings in (5, 7) if best.misses_db.max() < 6 else (4,):
        state = relax.descend(space, state, effort, squarings, 100, 3e-4, with_geometry)
    trial = judged(space, Solution(best.solution.picks, state.amplitudes, space.dimensions), effort)
    if with_geometry and not trial.rank < best.rank:
        space.move_to(best.solution.dimensions)
    return better(best, trial)


def on_true_peaks(space: Workspace, best: Judged, effort: Effort) -> Workspace:
    """Return a workspace with rows added where the table's lobes really peak."""
    refined = Workspace(space.problem, space.problem.masks(best), best.solution.dimensions)
    effort.spend(1e6 * len(best.reports) + 15 * refined.rows * space.problem.elements)
    return refined


def polished(
    space: Workspace, solution: Solution, effort: Effort, work: float, bar_db: float = np.inf
) -> Judged:
    """Anneal and settle a table. If it then misses by little more than `bar_db`, go on with finer rows."""
    heat = float(np.exp(effort.random.uniform(*np.log(_HEAT))))
    best = trimmed(space, judged(space, annealed(space, solution, effort, work, heat), effort), effort)
    if best.misses_db.max() < max(bar_db, 0) + NEAR_DB and not space.is_large:
        refined = on_true_peaks(space, best, effort)
        trial = judged(refined, annealed(refined, best.solution, effort, work / 4, 0.005), effort)
        best = trimmed(refined, better(best, trial), effort, with_geometry=True)
    return best
