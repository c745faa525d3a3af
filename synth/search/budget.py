"""Work is counted, not timed, so that a search ends at the same place on any machine and under any load."""

import numpy as np

from synth.types import Ints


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
