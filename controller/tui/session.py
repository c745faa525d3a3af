"""One run of the UI, apart from its widgets: the table in use, the device, and the view of them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from controller.bench.interface import BenchState
from controller.project import Project
from controller.source import Source
from controller.tui.background.device_queue import DeviceQueue, check_device
from controller.tui.background.predictor import Predictor, Subject
from controller.tui.background.tables import Tables, ready_project
from controller.tui.charts.scene import Scene
from controller.tui.ink import Ink
from controller.tui.stand_in import stand_in
from controller.tui.view import Mode, View, within
from controller.views.polar import suits_polar
from controller.views.prediction import Prediction
from controller.views.scale import SHALLOWEST_FLOOR_DB, floor_db
from synth.design import Beam
from synth.errors import DesignError
from synth.fingerprint import design_hash
from synth.model.steering import pencil_beam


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
        self.source = source
        self.receiver: tuple[str | None, str | None] = None, None  # --analyzer and --meter-command
        self.project: Project | None = None
        self.stand_in: Project | None = (
            None  # on the device, while a pencil is steered before the first table
        )
        self.state = BenchState()
        self.view = View(source.design.beams[0].name)
        self.beams = {beam.name: beam for beam in source.design.beams}
        self.awaited: str | None = None  # a beam asked for before there was a table
        self.pattern_pending = False  # the last scene held an earlier pattern than the one wanted
        self.device = DeviceQueue(address, self._changed)
        self._predictor = Predictor(self._changed)
        self._floor_db = SHALLOWEST_FLOOR_DB
        self._judged: Project | None = None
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
                self.state = state
                if project not in (self.project, self.stand_in):
                    self._adopt(project)
        if isinstance(news := self.tables.news, Project) and news is not self._judged:
            self._judge(news, idle)
        steering = self.view.mode is Mode.STEER and self.state.steered is not None
        if self.view.following and (idle or steering):
            self._follow()

    def accept(self, project: Project) -> None:
        self.tables.settle(project)
        self.device.take(project, refused=lambda: self.tables.settle(None, project))

    def scene(self) -> Scene | str | None:
        """Return what to plot, or why there is nothing. The last pattern stays until the next is ready."""
        if (subject := self.subject) is None:
            return None
        overlay = self._overlay(subject)
        shown, *others = self._predictor.request(subject, *filter(None, [overlay]))
        self.pattern_pending = shown is None
        shown = shown or self._predictor.latest
        if not isinstance(shown, Prediction):
            return shown
        if shown.project is not subject.project:
            return None
        design = self.source.design
        window = self.view.window(design, self.view.cursor or within(design, shown.beam.cover.centre))
        other = next((other for other in others if isinstance(other, Prediction)), None)
        ink = Ink.LIVE if self._is_held(shown) else Ink.PREVIEW
        polar = self.polar and self.view.zoom == 1
        return Scene(shown, other, ink, window, self._floor_db, self.view.cursor, polar)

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
        return shown.codes == self.state.codes and self.state.steered is not None

    def _adopt(self, project: Project) -> None:
        view = self.view
        if project.design.cut != self.source.design.cut:
            view.cursor, view.zoom, view.mode = None, 1, Mode.BEAMS
        self.project, self.source, self._floor_db = project, project.source, floor_db(project.report)
        self.beams = {beam.name: beam for beam in project.design.beams}
        view.live = view.overlay = view.ratio = None
        if view.selected not in self.beams:
            view.selected = next(iter(self.beams))

    def _judge(self, project: Project, idle: bool) -> None:
        """The first table needs no consent, and one that changes nothing needs no question."""
        if self.device.bench is None or self.device.bench.project is self.stand_in:
            self._judged = project
            self.accept(project)
            if self.awaited is not None:
                self.device.switch(self.awaited)
            self.awaited = None
        elif idle and self.project is not None:
            self._judged = project
            if _same(project, self.project):
                self.tables.settle(project)

    def _follow(self) -> None:
        state, view = self.state, self.view
        if (project := self.project or self.stand_in) is None:
            return
        if self.active is not None:
            view.selected, view.live = self.active, None
        elif (
            state.steered is not None and state.codes is not None and (pencil := self._pencil(state.steered))
        ):
            view.live = Subject(project, pencil, state.codes)

    def _pencil(self, aim: tuple[float, float]) -> Beam | None:
        try:
            return pencil_beam(self.source.design, *aim)
        except DesignError:  # a service's other client may steer beyond this design's cut
            return None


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
