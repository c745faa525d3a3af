"""The stages of one problem's search. Each is a multistart, and the best table of them all is kept."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from synth.analysis import monte_carlo
from synth.analysis.across_band import measure_across_band, verdict_meter
from synth.analysis.report import tolerance
from synth.bounds.proofs import prove
from synth.masks.mask import masks_of
from synth.search import margins, plain
from synth.search.budget import Budget
from synth.search.local.attempt import from_best
from synth.search.multistart import MultiStart, Stages
from synth.search.optimizers import find_attempt
from synth.search.problem.problem import BeamResult, Problem, SearchResult, better
from synth.search.problem.targets import Target

_Miss = tuple[int, str]  # a beam and a figure

_EASING_ROUNDS, _BAND_ROUNDS = 3, 4
_FAR_DB, _GIVEN_UP_DB = 3.0, 60.0
_HOPELESS_DB = 1.0
# An eased limit lies so far beyond what was reached, in dB of sidelobe; and one at a bound, beyond that.
_EASED_DB, _EASED_HOPELESS_DB, _PAST_BOUND_DB = 0.3, 1.5, 0.15
_PRIORITY = 6.0  # the weight of a limit that others give way to, over its own
_MOST_PROOFS = _MOST_BEAMS_ALONE = 8
_MARGIN_ROUNDS = (2, 6)  # and the most, while the yield is narrowly missed
_SURE, _HOPELESS_YIELD = 0.995, 0.15


@dataclass
class StageSchedule:
    """The search of one problem."""

    problem: Problem
    budget: Budget
    seed: list[int]
    shares: int  # the problems whose yields multiply
    parent: SearchResult | None = None
    _count: int = field(default=0, init=False)

    def search(self) -> Stages:
        if plain.asks_only_for_gain(self.problem) and (found := plain.steered(self.problem)) and found.met:
            return found
        best = self.parent and (yield from self.improved(self.parent))
        if best is None or not best.met:
            best = yield from self.briefly(best)
        if not best.met:
            best = yield from self._widened(best)
        for _ in range(_BAND_ROUNDS):
            if not best.met:
                best = yield from self._at_length(best)
            best = plain.no_worse_than_plain(self.problem, best)
            if not (ratios := _ratios_that_miss(self.problem, best)):
                break
            problem = self.problem
            self.problem = Problem(
                problem.design, problem.goals, problem.settings, (*problem.more_ratios, *ratios)
            )
            best = self.problem.judge(best.solution)
        if monte_carlo.has_errors(self.problem.design) and not written_misses(best):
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

    def _at_length(self, best: SearchResult) -> Stages:
        """Search until it stalls, and then let the limits that stay missed give way."""
        at_bounds = _eased_to_bounds(self.problem, best)
        rest = self.budget if at_bounds is None else self.budget.brief(2)
        best = better(best, (yield from self._run(at_bounds or self.problem, rest, "Searching", best)))
        best = yield from self._without_hopeless(best)
        best = yield from self._each_alone(best)
        return (yield from self.eased(best))

    def _without_hopeless(self, best: SearchResult) -> Stages:
        """Give up on a limit that is missed by far, if trying for it has spoilt the beam."""
        spoilt = [beam for beam, outcome in enumerate(best.outcomes) if _is_spoilt(outcome)]
        aims = {
            (beam, name): self.problem.goals[beam]
            .limits[name]
            .past(best.outcomes[beam].values[name], _GIVEN_UP_DB)
            for (beam, name), excess_db in written_misses(best).items()
            if beam in spoilt and excess_db > _FAR_DB and name != "overshoot_db"
        }
        if not aims:
            return best
        self.problem = _with_aims(self.problem, aims)
        return (yield from self._run(self.problem, self.budget.brief(), "Meeting what can be met", best))

    def _run(self, problem: Problem, budget: Budget, activity: str, parent: SearchResult | None) -> Stages:
        """Search a variant of the problem, and return its best table against the problem's own goals."""
        attempt, seed = find_attempt(problem.design.search), [*self.seed, self._count]
        self._count += 1
        multistart = MultiStart(problem, attempt, budget, seed, activity, parent and problem.rejudged(parent))
        yield multistart
        return self.problem.rejudged(multistart.best)

    def _widened(self, best: SearchResult) -> Stages:
        """A main lobe that is not written may be wider, if that meets a limit."""
        first = self.problem
        missed = [
            goal.mask.beam.main_lobe is None and miss > 0 and "sidelobe_db" in goal.limits
            for goal, miss in zip(first.goals, best.misses_db, strict=True)
        ]
        for widening in first.settings.widenings if any(missed) else ():
            beams = {beam.name: beam for beam in first.design.beams}
            masks = masks_of(first.design, [beams[goal.mask.beam.name] for goal in first.goals], widening)
            wider = first.with_goals(
                [
                    replace(goal, mask=replace(goal.mask, main_lobe=mask.main_lobe))
                    if is_missed and mask.has_sidelobes
                    else goal
                    for goal, mask, is_missed in zip(first.goals, masks, missed, strict=True)
                ]
            )
            found = yield from self._run(wider, self.budget.brief(0.7), "Widening the main lobe", best)
            if found.met or found.rank[0] < best.rank[0] - first.settings.gain_db:
                self.problem, best = wider, wider.rejudged(found)
            if best.met:
                break
        return best

    def _each_alone(self, best: SearchResult) -> Stages:
        """On the amplitudes as they are, a beam's codes can improve at no cost to the others."""
        problem, amplitudes = self.problem, best.solution.amplitudes
        if len(problem.goals) == 1 or problem.dimensions.count or not problem.settings.each_alone:
            return best
        fixed = problem.with_amplitudes(values=tuple(amplitudes.tolist()))
        missed = [beam for beam in np.argsort(best.misses_db).tolist() if best.misses_db[beam] > 0]
        for beam in missed[:_MOST_BEAMS_ALONE]:
            alone = StageSchedule(
                fixed.with_goals([problem.goals[beam]]), self.budget, [*self.seed, self._count, beam], 1
            )
            own = yield from alone._run(
                alone.problem, self.budget.brief(0.2), "Meeting what can be met", best.only(beam)
            )
            best = best.with_beam(beam, own)
        return best

    def eased(self, best: SearchResult) -> Stages:
        """Missed limits drag each other over. Ask of some only what they reached, and try for the rest."""
        tried: list[set[_Miss]] = []
        for _ in range(_EASING_ROUNDS):
            misses = written_misses(best)
            kept = next((group for group in _groups_to_keep(misses) if group not in tried), None)
            if kept is None:
                break
            tried.append(kept)
            aims = {}
            for (beam, name), excess_db in misses.items():
                aim, value = self.problem.goals[beam].limits[name], best.outcomes[beam].values[name]
                slack_db = _EASED_HOPELESS_DB if excess_db > _HOPELESS_DB else _EASED_DB
                is_kept = (beam, name) in kept
                aims[beam, name] = (
                    replace(aim, weight=aim.weight * _PRIORITY) if is_kept else aim.past(value, slack_db)
                )
            budget = replace(self.budget, met=self.budget.short).scaled(0.4).brief()
            found = yield from self._run(
                _with_aims(self.problem, aims), budget, "Meeting what can be met", best
            )
            if (len(written_misses(found)), found.rank) < (len(misses), best.rank):
                best = found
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
            is_hopeless = trials.share() < wanted - _HOPELESS_YIELD
            if trials.share() >= max(_SURE, wanted) or (
                (is_enough or is_hopeless) and number >= _MARGIN_ROUNDS[0]
            ):
                break
            budget = self.budget.brief(1 + number / 2)
            found = yield from self._run(
                margins.tightened(problem, best, trials), budget, "Leaving margin for errors", best
            )
            own = margins.trials_of(problem, found)
            if not written_misses(found) and margins.merit(own) > margins.merit(trials):
                best, trials = found, own
        return best


