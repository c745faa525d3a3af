"""The stages of one problem's search. Each is a multistart, and the best table of them all is kept."""

from dataclasses import dataclass, field, replace

import numpy as np

from synth.analysis import monte_carlo
from synth.analysis.across_band import measure_across_band, verdict_meter
from synth.analysis.report import tolerance
from synth.masks.mask import masks_of
from synth.search import easing, margins, plain
from synth.search.budget import Budget
from synth.search.local.attempt import from_best
from synth.search.multistart import MultiStart, Stages
from synth.search.optimizers import find_attempt
from synth.search.problem.problem import Problem, SearchResult, better

_EASING_ROUNDS, _BAND_ROUNDS = 3, 4
_MARGIN_ROUNDS = (2, 6)  # and the most, while the yield is narrowly missed
_SURE, _HOPELESS_YIELD = 0.995, 0.15
_RETRIED_AT_FULL_EFFORT = 4  # more missed beams than this share that work


@dataclass
class StageSchedule:
    """The search of one problem."""

    problem: Problem
    budget: Budget
    seed: list[int]
    shares: int = 1  # the problems whose yields multiply
    _count: int = field(default=0, init=False)

    def search(self, start: SearchResult | None = None) -> Stages:
        best = plain.steered(self.problem) if plain.asks_only_for_gain(self.problem) else None
        if start and not (best and best.met):
            best = yield from self.improved(start)
        if best is None or not best.met:
            best = yield from self.briefly(best if start else None)
        if not best.met:
            best = yield from self._widened((yield from self._retried(best)))
        for _ in range(_BAND_ROUNDS):
            if not best.met:
                best = yield from self._at_length(best)
            best = plain.no_worse_than_plain(problem := self.problem, best)
            if not (ratios := _ratios_that_miss(problem, best)):
                break
            self.problem = Problem(
                problem.design, problem.goals, problem.settings, (*problem.more_ratios, *ratios)
            )
            best = self.problem.judge(best.solution)
        if monte_carlo.has_errors(self.problem.design) and not best.written_misses:
            best = yield from self._with_margin(best)
        return best

    def briefly(self, parent: SearchResult | None = None) -> Stages:
        """Amplitudes that common attenuators reach are tried first."""
        problem, rule = self.problem, self.problem.design.amplitudes
        if rule.values is None and rule.dynamic_range is None:
            problem = problem.with_amplitudes(dynamic_range=10 ** (problem.settings.attenuator_range_db / 20))
        return (yield from self._run(problem, self.budget.brief(), "Searching", parent))

    def improved(self, parent: SearchResult, work: float = 0.0) -> Stages:
        """Return the best of a table and attempts from it: one, or while a limit is missed, so much work."""
        multistart = MultiStart(self.problem, from_best, Budget(work, 0, 0, np.inf), self.seed, parent=parent)
        yield multistart
        return multistart.best

    def _run(self, problem: Problem, budget: Budget, activity: str, parent: SearchResult | None) -> Stages:
        """Search a variant of the problem, and return its best table against the problem's own goals."""
        attempt, seed = find_attempt(problem.design.search), [*self.seed, self._count]
        self._count += 1
        multistart = MultiStart(problem, attempt, budget, seed, activity, parent and problem.rejudged(parent))
        yield multistart
        return self.problem.rejudged(multistart.best)

    def _retried(self, best: SearchResult) -> Stages:
        """On the amplitudes as they are, a beam's codes can improve at no cost to the others."""
        problem, missed = self.problem, np.flatnonzero(best.misses_db > 0).tolist()
        if len(problem.goals) == 1 or problem.dimensions.count or not problem.settings.retry_share:
            return best
        fixed = problem.with_amplitudes(values=tuple(best.solution.amplitudes.tolist()))
        budget = self.budget.brief(
            problem.settings.retry_share * min(_RETRIED_AT_FULL_EFFORT / max(len(missed), 1), 1)
        )
        self._count += 1
        for beam in missed:
            alone = StageSchedule(
                fixed.with_goals([problem.goals[beam]]), budget, [*self.seed, self._count, beam]
            )
            own = yield from alone._run(
                alone.problem, replace(budget, short=0), "Searching each beam", best.only(beam)
            )
            best = best.with_beam(beam, own)
        return best

    def _widened(self, best: SearchResult) -> Stages:
        """A main lobe that is not written may be wider, if that meets a limit."""
        first, beams = self.problem, {beam.name: beam for beam in self.problem.design.beams}
        rows = enumerate(zip(first.goals, best.misses_db, strict=True))
        missed = [
            n
            for n, (goal, miss) in rows
            if miss > 0 and goal.mask.beam.main_lobe is None and "sidelobe_db" in goal.limits
        ]
        for widening in first.settings.widenings if missed else ():
            goals = list(first.goals)
            for n, mask in zip(
                missed,
                masks_of(first.design, [beams[goals[n].mask.beam.name] for n in missed], widening),
                strict=True,
            ):
                goals[n] = replace(goals[n], mask=replace(goals[n].mask, main_lobe=mask.main_lobe))
            wider = first.with_goals(goals)
            found = yield from self._run(wider, self.budget.brief(0.7), "Widening the main lobe", best)
            if found.met or found.rank[0] < best.rank[0] - first.settings.gain_db:
                self.problem, best = wider, wider.rejudged(found)
            if best.met:
                break
        return best

    def _at_length(self, best: SearchResult) -> Stages:
        """Search until it stalls, and then let the limits that stay missed give way."""
        at_bounds = easing.to_bounds(self.problem, best)
        rest = self.budget.brief(2) if at_bounds else self.budget
        best = better(
            best, (yield from self._run(self.problem.with_limits(at_bounds), rest, "Searching", best))
        )
        best = yield from self._retried(best)
        tried: list[set[easing.Miss]] = []
        for _ in range(_EASING_ROUNDS):
            if given_up := easing.hopeless(best):
                self.problem = self.problem.with_limits(given_up)
                best = self.problem.rejudged(best)
            elif not (targets := easing.next_trade(best, tried)):
                break
            problem = self.problem if given_up else self.problem.with_limits(targets)
            budget = replace(self.budget, met=self.budget.short).scaled(0.4).brief()
            found = yield from self._run(problem, budget, "Meeting what can be met", best)
            best = min(best, found, key=lambda own: (len(own.written_misses), own.rank))
        return best

    def _with_margin(self, best: SearchResult) -> Stages:
        """Tighten each limit by the spread that errors give it, and keep the table that passes most."""
        problem, errors = self.problem, self.problem.design.errors
        if all(goal.mask.beam.is_bare for goal in problem.goals):
            return best
        wanted = ((errors and errors.least_yield) or 0.0) ** (1 / self.shares)
        trials = margins.trials_of(problem, best)
        for number in range(_MARGIN_ROUNDS[1]):
            is_enough = trials.share() - 3 * trials.sampling_error > wanted
            is_settled = (
                is_enough or trials.share() < wanted - _HOPELESS_YIELD
            ) and number >= _MARGIN_ROUNDS[0]
            if trials.share() >= max(_SURE, wanted) or is_settled:
                break
            tighter, budget = margins.tightened(problem, best, trials), self.budget.brief(1 + number / 2)
            found = yield from self._run(tighter, budget, "Leaving margin for errors", best)
            own = margins.trials_of(problem, found)
            if not found.written_misses and margins.merit(own) > margins.merit(trials):
                best, trials = found, own
        return best


def _ratios_that_miss(problem: Problem, best: SearchResult) -> list[float]:
    """Return the frequencies at which the verdict misses a limit by more than the search knows of."""
    if problem.design.band is None:
        return []
    table, codes = problem.table(best.solution), problem.hardware.codes_of(best.solution.indices)
    meter, masks = verdict_meter(problem.design, table, codes), [goal.mask for goal in problem.goals]
    judged = measure_across_band(meter, table, masks, codes, aimed_only=True)
    ratios = {
        found.worst_ratio(name)
        for found, own in zip(judged, best.beams, strict=True)
        for name, target in own.goal.limits.items()
        if found.worst(name) > max(target.value, own.values[name]) + tolerance(name) * 0.8
    }
    return sorted(ratios)
