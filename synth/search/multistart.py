"""Attempts on all cores, with the same outcome on any number of them.

Attempts are numbered, and each has its own random numbers. One sees only results from well before it,
and results count in order of number, so which thread ran what, and when, can't matter.
"""

import os
import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from threadpoolctl import threadpool_limits

from synth.search import tuning
from synth.search.budget import Effort, Stopped
from synth.search.problem.problem import Problem, SearchResult, better
from synth.search.problem.workspace import Workspace, patterns_of

# Finds one table, given its number and the best of the earlier ones that it may see.
Attempt = Callable[[Workspace, Effort, int, SearchResult | None], SearchResult]

_MEMORY_BYTES = 1e9  # for all threads' own matrices


@dataclass(frozen=True)
class Budget:
    """Work after which to stop: with limits missed; with only defaults short; and with all met."""

    missed: float = tuning.MISSED_WORK
    short: float = tuning.SHORT_WORK
    met: float = tuning.MET_WORK
    patience: float = tuning.PATIENCE_WORK  # infinite: never give up on a stall

    def scaled(self, factor: float) -> "Budget":
        return Budget(self.missed * factor, self.short * factor, self.met * factor, self.patience * factor)

    def brief(self, share: float = 1.0) -> "Budget":
        """Return a budget that gives missed limits no more than that share of what defaults get."""
        return replace(self, missed=self.short * share, short=self.short * min(share, 1))

    def allowed(self, best: SearchResult, last_gain_work: float) -> float:
        if best.met:
            return self.short if best.shortfalls_db.max() > 0 else self.met
        # A limit that is missed by far won't yield to more work.
        miss_db = float(best.misses_db.max())
        patience = max(self.patience * min((tuning.CLOSE_DB / miss_db) ** 2, 1), self.short)
        most = min(max(self.missed * (tuning.VERY_CLOSE_DB / miss_db) ** 2, self.patience), self.missed)
        return min(last_gain_work + max(patience, last_gain_work), most)


@dataclass(eq=False)
class MultiStart:
    """The attempts on one problem."""

    problem: Problem
    attempt: Attempt
    budget: Budget
    seed: list[int]
    activity: str = "Searching"
    parent: SearchResult | None = None  # an earlier stage's best, against this problem's goals
    history: list[tuple[float, SearchResult]] = field(
        default_factory=list
    )  # work so far, and the best so far
    is_done: bool = False

    def __post_init__(self) -> None:
        self.started = self.running = 0
        self._gain = (0.0, np.inf)  # the work at the last real gain, and the miss that it left
        self.stop = np.zeros(1, np.int64)
        self._waiting: dict[int, tuple[float, SearchResult]] = {}
        self._space: Workspace | None = None
        self._lock = threading.Lock()

    @property
    def best(self) -> SearchResult:
        return self.history[-1][1]

    @property
    def share_done(self) -> float:
        if self.is_done or not self.history:
            return float(self.is_done)
        return self.history[-1][0] / self.budget.allowed(self.best, self._gain[0])

    @property
    def _results_seen(self) -> int:
        """How many results the next attempt builds on. The gap widens, so that more cores can help."""
        return max(0, self.started - 3 - self.started // 4)

    @property
    def can_start(self) -> bool:
        return not self.is_done and self._results_seen <= len(self.history)

    def next_task(self) -> Callable[[], tuple[int, float, SearchResult]]:
        index, seen = self.started, self._results_seen
        parent = self.history[seen - 1][1] if seen else self.parent
        self.started += 1
        self.running += 1

        def task() -> tuple[int, float, SearchResult]:
            effort = Effort([*self.seed, index], self.stop, self.budget.missed)
            found = self.attempt(self._workspace(), effort, index, parent)
            return index, effort.work, found

        return task

    def _workspace(self) -> Workspace:
        """Threads share the matrices, unless geometry is free and each must move its own."""
        with self._lock:
            space = self._space or Workspace(
                self.problem, patterns_of(self.problem), self.problem.dimensions.high
            )
            self._space = None if self.is_done else space
        if self.problem.dimensions.count:
            return Workspace(self.problem, space.patterns, space.dimensions)
        return space.view()

    def record(self, index: int, work: float, found: SearchResult) -> None:
        self._waiting[index] = work, found
        while not self.is_done and len(self.history) in self._waiting:
            work, found = self._waiting.pop(len(self.history))
            spent, best = self.history[-1] if self.history else (0.0, self.parent or found)
            spent, best = spent + work, better(best, found)
            self.history.append((spent, best))
            if best.rank[0] < self._gain[1] - tuning.GAIN_DB:
                self._gain = spent, best.rank[0]
            # A large problem gets a few attempts at missed limits, however much each one takes.
            has_tried = best.met or len(self.history) >= 3 or spent > 4 * self.budget.missed
            is_exact = self.budget.patience == np.inf
            if spent >= self.budget.allowed(best, self._gain[0]) and (has_tried or is_exact):
                self.is_done, self.stop[0], self._space = True, 1, None


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    multistarts: Sequence[MultiStart], on_progress: Callable[[], None], threads: int | None = None
) -> None:
    """Run multistarts to their ends. The calling thread only waits, so Ctrl-C reaches it at once."""
    own_bytes = max(multistart.problem.bytes_per_thread for multistart in multistarts)
    threads = threads or max(1, min(core_count(), max(2, int(_MEMORY_BYTES / own_bytes))))
    finished: queue.SimpleQueue[tuple[MultiStart, object]] = queue.SimpleQueue()

    def work(multistart: MultiStart, task: Callable[[], tuple[int, float, SearchResult]]) -> None:
        try:
            finished.put((multistart, task()))
        except BaseException as error:
            finished.put((multistart, error))

    running, waiting = 0, list(multistarts)
    # A sum that BLAS splits between threads depends on how many there are.
    with threadpool_limits(1):
        try:
            while waiting or running:
                ready = [multistart for multistart in waiting[:threads] if multistart.can_start]
                if ready and running < threads:
                    multistart = min(ready, key=lambda candidate: candidate.running)
                    threading.Thread(
                        target=work, args=(multistart, multistart.next_task()), daemon=True
                    ).start()
                    running += 1
                    continue
                on_progress()
                try:
                    multistart, outcome = finished.get(timeout=0.1)
                except queue.Empty:
                    continue
                running -= 1
                multistart.running -= 1
                if isinstance(outcome, tuple):
                    multistart.record(*outcome)
                elif isinstance(outcome, BaseException) and not isinstance(outcome, Stopped):
                    raise outcome
                if multistart.is_done and multistart in waiting:
                    waiting.remove(multistart)
        finally:
            for multistart in multistarts:
                multistart.stop[0] = 1
