"""One run of the UI, apart from its widgets: the table in use, the device, and the view of them."""

import contextlib
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from controller.bench.beams import Beams
from controller.bench.interface import BenchState, Keys
from controller.bench.target import NO_NULLS, Nulls
from controller.errors import InputError
from controller.project import Project
from controller.source import Source
from controller.tui import saving
from controller.tui.background.device_queue import DeviceQueue, check_device
from controller.tui.background.edits import is_kept_by_ui
from controller.tui.background.predictor import Book, Predictor, Subject
from controller.tui.background.tables import Tables, ready_project
from controller.tui.charts.scene import BookScene, Scene
from controller.tui.held import Held, held_in
from controller.tui.ink import Ink
from controller.tui.stand_in import stand_in
from controller.tui.view import Mode, View, within
from controller.views.coverage import CoverageMap
from controller.views.polar import suits_polar
from controller.views.prediction import Prediction
from controller.views.scale import ROOM_BELOW_DB, SHALLOWEST_FLOOR_DB, floor_db
from drivers.base import Codes
from synth.analysis.report import BeamReport
from synth.analysis.verdict import beam_report
from synth.design import Beam
from synth.fingerprint import design_hash

UNSAVED_NOTICE = "No file keeps this table, so other commands would search anew. S saves it."


