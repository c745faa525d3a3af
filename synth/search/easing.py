"""Which missed limits give way, and how far. Each function returns new targets for `Problem.with_limits`."""

from dataclasses import replace

from synth.bounds.proofs import prove
from synth.search.problem.problem import Problem, SearchResult
from synth.search.problem.targets import Target

Miss = tuple[int, str]  # a beam and a figure

# All in dB of sidelobe. An eased limit lies so far beyond what was reached, or beyond its bound.
_EASED_DB, _EASED_FAR_DB, _PAST_BOUND_DB, _GIVEN_UP_DB = 0.3, 1.5, 0.15, 60.0
_FAR_DB, _HOPELESS_DB = 1.0, 3.0
_PRIORITY = 6.0  # the weight of a limit that others give way to, over its own
_MOST_PROOFS = 8


def to_bounds(problem: Problem, best: SearchResult) -> dict[Miss, Target]:
    """Move each limit that is proved out of reach to its bound."""
    targets: dict[Miss, Target] = {}
    for beam, name in list(best.written_misses)[:_MOST_PROOFS]:
        goal = problem.goals[beam]
        proof = prove(problem.band, goal.mask, name)
        # Of limits that are out of reach together, one is enough to give way.
        if (
            proof
            and proof.value > goal.mask.limits[name]
            and not any((beam, other) in targets for other in proof.given)
        ):
            targets[beam, name] = goal.limits[name].past(proof.value, _PAST_BOUND_DB)
    return targets


def hopeless(best: SearchResult) -> dict[Miss, Target]:
    """Give up each limit that is missed by far,  if trying for it has cost its beam's peak, gain or shape."""
    spoilt = [
        "overshoot_db" in own.written_misses or own.goal.mask.far_short(own.values) for own in best.beams
    ]
    return {
        miss: _past(best, miss, _GIVEN_UP_DB)
        for miss, excess_db in best.written_misses.items()
        if spoilt[miss[0]] and excess_db > _HOPELESS_DB and miss[1] != "overshoot_db"
    }


def next_trade(best: SearchResult, tried: list[set[Miss]]) -> dict[Miss, Target]:
    """Missed limits drag each other over, so ask of some only what they reached, and put the rest first.

    Those put first are all but the worst, then each beam's, and then each alone. The choice is added to
    `tried`.
    """
    misses = best.written_misses
    order, worst_db = sorted(misses, key=misses.__getitem__), max(misses.values(), default=0.0)
    groups = [{miss for miss in order if misses[miss] < 0.7 * worst_db}] if worst_db > _FAR_DB else []
    near = [miss for miss in order if misses[miss] < _HOPELESS_DB]
    groups += [{miss for miss in order if miss[0] == beam} for beam, _ in near] + [{miss} for miss in near]
    first = next((group for group in groups if 0 < len(group) < len(misses) and group not in tried), None)
    if first is None:
        return {}
    tried.append(first)
    eased = {
        miss: _past(best, miss, _EASED_FAR_DB if db > _FAR_DB else _EASED_DB) for miss, db in misses.items()
    }
    return eased | {(beam, name): put_first(best.beams[beam].goal.limits[name]) for beam, name in first}


def put_first(target: Target) -> Target:
    return replace(target, weight=target.weight * _PRIORITY)


def _past(best: SearchResult, miss: Miss, slack_db: float) -> Target:
    outcome, name = best.beams[miss[0]], miss[1]
    return outcome.goal.limits[name].past(outcome.values[name], slack_db)
