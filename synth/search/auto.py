"""The default search: descend with continuous phases, dive to real states, anneal, and mend weak beams."""

from dataclasses import replace

import numpy as np

from synth.search import refine, relax
from synth.search.effort import Effort
from synth.search.problem import Judged, Solution, Workspace
from synth.search.starts import start_amplitudes, start_phases
from synth.search.tune import P

_FRESH_SHARE = 0.4  # of the attempts that could build on the best table so far
_MOST_DESCENT_WORK = 12e9


def attempt(space: Workspace, effort: Effort, index: int, best: Judged | None) -> Judged:
    """Find one table. Later attempts start more wildly, anneal for longer, and may build on the best."""
    random = effort.random
    work = _annealing_work(space, index)
    bar_db = np.inf if best is None else float(best.misses_db.max())
    if best is None or random.random() < P('fresh',_FRESH_SHARE):
        solution = _dived(space, continuous(space, effort, index), effort)
    else:
        if space.problem.dimensions.count:
            space.move_to(best.solution.dimensions)
        solution = best.solution
        choice = random.random()
        if choice < P('redive',0.6):
            solution = _dived(space, _loosened(space, best, effort, restart=choice < P('restart',0.3)), effort)
    found = refine.polished(space, solution, effort, work, bar_db)
    if found.misses_db.max() < max(bar_db, 0) + P('mendbar',0.5):
        found = _mended(space, found, effort, work)
    return found


def _annealing_work(space: Workspace, index: int) -> float:
    """Coarse shifters gain the most from annealing; with fine ones the dive has done nearly all."""
    sweeps = P('sweeps',300) * min(1 + index / 4, P('grow',8)) * float(np.clip(16 / space.problem.design.shifter.code_count, 0.3, 2))
    return refine.sweep_work(space, sweeps)


def _descended(space: Workspace, state: relax.Relaxed, effort: Effort, with_geometry: bool) -> relax.Relaxed:
    most = int(np.clip(_MOST_DESCENT_WORK / relax.evaluation_work(space), 30, 500))
    state = relax.descend(space, state, effort, 2, most // 3, 3e-3)
    return relax.descend(space, state, effort, 4, most, 1e-3, with_geometry)


def _started(space: Workspace, amplitudes: np.ndarray, effort: Effort, wild: bool) -> np.ndarray:
    return np.array([start_phases(space, beam, amplitudes, effort.random, wild) for beam in space.problem.beams])


def continuous(space: Workspace, effort: Effort, index: int) -> relax.Relaxed:
    """Return a local optimum with continuous phases, from a new start."""
    if space.problem.dimensions.count:
        space.move_to(space.problem.dimensions.random(effort.random))
    amplitudes = start_amplitudes(space, effort.random)
    phases = _started(space, amplitudes, effort, wild=index > 1)
    return _descended(space, relax.unfixed(space, phases, amplitudes, True), effort, with_geometry=True)


def _loosened(space: Workspace, best: Judged, effort: Effort, restart: bool) -> relax.Relaxed:
    """Free the best table's phases and descend again, perhaps with one beam started anew."""
    amplitudes = best.solution.amplitudes
    phases = space.problem.hardware.phases_of(best.solution.picks)
    if restart:
        beam = int(effort.random.integers(len(phases)))
        alone = space.view(slice(beam, beam + 1))
        starts = (relax.unfixed(alone, _started(alone, amplitudes, effort, True), amplitudes, False) for _ in range(3))
        phases[beam] = min((_descended(alone, s, effort, False) for s in starts), key=lambda s: s.misses).phases[0]
    phases += effort.random.normal(0, effort.random.uniform(0, 0.3), phases.shape)
    return _descended(space, relax.unfixed(space, phases, amplitudes, True), effort, with_geometry=True)


def _dived(space: Workspace, state: relax.Relaxed, effort: Effort) -> Solution:
    """Dive a few times from one optimum, each with another common phase, and keep the best."""
    work = relax.evaluation_work(space)
    stages, evaluations = (int(P('stages',10)), int(P('evals',40))) if work < 3e6 else (5, 15)
    dives = []
    for _ in range(int(P('dives',2)) if work < 1e5 else 1):
        turned = relax.turned(space, state, effort, int(P('turns',4)))
        if np.isfinite(space.problem.hardware.reachable_rad()[1]).any():
            turned = relax.descend(space, replace(turned, within_reach=True), effort, 4, 5 * evaluations)
        dives.append(relax.dive(space, turned, effort, stages, evaluations, int(P('dsq',4))))
    return relax.rounded(space, min(dives, key=lambda dive: dive.misses))


def _mended(space: Workspace, found: Judged, effort: Effort, work: float) -> Judged:
    """Keep the amplitudes and the geometry, and search again for each beam that falls short, alone."""
    beams = len(found.reports)
    is_large = space.masks.real.size >= refine._LARGEST_JOINT_REFINEMENT
    if beams == 1 and not is_large:
        return found
    for beam in np.argsort(-found.misses_db, kind="stable"):
        own = found.only(beam)
        for trial in range(int(P('mends',3))):
            if own.met and (not found.met or own.shortfalls_db[0] <= 0.5):
                break
            alone = refine.on_true_peaks(space.view(slice(beam, beam + 1)), own, effort)
            amplitudes = own.solution.amplitudes
            phases = space.problem.hardware.phases_of(own.solution.picks)
            state = relax.unfixed(alone, phases, amplitudes, False)
            if trial == 2:
                state = relax.unfixed(alone, _started(alone, amplitudes, effort, True), amplitudes, False)
                state = _descended(alone, state, effort, False)
            else:
                state = relax.descend(alone, state, effort, 5, 100)
            solution = refine.annealed(alone, _dived(alone, state, effort), effort, work / beams, 0.03, False)
            own = refine.better(own, refine.judged(alone, solution, effort))
        found = found.with_beam(beam, own)
        if own.misses_db[0] > P('giveup',0.5) and beams <= 8:
            break
    return found
