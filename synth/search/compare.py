"""Optimizers side by side, each given the same work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.design import Design
from synth.errors import DesignError
from synth.masks.shapes.codebook import is_book
from synth.search.budget import Budget, Effort
from synth.search.local import annealing, relaxation
from synth.search.local.attempt import continuous
from synth.search.multistart import MultiStart, run_all
from synth.search.optimizers import find_attempt
from synth.search.problem.problem import SearchResult
from synth.search.problem.workspace import Workspace
from synth.search.synthesize import problems
from synth.types import Floats, Progress

ROUNDED = "rounded"
_CURVE_POINTS = 120


@dataclass(frozen=True)
class Comparison:
    """One optimizer on one shifter, over all seeds. A miss is in dB of sidelobe, negative by the margin."""

    optimizer: str
    bits: int
    work: Floats  # (points,), in billions of units
    misses_db: Floats  # (seeds, points): the best so far; infinite before the first table
    met: int  # the seeds whose last table meets every limit

    @property
    def final_db(self) -> Floats:
        return self.misses_db[:, -1]


def _rounded_attempt(space: Workspace, effort: Effort, index: int, best: SearchResult | None) -> SearchResult:
    """The usual way: optimize continuous phases, then round each to its nearest state."""
    return annealing.judged(space, relaxation.rounded(space, continuous(space, effort, index)), effort)


def compare(
    design: Design,
    optimizers: Sequence[str],
    bits: Sequence[int],
    seeds: int,
    work: float,
    progress: Progress | None = None,
) -> list[Comparison]:
    """Give each optimizer `work` billion units for each bit depth and seed. No `bits` keeps the design's."""
    if bits and (design.shifter.measured is not None or design.shifter.stuck):
        raise DesignError("--bits needs ideal shifters, and this design has measured states or stuck codes.")
    if any(map(is_book, design.beams)):
        raise DesignError(
            "The published optimizers search single beams. Compare them on a design with no codebook."
        )
    by_limits = not all(beam.is_bare for beam in design.beams)
    runs = [(depth, name) for depth in bits or [design.shifter.bits] for name in optimizers]
    budget, results = Budget(1e9, 1e9, 1e9, patience=np.inf).scaled(work), []
    for number, (depth, name) in enumerate(runs):
        variant = replace(design, shifter=replace(design.shifter, bits=depth))
        attempt = (
            _rounded_attempt if name == ROUNDED else find_attempt(replace(design.search, optimizer=name))
        )
        parts = problems(variant)
        own, first = budget.scaled(1 / len(parts)), abs(design.search.seed)
        plans = [
            [MultiStart(part, attempt, own, [first + seed, index]) for index, part in enumerate(parts)]
            for seed in range(seeds)
        ]
        multistarts = [multistart for group in plans for multistart in group]

        def report(
            multistarts: list[MultiStart] = multistarts,
            label: str = f"{name}, {depth} bits",
            done: int = number,
        ) -> None:
            if progress:
                progress(label, (done + float(np.mean([c.share_done for c in multistarts]))) / len(runs))

        run_all(multistarts, report)
        shares = np.geomspace(0.005, 1, _CURVE_POINTS)
        curves = [np.max([_curve(c, shares, by_limits) for c in group], axis=0) for group in plans]
        met = sum(not any(multistart.best.written_misses for multistart in group) for group in plans)
        results.append(Comparison(name, depth, shares * work, np.array(curves), met))
    return results


def _curve(multistart: MultiStart, shares: Floats, by_limits: bool) -> Floats:
    """Return the worst miss at each share of the budget. An attempt that overruns counts at the end."""
    spent = np.minimum([work / multistart.budget.missed for work, _ in multistart.history], shares[-1])
    misses = [(best.misses_db if by_limits else best.shortfalls_db).max() for _, best in multistart.history]
    return np.asarray(np.append(np.inf, misses)[np.searchsorted(spent, shares, side="right")])
