"""Work is counted, not timed, so that a search ends at the same place on any machine and under any load."""

from dataclasses import dataclass, replace

import numpy as np

from synth.search.settings import Settings
from synth.space.domain import Domain
from synth.types import Ints


@dataclass(frozen=True)
class Budget:
    """Work after which to stop: with limits missed; with only soft targets short; and with all met."""

    missed: float
    short: float
    met: float
    patience: float  # infinite: never give up on a stall

    @classmethod
    def of(cls, settings: Settings, domain: Domain) -> "Budget":
        return cls(
            settings.missed_work[len(domain.axes) - 1],
            settings.short_work,
            settings.met_work,
            settings.patience_work,
        )

    def scaled(self, factor: float) -> "Budget":
        return Budget(self.missed * factor, self.short * factor, self.met * factor, self.patience * factor)

    def brief(self, share: float = 1.0) -> "Budget":
        """Return a budget that gives missed limits no more than that share of what soft targets get."""
        return replace(self, missed=self.short * share, short=self.short * min(share, 1))


class Stopped(Exception):
    """The result of a task is no longer wanted."""


class Effort:
    """One task's random numbers, the work that it has done, and the flag that stops it.

    A unit of work takes roughly a nanosecond of one core.
    """

    def __init__(self, seed: list[int], stop: Ints, allowance: float) -> None:
        self.random = np.random.default_rng(seed)
        self.stop = stop
        self.allowance = allowance  # the whole search's work, which no one attempt should pass
        self.work = 0.0

    def spend(self, work: float) -> None:
        self.work += work
        if self.stop[0]:
            raise Stopped
