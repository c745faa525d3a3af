"""Beams adapted to the room's nulls, and live shapes: searched one at a time, and remembered."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from controller.bench import kernels
from controller.bench.beams import Beams
from controller.bench.interface import Live, Wait
from controller.bench.target import NO_NULLS, Nulls, Target
from controller.errors import InputError, SearchEnded
from drivers.base import Codes
from synth.design import Beam
from synth.errors import DesignError
from synth.types import Ints, Progress

LONGEST_SEARCH_S = 60.0
# A search that is no longer wanted may still finish within this time. Were each ended at once, a stream
# of requests would leave none done.
QUICK_S = 0.1
LOOK_S = 0.01
SPARE_MEMORIES = 256  # beyond two for each of the table's beams, which a sequence needs as the nulls change
TRIALS = 400  # built arrays behind a likely range

NOT_WANTED = "A newer request ended this one's search, so it changed nothing."


class Adapter:
    def __init__(self, beams: Beams) -> None:
        self._beams = beams
        self._found: dict[tuple[Target, Nulls], Target] = {}  # the least lately used first
        self._memory = threading.Lock()
        self._searching = threading.Lock()

    def recall(self, asked: Target, nulls: Nulls) -> Target | None:
        """Return what to hold for a request under these nulls, or None if that takes a search."""
        if asked.is_given or (asked.codes and not nulls.each):
            return replace(asked, nulls=nulls) if nulls.each else asked
        with self._memory:
            if (found := self._found.pop((asked, nulls), None)) is None:
                return None
            self._found[asked, nulls] = found
        return replace(found, nulls=nulls, shape=asked.shape)

    def find(
        self,
        asked: Target,
        nulls: Nulls,
        is_wanted: Callable[[], bool] = lambda: True,
        waiting: Callable[[Wait], None] = lambda cause: None,
    ) -> Target:
        """Search if need be. `waiting` hears, again and again, what a slow request waits for."""
        if (found := self.recall(asked, nulls)) is not None:
            return found

        def wait_until(is_over: Callable[[], bool], cause: Wait) -> None:
            while not is_over():
                if not is_wanted():
                    raise SearchEnded(NOT_WANTED)
                if time.monotonic() - asked_s > QUICK_S:
                    waiting(cause)

        def progress(activity: str, share: float) -> None:
            if (spent_s := time.monotonic() - began_s) > LONGEST_SEARCH_S:
                raise SearchEnded(
                    f"The search was given up after {LONGEST_SEARCH_S:g} s, and changed nothing."
                )
            if spent_s > QUICK_S:
                waiting("search")
                if not is_wanted():
                    raise SearchEnded(NOT_WANTED)

        asked_s = time.monotonic()
        wait_until(lambda: kernels.are_ready(LOOK_S), "compiler")
        wait_until(lambda: self._searching.acquire(timeout=LOOK_S), "search")
        try:
            began_s = time.monotonic()
            return self.recall(asked, nulls) or self._search(asked, nulls, progress)
        except DesignError as error:
            raise InputError(str(error)) from error
        finally:
            self._searching.release()

    def _search(self, asked: Target, nulls: Nulls, progress: Progress) -> Target:
        from synth.search.adapt import adapt, with_nulls

        design, table = self._beams.project.design, self._beams.project.table
        own = asked.codes
        if not own and nulls.each:  # a shape too is adapted from its own codes, and goes back to them
            own = (self.recall(asked, NO_NULLS) or self._search(asked, NO_NULLS, progress)).codes
        plain = self._beams.beam_of(asked)
        beam, _ = with_nulls(
            design, plain, [null for null in dict.fromkeys(nulls.each) if null not in plain.nulls]
        )
        codes = own
        if not own:
            codes = tuple(adapt(design, table, beam, None, progress).tolist())
        elif beam.nulls != plain.nulls:
            codes = self._in_phase(adapt(design, table, beam, own, progress), own, beam)
        live = self._judged(beam, codes, nulls)
        name = asked.beam if codes == asked.codes else None
        found = replace(asked, codes=codes, beam=name, nulls=nulls, origin=asked, live=live)
        with self._memory:
            self._found[asked, nulls] = found
            if len(self._found) > 2 * len(self._beams.names) + SPARE_MEMORIES:
                del self._found[next(iter(self._found))]
        return found

    def _in_phase(self, codes: Ints, own: Codes, beam: Beam) -> Codes:
        """Where a common phase is free, keep the beam's own, so that a receiver's carrier does not jump."""
        from synth.model import shifter, steering

        rule, amplitudes = self._beams.project.design.shifter, self._beams.project.table.amplitudes
        if "phase_error" not in beam.limits:
            codes = steering.with_zero_phase(
                rule, amplitudes * shifter.weights(rule, amplitudes, own).conj(), codes
            )
        return tuple(codes.tolist())

    def _judged(self, beam: Beam, codes: Codes, nulls: Nulls) -> Live:
        from synth.analysis.verdict import beam_report

        project = self._beams.project
        report = beam_report(project.design, project.table, beam, codes, TRIALS)
        names = {null: f"null{number}_db" for number, null in enumerate(beam.nulls, 1)}
        return {
            "met": bool(report.met),
            "figures": {figure.name: figure.value for figure in report.figures},
            "missed": [figure.name for figure in report.figures if not figure.met],
            "likely": {figure.name: list(figure.likely) for figure in report.figures if figure.likely},
            "null_figures": [names.get(null) for null in nulls.each],
        }
