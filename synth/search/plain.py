"""Plain steering: the answer where only gain is worth having, and the least that a search must reach."""

import itertools

import numpy as np

from synth.analysis.across_band import plain_codes
from synth.analysis.report import TOLERANCE
from synth.search.problem.problem import BeamResult, Problem, SearchResult
from synth.types import Floats

_MOST_EXTRA_LOSS_DB = 0.2  # what soft targets may cost a pencil on fixed amplitudes
_GAIN_LIMITS = {"overshoot_db", "loss_db", "eirp_loss_db", "peak_loss_db"}


def steered(problem: Problem, amplitudes: Floats | None = None) -> SearchResult | None:
    """Return plain steering of every beam, on those amplitudes or else equal ones, if any is a pencil."""
    masks = [goal.mask for goal in problem.goals]
    if problem.meter is None or not any(mask.shape.peaks_at_aim for mask in masks):
        return None
    if amplitudes is None:
        amplitudes = (
            np.ones(problem.elements) if problem.fixed_amplitudes is None else problem.fixed_amplitudes
        )
    best, *others = (
        problem.judge_codes(codes, amplitudes) for codes in plain_codes(problem.meter, masks, amplitudes)
    )
    for other, beam in itertools.product(others, range(len(masks))):
        if other.beams[beam].values["eirp_loss_db"] < best.beams[beam].values["eirp_loss_db"] - TOLERANCE:
            best = best.with_beam(beam, other.only(beam))
    return best


def asks_only_for_gain(problem: Problem) -> bool:
    return all(goal.mask.plan.gain_only and goal.mask.limits.keys() <= _GAIN_LIMITS for goal in problem.goals)


def no_worse_than_plain(problem: Problem, best: SearchResult) -> SearchResult:
    """Give plain codes to each pencil that they serve better: on equal amplitudes, or on the table's."""
    is_tapered_to_limits = problem.fixed_amplitudes is None and not any(
        g.mask.beam.is_bare for g in problem.goals
    )
    if is_tapered_to_limits and not best.written_misses:
        return best
    equal = steered(problem) if problem.fixed_amplitudes is None else None
    if equal and all(goal.mask.shape.peaks_at_aim for goal in problem.goals) and equal.met:
        wins = [_is_better(problem, *pair) for pair in zip(equal.beams, best.beams, strict=True)]
        best = equal if np.mean(wins) >= 0.5 else best
    if plain := steered(problem, best.solution.amplitudes):
        for beam, pair in enumerate(zip(plain.beams, best.beams, strict=True)):
            best = best.with_beam(beam, plain.only(beam)) if _is_better(problem, *pair) else best
    return best


def _is_better(problem: Problem, plain: BeamResult, found: BeamResult) -> bool:
    if not plain.goal.mask.shape.peaks_at_aim or plain.written_misses:
        return False
    gain_db = found.values["eirp_loss_db"] - plain.values["eirp_loss_db"]
    if found.written_misses or (problem.fixed_amplitudes is not None and gain_db > _MOST_EXTRA_LOSS_DB):
        return True
    has_lower_sidelobes = plain.values.get("sidelobe_db", 0) <= found.values.get("sidelobe_db", 0) + TOLERANCE
    return gain_db > TOLERANCE and has_lower_sidelobes and plain.goal.mask.beam.is_bare