class Session:
    """Making one raises for bad input, and takes a table that needs no search. `update` takes in news."""

    def __init__(self, source: Source, table_path: Path | None = None, address: str | None = None) -> None:
        self.on_change: Callable[[], None] = lambda: None  # called from any thread
        self.tables = Tables(source, table_path, lambda new: check_device(new, address), self._changed)
        project = ready_project(source, table_path)
        if project is None:
            check_device(source, address)
        else:
            _ = project.report  # a table file's figures are not known yet, and may be refused
        self.source, self.table_path = source, table_path
        self.receiver: tuple[str | None, str | None] = None, None  # --analyzer and --meter-command
        self.project: Project | None = None
        self.stand_in: Project | None = (
            None  # on the device, while a pencil is steered before the first table
        )
        self.state = BenchState()
        self.held: Held | None = None  # set while the device holds a live beam
        self.is_table_unsaved = False  # it has beams from before an edit, which no file keeps
        self.view = View(source.design.beams[0].name)
        self.beams = {beam.name: beam for beam in source.design.beams}
        self.awaited: str | None = None  # a beam asked for before there was a table
        self.pattern_pending = False  # the last scene held an earlier pattern than the one wanted
        self.device = DeviceQueue(address, self._changed)
        self._predictor = Predictor(self._changed)
        self._floor_db = SHALLOWEST_FLOOR_DB
        self._judged: Project | None = None
        self._checker: Beams | None = None  # of the table that the bench has
        self._nulls = NO_NULLS
        try:
            if project is not None:
                self.device.take_now(project)
            self.tables.start(searching=project is None)
        except BaseException:
            self.close()
            raise
        self.update()

    def close(self) -> None:
        self.on_change = lambda: None
        self.tables.close()
        self._predictor.close()
        self.device.close()

    def _changed(self) -> None:
        self.on_change()

    @property
    def offer(self) -> Project | None:
        """A new table that waits to be accepted."""
        news = self.tables.news
        return news if isinstance(news, Project) and news is self._judged else None

    @property
    def active(self) -> str | None:
        """The beam that the device is known to hold, with the very codes of the table on screen."""
        codes = None if self.project is None else self.project.table.codes.get(self.state.beam or "")
        return self.state.beam if codes is not None and tuple(codes.tolist()) == self.state.codes else None

    @property
    def adapted(self) -> str | None:
        """The beam of the table that the device holds with live nulls."""
        return self.state.adapted_from if self.held is not None else None

    @property
    def nulls(self) -> Nulls:
        """The room's nulls, with the changes that are on their way."""
        with contextlib.suppress(InputError):  # a service's other client may have another cut
            return self.read_nulls(self.device.nulls)
        return NO_NULLS

    def read_nulls(self, keys: Sequence[Keys]) -> Nulls:
        if tuple(keys) != self._nulls.keys and self._checker is not None:
            self._nulls = self._checker.nulls(keys)
        return self._nulls

    def check_shape(self, keys: Keys) -> None:
        if self._checker is not None:
            self._checker.shaped(keys)

    @property
    def notices(self) -> list[str]:
        return [*self.state.notices, *[UNSAVED_NOTICE] * self.is_table_unsaved, *self.source.warnings]

    @property
    def book(self) -> Beam | None:
        """The codebook of the selected beam, or else the design's first."""
        books = {book.name: book for book in self.source.design.books}
        return books.get(self.beams[self.view.selected].book or "") or next(iter(books.values()), None)

    @property
    def mapped_book(self) -> Beam | None:
        return self.book if self.view.book_map else None

    def report_of(self, subject: Subject) -> BeamReport:
        project = subject.project
        if subject.codes is None:
            return project.report.beams[subject.beam.name]
        return beam_report(project.design, project.table, subject.beam, subject.codes)

    @property
    def subject(self) -> Subject | None:
        own = None if self.project is None else Subject(self.project, self.beams[self.view.selected])
        subject = self.view.live or own
        return subject and subject._replace(ratio=self.view.ratio if subject.project.design.band else None)

    @property
    def has_no_table(self) -> bool:
        """Whether the first table is still to be found, and not just on its way to the device."""
        return self.project is None and self._judged is None

    def steer_meanwhile(self) -> Subject | None:
        """Return a pencil to steer from before there is a table, where the array is known."""
        if self.stand_in is None and self.has_no_table:
            self.stand_in = stand_in(self.source)
            if self.stand_in is not None:
                self.device.take(self.stand_in)
        return None if self.stand_in is None else Subject(self.stand_in, self.stand_in.design.beams[0])

    @property
    def polar(self) -> bool:
        return suits_polar(self.source.design) if self.view.polar is None else self.view.polar

    def update(self) -> None:
        idle = not self.device.busy
        if (bench := self.device.bench) is not None:
            project, state = bench.project, bench.state
            if bench.project is project:  # else the state may be that of another table
                if project not in (self.project, self.stand_in):
                    self._adopt(project)
                self._take_state(project, state)
        if isinstance(news := self.tables.news, Project) and news is not self._judged:
            self._judge(news, idle)
        steering = self.view.mode is Mode.STEER and self.state.steered is not None
        if self.view.following and (idle or steering or self.state.shape is not None):
            self._follow()
        if idle and self.state.shape is None:
            self.view.reshaping = None
        if self.view.mode is Mode.NULL and self.view.null >= len(self.nulls.each):
            self.view.mode = Mode.CURSOR

    def accept(self, project: Project) -> None:
        self.tables.settle(project)
        self.device.take(project, refused=lambda: self.tables.settle(None, project))

    def save(self, added: tuple[Beam, Codes] | None) -> None:
        """Write a live beam and the table in use. The device then holds that beam under its new name."""
        project = self.project
        assert project is not None

        def run() -> None:
            saved = saving.save(project, self.table_path, added)
            self.device.take_now(saved)
            kept = (self.table_path or saved.source.keep_path or Path()).name
            self.view.hint = f"Saved. {kept} keeps every beam's codes."

        self.device.change_table(run)
        if added is not None:
            self.device.switch(added[0].name)

    def scene(self) -> Scene | str | None:
        """Return what to plot, or why there is nothing. The last pattern stays until the next is ready."""
        if (subject := self.subject) is None:
            return None
        overlay, original, book = self._overlay(subject), self._original(subject), self.mapped_book
        wanted: tuple[Subject | Book | None, ...] = (
            overlay,
            original,
            Book(subject.project, book.name) if book else None,
        )
        shown, *found = self._predictor.request(subject, *filter(None, wanted))
        other, before, coverage = (found.pop(0) if each else None for each in wanted)
        self.pattern_pending = shown is None
        shown = shown or self._predictor.latest
        if not isinstance(shown, Prediction):
            return shown if isinstance(shown, str) else None
        if shown.project is not subject.project:
            return None
        view, design, nulls = self.view, self.source.design, self.nulls.each
        mapped = None
        if book is not None and isinstance(coverage, CoverageMap):
            mapped = BookScene(book.name, coverage, tuple(subject.project.members(book.name)), view.selected)
        focus = view.cursor or within(design, shown.beam.cover.centre)
        floors_db = (10 * math.floor((null.depth_db - ROOM_BELOW_DB) / 10) for null in nulls)
        return Scene(
            shown,
            next((each for each in (other, before) if isinstance(each, Prediction)), None),
            Ink.LIVE if self._is_held(shown) else Ink.PREVIEW,
            view.window(design, focus, mapped.coverage.cover if mapped else None),
            min([self._floor_db, *floors_db]),
            view.cursor,
            self.polar and view.zoom == 1 and mapped is None,
            before if isinstance(before, Prediction) else None,
            nulls,
            mapped,
        )

    def _original(self, subject: Subject) -> Subject | None:
        """Return what the live beam on screen was, before its nulls or its change of width."""
        if subject.codes is None or self.held is None:
            return None
        reshaping = self.view.reshaping if self.state.shape is not None else None
        original = reshaping.original if reshaping else self.held.original
        return original and original._replace(ratio=subject.ratio)

    def _overlay(self, subject: Subject) -> Subject | None:
        """Return the pinned beam; or, while a new table is on offer, the same beam in that."""
        offer = self.offer
        if offer is not None and subject.codes is None and offer.design.cut == self.source.design.cut:
            same = (Subject(offer, beam) for beam in offer.design.beams if beam.name == subject.beam.name)
            return next(same, None)
        return None if self.view.overlay == subject else self.view.overlay

    def _is_held(self, shown: Prediction) -> bool:
        if not shown.steered:
            return self.active == shown.beam.name
        return shown.codes == self.state.codes and self.held is not None

    def _take_state(self, project: Project, state: BenchState) -> None:
        if self._checker is None or self._checker.project is not project:
            self._checker, self._nulls = Beams(project), NO_NULLS
        elif state is self.state:
            return
        self.state = state
        try:
            self.held = held_in(state, self._checker)
        except InputError:  # a service's other client may have another cut
            self.held = None

    def _adopt(self, project: Project) -> None:
        view = self.view
        if project.design.cut != self.source.design.cut:
            view.cursor, view.zoom, view.mode = None, 1, Mode.BEAMS
        self.project, self.source, self._floor_db = project, project.source, floor_db(project.report)
        self.beams = {beam.name: beam for beam in project.design.beams}
        self.tables.in_use = project
        with contextlib.suppress(InputError):
            self.is_table_unsaved = is_kept_by_ui(project)
        view.live = view.overlay = view.ratio = view.reshaping = None
        if view.selected not in self.beams:
            view.selected = next(iter(self.beams))

    def _judge(self, project: Project, idle: bool) -> None:
        """The first table needs no consent, and one that changes nothing needs no question."""
        if self.device.bench is None or self.device.bench.project is self.stand_in:
            self._judged = project
            self.accept(project)
            if self.awaited in project.table.codes:
                self.device.switch(self.awaited)
            self.awaited = None
        elif idle and self.project is not None:
            self._judged = project
            if _same(project, self.project):
                self.tables.settle(project)

    def _follow(self) -> None:
        view = self.view
        view.selected = self.active or self.adapted or view.selected
        if self.held is not None:
            view.live = self.held.subject
        elif self.active is not None:
            view.live = None


def _same(one: Project, other: Project) -> bool:
    def facts(project: Project) -> object:
        source, table = project.source, project.table
        codes = [(name, row.tolist()) for name, row in table.codes.items()]
        arrays = [np.asarray(each).tolist() for each in (table.positions, table.amplitudes, table.lengths)]
        return (
            design_hash(source.design),
            source.device,
            source.state_settings,
            source.frequency_hz,
            codes,
            arrays,
        )

    return facts(one) == facts(other)
