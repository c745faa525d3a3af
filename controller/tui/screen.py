"""The main screen: it hands keys to the controls, and the session's state to the widgets."""

import asyncio
import contextlib

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.screen import Screen

from controller.tui import wording
from controller.tui.charts.scene import Scene
from controller.tui.controls import Controls
from controller.tui.keys import ACTIONS, Action
from controller.tui.session import Session
from controller.tui.widgets.banner import Banner
from controller.tui.widgets.bars import KeyBar, StatusBar, TitleBar
from controller.tui.widgets.beam_list import BeamList, Beams
from controller.tui.widgets.elements import Elements
from controller.tui.widgets.figures import Figures
from controller.tui.widgets.pattern import Pattern

# Drawing holds the interpreter, so it waits until a command has had time to reach the wire.
SEND_FIRST_S = 0.008
FRAME_S = 1 / 30
PATTERN_WAIT_S = 0.08


class MainScreen(Screen[None]):
    AUTO_FOCUS = ""
    HORIZONTAL_BREAKPOINTS = [(0, "-sliver"), (48, "-narrow"), (68, "-medium"), (120, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-flat"), (9, "-low"), (18, "-short"), (34, "-tall")]  # noqa: RUF012

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.controls = session, Controls(session)
        self._title, self._status, self._keys = TitleBar(), StatusBar(), KeyBar()
        self._banner, self._beams, self._figures = Banner(), BeamList(), Figures()
        self._pattern, self._elements = Pattern(), Elements()
        self._frame: asyncio.TimerHandle | None = None
        self._drawn_s = 0.0
        self._waiting_since_s: float | None = None
        self._sized_for: object = None

    def compose(self) -> ComposeResult:
        yield self._title
        yield self._banner
        with Horizontal(id="panels"):
            yield Vertical(self._beams, self._figures, id="side")
            yield Vertical(self._pattern, self._elements, id="plots")
        yield self._status
        yield self._keys

    def on_mount(self) -> None:
        loop = asyncio.get_running_loop()

        def changed() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has ended
                loop.call_soon_threadsafe(self.redraw_soon)

        self.session.on_change = changed
        self.redraw()

    async def take_key(self, event: events.Key) -> bool:
        """Return whether the key is one of this screen's."""
        self.session.view.hint = None
        self.redraw_soon()
        if self.controls.type_key(event.key, event.character):
            return True
        if event.key in ACTIONS:
            await self.perform(ACTIONS[event.key])
        return event.key in ACTIONS

    async def perform(self, action: Action | str) -> None:
        if isinstance(action, str):
            await self.app.run_action(action)
        else:
            action(self.controls)
        self.redraw_soon()

    def on_beam_list_clicked(self, message: BeamList.Clicked) -> None:
        (self.controls.switch_to if message.twice else self.controls.select)(message.beam)
        self.redraw_soon()

    def on_beam_list_scrolled(self, message: BeamList.Scrolled) -> None:
        self.controls.move(message.rows)
        self.redraw_soon()

    def on_pattern_pointed(self, message: Pattern.Pointed) -> None:
        self.controls.point(message.angles_deg)
        self.redraw_soon()

    def on_pattern_zoomed(self, message: Pattern.Zoomed) -> None:
        self.controls.zoom(message.factor)
        self.redraw_soon()

    def redraw_soon(self) -> None:
        """Draw once for a burst of keys and news."""
        if self._frame is None:
            loop = asyncio.get_running_loop()
            due_s = max(loop.time() + SEND_FIRST_S, self._drawn_s + FRAME_S)
            self._frame = loop.call_at(due_s, self.call_later, self.redraw)

    def redraw(self) -> None:
        self._frame = None
        session, view = self.session, self.session.view
        session.update()
        design, scene = session.source.design, session.scene()
        if session.pattern_pending and self._may_wait():
            return
        self._drawn_s, self._waiting_since_s = asyncio.get_running_loop().time(), None
        self._arrange()
        self._title.show(wording.title(session))
        self._banner.show(wording.messages(session))
        self._status.show(wording.status(session))
        self._keys.show(wording.key_hints(session))
        selected = None if view.live else view.selected
        self._beams.show(
            Beams(design.beams, session.project, view.listed(design), selected, session.active, view.query)
        )
        self._pattern.show(scene or wording.in_place_of_pattern(session))
        self._figures.show(scene.shown if isinstance(scene, Scene) else None)
        self._elements.show((scene.shown, scene.ink) if isinstance(scene, Scene) else None)

    def _may_wait(self) -> bool:
        """Hold a frame back briefly for its pattern. Drawn now, the old one would flash as a preview."""
        loop = asyncio.get_running_loop()
        if self._waiting_since_s is None:
            self._waiting_since_s = loop.time()
            loop.call_later(PATTERN_WAIT_S, self.redraw_soon)
        return loop.time() - self._waiting_since_s < PATTERN_WAIT_S

    def _arrange(self) -> None:
        """Set what the style sheet goes by. The figures keep one height, so that nothing jumps."""
        session = self.session
        self.set_class(session.view.plot_only, "-plot-only")
        self.set_class(session.polar or session.source.design.cut is None, "-round")
        self.set_class(session.state.link == "down", "-no-link")
        if session.project is not None and session.project is not self._sized_for:
            self._sized_for, report = session.project, session.project.report
            most = max(len(beam.figures) for beam in report.beams.values())
            self._figures.styles.height = most + len(report.array) + 2
