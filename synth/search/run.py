"""From a design to its table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.report import BeamReport
from synth.design import Beam, Design
from synth.search import smooth
from synth.search.anneal import anneal
from synth.search.campaign import Attempt, Budget, Campaign, run_all
from synth.search.choices import hardware
from synth.search.dimensions import Dimensions
from synth.search.optimizers import find_attempt
from synth.search.problem import Judged, Problem
from synth.search.scales import excess_db
from synth.table import Table
from synth.types import Progress

_BUDGET = Budget(missed=30e9, short=1.2e9, met=0.1e9)
_ATTENUATOR_RANGE = 10 ** (30 / 20)
_HOPELESS_DB = 1.0
_EASING_ROUNDS = 3


def synthesize(design: Design, progress: Progress | None = None, threads: int | None = None) -> Table:
    """Search for the table. It depends on the design and its seed alone, never on `threads`."""
    attempt = find_attempt(design.search)
    budget = _BUDGET.scaled(design.search.effort)
    if design.amplitudes.values is None and design.amplitudes.dynamic_range is None:
        # Amplitudes that common attenuators reach are tried first, briefly.
        modest = replace(design, amplitudes=replace(design.amplitudes, dynamic_range=_ATTENUATOR_RANGE))
        (campaign,) = plan(modest, attempt, replace(budget, missed=budget.short))
        _run([campaign], "Searching", progress, threads)
        if campaign.best.met:
            return to_table([campaign], [campaign.best])
    campaigns = plan(design, attempt, budget)
    _run(campaigns, "Searching", progress, threads)
    results = [campaign.best for campaign in campaigns]

    # One hopeless limit drags others over theirs. Ask only what it reached, and try for the rest again.
    latest = dict(enumerate(campaigns))
    for _ in range(_EASING_ROUNDS):
        latest = {i: _eased(campaign) for i, campaign in latest.items() if _is_worth_easing(campaign.best)}
        if latest:
            _run(list(latest.values()), "Meeting what can be met", progress, threads)
        for index, campaign in latest.items():
            found = campaigns[index].problem.judge(campaign.best.solution)
            if _miss_count(found) < _miss_count(results[index]):
                results[index] = found
    return to_table(campaigns, results)


def plan(design: Design, attempt: Attempt, budget: Budget) -> list[Campaign]:
    """Beams that share nothing free are separate problems, which share the budget."""
    are_joined = design.amplitudes.values is None or Dimensions(design).count > 0
    groups = [design.beams] if are_joined else [(beam,) for beam in design.beams]
    if budget.gives_up_early:
        budget = budget.scaled(min(1.0, 2 / len(groups)))
    else:
        budget = budget.scaled(1 / len(groups))
    states = hardware(design)
    seed = abs(design.search.seed)
    return [
        Campaign(Problem(design, beams, states), attempt, budget, [seed, i]) for i, beams in enumerate(groups)
    ]


def to_table(campaigns: Sequence[Campaign], results: Sequence[Judged]) -> Table:
    problem, solution = campaigns[0].problem, results[0].solution
    design, array = problem.design, problem.dimensions.array(solution.dimensions)
    codes = problem.hardware.codes_of(np.concatenate([result.solution.picks for result in results]))
    amplitudes = solution.amplitudes / solution.amplitudes.max()
    return Table(
        positions=array.positions,
        amplitudes=problem.hardware.on_steps(amplitudes),
        codes={beam.name: row for beam, row in zip(design.beams, codes, strict=True)},
        lengths=array.lengths if design.element.kind == "dipole" else None,
    )


def _is_compiled() -> bool:
    return all(getattr(kernel, "signatures") for kernel in (smooth.descend, anneal))  # noqa: B009


def _run(
    campaigns: Sequence[Campaign], activity: str, progress: Progress | None, threads: int | None
) -> None:
    def report() -> None:
        if progress:
            share = sum(campaign.share_done for campaign in campaigns) / len(campaigns)
            misses = [campaign.best.misses_db.max() for campaign in campaigns if campaign.history]
            note = f", {max(misses):.1f} dB to go" if misses and max(misses) > 0 else ""
            progress(
                activity + note if misses or _is_compiled() else "Compiling (slow only the first time)", share
            )

    run_all(campaigns, report, threads)


def _miss_count(found: Judged) -> int:
    return sum(not figure.met for report in found.reports for figure in report.figures)


def _excesses_db(report: BeamReport) -> dict[str, float]:
    limited = (figure for figure in report.figures if figure.name != "overshoot_db")
    return {figure.name: excess_db(figure, figure.limit) for figure in limited if figure.limit is not None}


def _worst_limit(found: Judged) -> tuple[float, str]:
    rows = [(excess, name) for report in found.reports for name, excess in _excesses_db(report).items()]
    return max(rows, default=(0.0, ""))


def _is_worth_easing(found: Judged) -> bool:
    return _miss_count(found) > 1 and _worst_limit(found)[0] > _HOPELESS_DB


def _eased(campaign: Campaign) -> Campaign:
    problem, (worst_db, name) = campaign.problem, _worst_limit(campaign.best)
    beams = [
        _eased_beam(beam, report, name) if _excesses_db(report).get(name, 0) > worst_db * 0.7 else beam
        for beam, report in zip(problem.beams, campaign.best.reports, strict=True)
    ]
    budget = replace(campaign.budget, missed=min(campaign.budget.missed, 4 * campaign.budget.short))
    return Campaign(Problem(problem.design, beams, problem.hardware), campaign.attempt, budget, campaign.seed)


def _eased_beam(beam: Beam, report: BeamReport, name: str) -> Beam:
    """Move one limit to a little beyond the value that was reached."""
    beam, value = replace(beam, main_lobe=report.main_lobe), report.value(name)
    if value is not None:
        value = value + 1.5 if name.startswith(("null", "sidelobe")) else value * 1.15
    if name.startswith("null"):
        number = int(name.removeprefix("null").removesuffix("_db"))
        nulls = (
            replace(null, depth_db=value or 0.0) if n == number else null
            for n, null in enumerate(beam.nulls, 1)
        )
        return replace(beam, nulls=tuple(nulls))
    return replace(beam, **{name: value})  # type: ignore[arg-type]
