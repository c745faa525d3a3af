"""The Textual application: themes, pages and the command palette around the main screen."""

import gc
import os
import sys
from collections.abc import Iterable
from functools import partial
from typing import Any, ClassVar

from textual import events
from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from controller.bench import kernels
from controller.errors import BAD_INPUT, DeviceError
from controller.stopping import on_stop_signal
from controller.tui import themes
from controller.tui.charts.scene import Scene
from controller.tui.keys import KEYS
from controller.tui.pages import DetailsPage, HelpPage
from controller.tui.palette import BeamCommands
from controller.tui.screen import MainScreen
from controller.tui.session import Session

# A command passes through three threads, each of which may wait this long for the interpreter.
THREAD_TURN_S = 0.0005
# Drawing makes garbage all the time, and a key waits for as long as one collection takes.
OBJECTS_BETWEEN_COLLECTIONS = 3000


class BeamctlApp(App[None]):
    TITLE = "beamctl"
    CSS_PATH = "beamctl.tcss"
    COMMANDS: ClassVar = App.COMMANDS | {BeamCommands}
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True, show=False)]

    def __init__(self, session: Session) -> None:
        # Without this, NO_COLOR turns the terminal's own colours into greys: black on black.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.session = session
        self.register_theme(themes.DARK)
        self.register_theme(themes.LIGHT)
        self.theme = themes.first_theme(list(self.available_themes), self.no_color)

    def on_ready(self) -> None:
        gc.freeze()  # the widgets too, now that they are built

    def get_default_screen(self) -> MainScreen:
        return MainScreen(self.session)

    async def on_event(self, event: events.Event) -> None:
        """Act on a key here and now. In the screen's own queue, it could wait behind a repaint."""
        if isinstance(event, events.Key) and not event.is_forwarded and self.screen_stack:
            screen = self.screen
            if isinstance(screen, MainScreen) and await screen.take_key(event):
                return
        await super().on_event(event)

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        if isinstance(screen, MainScreen):
            for key in KEYS:
                if len(actions := set(key.actions.values())) == 1:
                    yield SystemCommand(key.help, f"Key: {key.label}", partial(screen.perform, actions.pop()))
        own = super().get_system_commands(screen)
        yield from (command for command in own if command.title in ("Theme", "Screenshot"))

    def action_help(self) -> None:
        self.push_screen(HelpPage())

    def action_details(self) -> None:
        if isinstance(scene := self.session.scene(), Scene):
            self.push_screen(DetailsPage(scene.shown))

    def action_live_sweep(self) -> None:
        from controller.tui.sweep_page import SweepPage

        try:
            self.push_screen(SweepPage(self.session.device.measure(self.session.receiver)))
        except (*BAD_INPUT, DeviceError) as error:
            self.session.device.error = str(error)

    def action_light_or_dark(self) -> None:
        if not self.no_color:
            self.theme = (themes.LIGHT if self.current_theme.dark else themes.DARK).name


def run(session: Session) -> int:
    """Run the UI on the terminal until the user quits, and return the exit status."""
    app = BeamctlApp(session)
    sys.setswitchinterval(THREAD_TURN_S)
    # A full collection of all that is loaded would hold up a key for tens of milliseconds.
    gc.freeze()
    kernels.when_ready(gc.freeze)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 1, 1)
    with on_stop_signal(app.exit):  # which gives the terminal back as it was
        app.run()
    return app.return_code or 0
