"""Patterns for the screen, computed aside. Only what is wanted now is computed."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from controller.project import Project
from controller.tui.background.failures import explain
from controller.views.coverage import CoverageMap, coverage_map
from controller.views.prediction import Prediction, predict
from synth.design import Beam

PREDICTIONS_KEPT = 48


class Subject(NamedTuple):
    """A beam of a table; or, with codes, a live one."""

    project: Project
    beam: Beam
    codes: tuple[int, ...] | None = None
    ratio: float | None = None  # one frequency of a band, over the design's


class Book(NamedTuple):
    project: Project
    name: str


Result = Prediction | CoverageMap | str


class Predictor:
    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._done: dict[Subject | Book, Result] = {}
        self._wanted: list[Subject | Book] = []
        self._closed = False
        self._news = threading.Condition()
        self.latest: Result | None = None  # of the subjects that were first in their request
        threading.Thread(target=self._work, name="beamctl-patterns", daemon=True).start()

    def request(self, *subjects: Subject | Book) -> list[Result | None]:
        """Return each prediction, or why there can be none; None for those that are yet to come."""
        with self._news:
            self._wanted = list(subjects)
            results = [self._done.get(subject) for subject in subjects]
            if results[0] is not None:
                self.latest = results[0]
            if None in results:
                self._news.notify()
            return results

    def close(self) -> None:
        with self._news:
            self._closed = True
            self._news.notify()

    def _missing(self) -> list[Subject | Book]:
        return [subject for subject in self._wanted if subject not in self._done]

    def _work(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._closed or self._missing())
                if self._closed:
                    return
                subject = self._missing()[0]
                is_first = subject == self._wanted[0]
            try:
                result: Result = coverage_map(*subject) if isinstance(subject, Book) else predict(*subject)
            except Exception as error:
                result = explain(error)
            with self._news:
                self._done[subject] = result
                if is_first:
                    self.latest = result
                if len(self._done) > PREDICTIONS_KEPT:
                    del self._done[next(old for old in self._done if old not in self._wanted)]
            self._changed()