def written_misses(judged: SearchResult) -> dict[_Miss, float]:
    return {
        (beam, name): db
        for beam, own in enumerate(judged.outcomes)
        for name, db in own.written_misses.items()
    }


def _is_spoilt(outcome: BeamResult) -> bool:
    """Whether the beam has lost its peak, its gain or its shape."""
    return "overshoot_db" in outcome.written_misses or bool(outcome.goal.mask.far_short(outcome.values))


def _ratios_that_miss(problem: Problem, best: SearchResult) -> list[float]:
    """Return the frequencies at which the verdict misses a limit that the search's own frequencies meet."""
    if problem.design.band is None:
        return []
    table, codes = problem.table(best.solution), problem.hardware.codes_of(best.solution.indices)
    meter, masks = verdict_meter(problem.design, table, codes), [goal.mask for goal in problem.goals]
    return sorted(
        {
            found.worst_ratio(name)
            for found, own in zip(
                measure_across_band(meter, table, masks, codes, aimed_only=True), best.outcomes, strict=True
            )
            for name, target in own.goal.limits.items()
            if found.worst(name) > max(target.value, own.values[name]) + tolerance(name)
        }
    )


def _groups_to_keep(misses: Mapping[_Miss, float]) -> list[set[_Miss]]:
    """Return the sets of misses to try for: all but the hopeless, then each beam's, then each alone."""
    order, worst_db = sorted(misses, key=misses.__getitem__), max(misses.values(), default=0.0)
    groups = [{miss for miss in order if misses[miss] < 0.7 * worst_db}] if worst_db > _HOPELESS_DB else []
    near = [miss for miss in order if misses[miss] < 3 * _HOPELESS_DB]
    groups += [{miss for miss in order if miss[0] == beam} for beam, _ in near]
    groups += [{miss} for miss in near]
    return [group for group in groups if 0 < len(group) < len(misses)]


def _with_aims(problem: Problem, aims: Mapping[_Miss, Target]) -> Problem:
    own = (
        {name: aim for (owner, name), aim in aims.items() if owner == beam}
        for beam in range(len(problem.goals))
    )
    return problem.with_goals([goal.with_limits(part) for goal, part in zip(problem.goals, own, strict=True)])


def _eased_to_bounds(problem: Problem, best: SearchResult) -> Problem | None:
    """Return the problem with each limit that is out of reach moved to its bound, or None if none is."""
    aims: dict[_Miss, Target] = {}
    for beam, name in list(written_misses(best))[:_MOST_PROOFS]:
        goal = problem.goals[beam]
        proof = prove(problem.band, goal.mask, name)
        # Of limits that are out of reach together, one is enough to give way.
        if (
            proof
            and proof.value > goal.mask.limits[name]
            and not any((beam, other) in aims for other in proof.given)
        ):
            aims[beam, name] = goal.limits[name].past(proof.value, _PAST_BOUND_DB)
    return _with_aims(problem, aims) if aims else None
