"""The main screen: it hands keys to the controls, and the session's state to the widgets."""

import asyncio
import contextlib
from typing import Any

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
from controller.tui.widgets.figures import Figures, has_likely_row
from controller.tui.widgets.panel import Panel
from controller.tui.widgets.pattern import Pattern

# Drawing holds the interpreter, so it waits until a command has had time to reach the wire.
SEND_FIRST_S = 0.008
BETWEEN_FRAMES_S = 0.025  # long enough for Textual to paint
KEY_GAP_S = 0.0005  # a key takes several turns of the event loop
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
        self._is_stale = self.is_drawing = False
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

    async def on_mount(self) -> None:
        loop = asyncio.get_running_loop()

        def changed() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has ended
                loop.call_soon_threadsafe(self.redraw_soon)

        self.session.on_change = changed
        await self.redraw()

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
        self.controls.click(message.angles_deg, message.reach_deg, message.is_drag, message.is_right)
        self.redraw_soon()

    def on_pattern_scrolled(self, message: Pattern.Scrolled) -> None:
        self.controls.wheel(message.steps, message.is_modified)
        self.redraw_soon()

    def redraw_soon(self) -> None:
        """Draw once for a burst of keys and news."""
        if not self._is_stale and not self.is_drawing:
            self._schedule_frame()
        self._is_stale = True

    def _schedule_frame(self) -> None:
        loop = asyncio.get_running_loop()
        due_s = max(loop.time() + SEND_FIRST_S, self._drawn_s + BETWEEN_FRAMES_S)
        loop.call_at(due_s, self.call_later, self.redraw)

    async def redraw(self) -> None:
        self._is_stale = False
        session, view = self.session, self.session.view
        session.update()
        design, scene = session.source.design, session.scene()
        if session.pattern_pending and self._may_wait():
            return
        self._waiting_since_s = None
        self._arrange()
        selected, listed = view.selected, view.listed(design)
        is_listed = view.live is None or selected in (session.active, session.adapted)
        rows = selected if is_listed else None, session.active, view.query, session.adapted
        contents: dict[Panel[Any], object] = {
            self._title: wording.title(session),
            self._banner: wording.messages(session),
            self._status: wording.status(session, scene if isinstance(scene, Scene) else None),
            self._keys: wording.key_hints(session, self.controls.spot),
            self._beams: Beams(design.beams, session.project, listed, *rows),
            self._pattern: scene or wording.in_place_of_pattern(session),
            self._figures: scene.shown if isinstance(scene, Scene) else None,
            self._elements: (scene.shown, scene.ink) if isinstance(scene, Scene) else None,
        }
        await self._show_in_steps(contents)

    async def _show_in_steps(self, contents: dict[Panel[Any], object]) -> None:
        """Let keys in between the steps of a frame. It is painted whole, once this screen is idle."""
        self.is_drawing = True
        for panel, shown in contents.items():
            if shown != panel.shown:
                panel.show(shown)
                await asyncio.sleep(KEY_GAP_S)
                panel.render_lines(panel.outer_size.region)  # Textual keeps these for the painting
                await asyncio.sleep(KEY_GAP_S)
        self.is_drawing, self._drawn_s = False, asyncio.get_running_loop().time()
        if self._is_stale:
            self._schedule_frame()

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
        self.set_class(session.polar or len(session.source.design.domain.axes) > 1, "-round")
        self.set_class(session.state.link == "down", "-no-link")
        sizing = session.project, len(session.state.nulls)
        if session.project is not None and sizing != self._sized_for:
            self._sized_for, report = sizing, session.project.report
            most = max(sum(1 + has_likely_row(f) for f in beam.figures) for beam in report.beams.values())
            most += max((len(book.figures) for book in report.books.values()), default=0)
            self._figures.styles.height = most + sizing[1] + len(report.array) + 2
