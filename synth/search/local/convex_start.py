"""A start from the weights that solve the worst pencil's ceilings exactly, where amplitudes are free."""

import numpy as np

from synth.bounds import minimax
from synth.bounds.ceilings import ceilings
from synth.search.budget import Effort
from synth.search.local import relaxation
from synth.search.problem.problem import SearchResult
from synth.search.problem.workspace import Workspace

# No weight may be more than so many times that of an even share, which rules out superdirective ones.
_MOST_SHARE = (2.5, 6.0)
_NOISE_DEVIATIONS, _LEAST_ROOM = 2.0, 0.7
_WORK_PER_ENTRY = 150  # of a first row times the elements squared


def start(space: Workspace, best: SearchResult, effort: Effort) -> relaxation.Relaxed | None:
    """Return the best table with that pencil's weights, and so its amplitudes; or None if there is none."""
    problem, beam = space.problem, int(best.misses_db.argmax())
    goal = problem.goals[beam]
    if problem.fixed_amplitudes is not None or problem.dimensions.count or not problem.hardware.wraps:
        return None
    # Each ceiling leaves room for the field that rounding adds, where that is small beside it.
    noise = _NOISE_DEVIATIONS * np.sqrt(problem.aperture.phase_noise_rad2 / problem.elements)
    limits = {
        name: target.value + 20 * np.log10(max(1 - noise / 10 ** (target.value / 20), _LEAST_ROOM))
        for name, target in goal.limits.items()
        if name in goal.mask.segments
    }
    if not goal.mask.shape.peaks_at_aim or not (
        found := ceilings(problem.design, space.array_of(beam), goal.mask, limits)
    ):
        return None
    sizes = np.eye(problem.elements) * np.abs(found.aim).sum() / effort.random.uniform(*_MOST_SHARE)
    rows = np.vstack([np.repeat(sizes, found.stride, axis=0), found.rows])
    weights = minimax.solve(rows, found.aim, found.stride).weights
    effort.spend(len(rows) / found.stride * problem.elements * (problem.elements + 100) * _WORK_PER_ENTRY)
    amplitudes = np.clip(np.abs(weights) / np.abs(weights).max(), space.choices.least_amplitude, 1)
    phases = problem.hardware.phases_of(best.solution.indices)
    phases[beam] = np.angle(weights)
    return relaxation.unfixed(space, phases, amplitudes[problem.hardware.group], True)
