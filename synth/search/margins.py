"""Margin against errors: those of built arrays, and those that a calibration leaves."""

import math

import numpy as np

from synth.analysis import monte_carlo
from synth.analysis.monte_carlo import Trials
from synth.search.problem.problem import Problem, SearchResult
from synth.search.problem.targets import Target
from synth.types import Floats

_SEED = (1, 1)  # not the report's
_TRIALS_SHARE = 0.3  # of a report's
# A limit is tightened by its figure's bias and so many standard deviations, but keeps a share of its room.
_DEVIATIONS, _LEAST_ROOM = 2.6, 0.25
# The tightened constraint is scaled to 1 plus this at the user's limit, so that its penalty roughly follows
# the probability of failure.
_RATIO_AT_LIMIT = 0.6


def trials_of(problem: Problem, judged: SearchResult) -> Trials:
    design, masks = problem.design, [goal.mask for goal in problem.goals]
    count = monte_carlo.affordable_trials(design, _TRIALS_SHARE)
    return monte_carlo.run_trials(
        problem.band, masks, problem.table(judged.solution), design.errors, count, _SEED
    )


def merit(trials: Trials) -> float:
    """The yield, and each limit's own share, which still tells tables apart when no array passes."""
    each = [row.mean() for beam in range(len(trials.masks)) for row in trials.passes(beam).values()]
    return trials.share() + float(np.mean(each))


def tightened(problem: Problem, judged: SearchResult, trials: Trials) -> Problem:
    """Return the problem whose limits all have the same margin, in units of their figures' own spreads."""
    goals = []
    for goal, outcome, values in zip(problem.goals, judged.beams, trials.values, strict=True):
        names = (name for name in goal.mask.limits if np.isfinite(values[name]).all())
        goals.append(
            goal.with_limits({n: _tightened(goal.limits[n], outcome.values[n], values[n]) for n in names})
        )
    return problem.with_goals(goals)


def _tightened(target: Target, nominal: float, values: Floats) -> Target:
    """Errors add to the field, so the spread of a level is taken as a field, and not in dB."""
    is_db = target.metric.unit == "dB"
    limit, perfect, own = (
        10 ** (v / 20) if is_db else v for v in (target.value, target.metric.perfect, nominal)
    )
    fields = 10 ** (values / 20) if is_db else values
    spread = float(fields.mean() + _DEVIATIONS * fields.std()) - own
    field = max(limit - spread, perfect + _LEAST_ROOM * (limit - perfect))
    if field >= limit:
        return target
    value = 20 * math.log10(field) if is_db else field
    weight = _RATIO_AT_LIMIT / (target.metric.power(target.value) / target.metric.power(value) - 1 + 1e-9)
    return Target(target.metric, value, min(weight, 4 * target.weight))
