"""Stepping through beams on a clock that doesn't drift."""

import contextlib
import itertools
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from controller.bench.base import BenchBase
from controller.bench.beams import Beams
from controller.bench.interface import Bench, BenchState
from controller.errors import InputError, SearchEnded

LONGEST_DWELL_S = 86400.0
# Waiting on an event is coarse on Windows, so the last stretch is a plain sleep.
FINE_WAIT_S = 0.02
# On Windows, Ctrl-C is not handled until a wait on an event is over.
LONGEST_WAIT_S = 0.1


@dataclass(frozen=True)
class Timing:
    """How well a sequence kept time: a step is late by the time from when it was due to its confirmation."""

    steps: int = 0
    mean_late_ms: float = 0.0
    jitter_ms: float = 0.0  # the standard deviation of the lateness
    worst_late_ms: float = 0.0
    overruns: int = 0  # steps that were confirmed only after the next was due

    def __str__(self) -> str:
        text = f"{self.steps} step{'' if self.steps == 1 else 's'}"
        if self.steps > 1:
            text += f", jitter {self.jitter_ms:.2f} ms RMS, late by {self.mean_late_ms:.2f} ms on average"
            text += f" and {self.worst_late_ms:.2f} ms at worst"
        return text + (f", {self.overruns} overran the dwell" if self.overruns else "")


class Sweep:
    """Switches to each beam in turn, and holds it for `dwell_s`. With no `beams`, takes all of the table.

    The clock starts when the first beam is confirmed, and step k is due k dwells later, however late
    the steps before it were. No beam is skipped. All are adapted to any live nulls before the first step.
    """

    def __init__(
        self, bench: Bench, beams: Sequence[str] | None = None, *, dwell_s: float, loop: bool = False
    ) -> None:
        table = Beams(bench.project)
        self.beams = tuple(table.names if beams is None else beams)
        if not self.beams:
            raise InputError("A sweep needs at least one beam.")
        for beam in self.beams:
            table.named(beam)
        if not 0 < dwell_s <= LONGEST_DWELL_S:
            raise InputError(f"The dwell is {dwell_s:g} s. Give one above 0 and up to {LONGEST_DWELL_S:g} s.")
        self.dwell_s = dwell_s
        self.loop = loop
        self.timing = Timing()  # so far; it stays valid if `run` is interrupted or fails
        self._bench = bench
        self._stopped = threading.Event()
        self._squares_ms2 = 0.0

    def run(self, on_step: Callable[[BenchState], None] | None = None) -> Timing:
        """Block until the last dwell ends or `stop` is called. A switch that fails ends it with its error."""
        self.timing, self._squares_ms2 = Timing(), 0.0
        try:
            with contextlib.ExitStack() as stack:
                if isinstance(self._bench, BenchBase):
                    stack.enter_context(self._bench.playing(self.beams, lambda: not self._stopped.is_set()))
                self._play(on_step)
        except SearchEnded:
            if not self._stopped.is_set():
                raise
        return self.timing

    def stop(self) -> None:
        """End the sweep for good, from any thread. The device keeps the beam that it has."""
        self._stopped.set()

    def _play(self, on_step: Callable[[BenchState], None] | None) -> None:
        start_s = 0.0
        for step, beam in enumerate(itertools.cycle(self.beams) if self.loop else self.beams):
            if self._stopped.is_set():
                break
            state = self._bench.switch(beam)
            if step == 0:
                start_s, self.timing = time.perf_counter(), Timing(steps=1)
            else:
                self._count((time.perf_counter() - start_s - step * self.dwell_s) * 1000)
            if on_step is not None:
                on_step(state)
            self._wait_until(start_s + (step + 1) * self.dwell_s)

    def _count(self, late_ms: float) -> None:
        """Update the figures by Welford's method, so that an endless loop needs no more memory."""
        last = self.timing
        timed = last.steps  # with this one, and without the first, which only starts the clock
        mean_ms = last.mean_late_ms + (late_ms - last.mean_late_ms) / timed
        self._squares_ms2 += (late_ms - last.mean_late_ms) * (late_ms - mean_ms)
        self.timing = Timing(
            steps=last.steps + 1,
            mean_late_ms=mean_ms,
            jitter_ms=math.sqrt(max(self._squares_ms2, 0.0) / timed),
            worst_late_ms=max(last.worst_late_ms, late_ms),
            overruns=last.overruns + (late_ms > self.dwell_s * 1000),
        )

    def _wait_until(self, due_s: float) -> None:
        while (coarse_s := due_s - time.perf_counter() - FINE_WAIT_S) > 0:
            if self._stopped.wait(min(coarse_s, LONGEST_WAIT_S)):
                return
        if not self._stopped.is_set():
            time.sleep(max(due_s - time.perf_counter(), 0.0))
