"""Attempts on all cores, with the same outcome on any number of them.

Attempts are numbered, and each has its own random numbers. One sees only results from well before it,
and results count in order of number, so which thread ran what, and when, can't matter.
"""

import os
import queue
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from synth.search.budget import Budget, Effort, Stopped
from synth.search.problem.problem import Problem, SearchResult, better
from synth.search.problem.workspace import Workspace, patterns_of
from synth.types import Progress

# Finds one table, given its number and the best of the earlier ones that it may see.
Attempt = Callable[[Workspace, Effort, int, SearchResult | None], SearchResult]

_MEMORY_BYTES = 1e9  # for all threads' own matrices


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
        return self.history[-1][0] / self._allowed(self.best)

    def _allowed(self, best: SearchResult) -> float:
        """Return the work after which to stop. A limit that is missed by far won't yield to more."""
        budget, settings, gain_work = self.budget, self.problem.settings, self._gain[0]
        if best.met:
            return budget.short if best.shortfalls_db.max() > 0 else budget.met
        miss_db = float(best.misses_db.max())
        patience = max(budget.patience * min((settings.close_db / miss_db) ** 2, 1), budget.short)
        most = min(
            max(budget.missed * (settings.very_close_db / miss_db) ** 2, budget.patience), budget.missed
        )
        return min(gain_work + max(patience, gain_work), most)

    @property
    def _results_seen(self) -> int:
        """How many results the next attempt builds on. The gap widens, so that more cores can help."""
        return max(0, self.started - 3 - self.started // 4)

    @property
    def can_start(self) -> bool:
        is_single = self.budget.missed == 0
        return (
            not self.is_done and not (is_single and self.started) and self._results_seen <= len(self.history)
        )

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
            if best.rank[0] < self._gain[1] - self.problem.settings.gain_db:
                self._gain = spent, best.rank[0]
            # A large problem gets a few attempts at missed limits, however much each one takes.
            has_tried = best.met or len(self.history) >= 3 or spent > 4 * self.budget.missed
            is_exact = self.budget.patience == np.inf
            if spent >= self._allowed(best) and (has_tried or is_exact):
                self.is_done, self.stop[0], self._space = True, 1, None


_thread_pools = cache(ThreadpoolController)  # finding them takes longer than a small search


def one_blas_thread() -> AbstractContextManager[object]:
    """A sum that BLAS splits between threads depends on how many there are."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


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
    with one_blas_thread():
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


# A search yields each multistart for the runner to finish, so that many problems can share the cores.
Stages = Generator[MultiStart, None, SearchResult]


@dataclass(frozen=True)
class Runner:
    progress: Progress | None = None  # an exception that it raises ends the search
    threads: int | None = None

    def results(self, searches: Sequence[Stages]) -> list[SearchResult]:
        """Run the next multistart of every search together, until each has its result."""
        results: dict[int, SearchResult] = {}
        while len(results) < len(searches):
            multistarts = []
            for index, search in enumerate(searches):
                try:
                    multistarts += [] if index in results else [next(search)]
                except StopIteration as end:
                    results[index] = end.value
            if multistarts:
                run_all(multistarts, partial(self._report, multistarts), self.threads)
        return [results[index] for index in range(len(searches))]

    def _report(self, multistarts: Sequence[MultiStart]) -> None:
        if self.progress:
            misses = [own.best.misses_db.max() for own in multistarts if own.history]
            note = f", {max(misses):.1f} dB to go" if misses and max(misses) > 0 else ""
            activity = (
                multistarts[0].activity + note if is_compiled() else "Compiling (slow only the first time)"
            )
            self.progress(activity, float(np.mean([own.share_done for own in multistarts])))


def is_compiled() -> bool:
    """Say whether the kernels are ready in this process."""
    kernels = sys.modules.get("synth.search.kernels.anneal")
    return bool(hasattr(kernels, "anneal") and kernels and kernels.anneal.signatures)
