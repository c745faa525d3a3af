"""The page that shows an electronic sweep, live, over its prediction."""

import textwrap
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen

from controller.measurement.electronic_sweep import NOT_A_PATTERN
from controller.printable import printable
from controller.tui.background.live_sweep import LiveSweep
from controller.tui.charts.axes import label_angles
from controller.tui.charts.canvas import Canvas
from controller.tui.ink import Ink, Line
from controller.tui.widgets.panel import Panel
from controller.views.scale import HEADROOM_DB, LEVEL_STEPS_DB, SHALLOWEST_FLOOR_DB, ticks
from synth.types import Floats

FRAME_S = 0.1
LEVELS_DB = (SHALLOWEST_FLOOR_DB, HEADROOM_DB)
LEFT = 4
SMALLEST = (16, 3)


class SweepChart(Panel[LiveSweep]):
    DEFAULT_CSS = "SweepChart { width: 100%; height: 100%; border: round $primary; }"

    def captions(self, shown: LiveSweep, width: int) -> tuple[Line, Line]:
        rounds = f"round {shown.points // len(shown.trace.angles_deg) + 1}"
        title: Line = [("Electronic sweep, " + ("stopped" if shown.error else rounds), Ink.STRONG)]
        return title, [("⠒ measured  ", Ink.LIVE), ("⋯ predicted  ", Ink.OVERLAY), ("Esc closes", Ink.MUTED)]

    def draw(self, shown: LiveSweep, width: int, height: int) -> list[Line]:
        note, ink = (printable(shown.error), Ink.BAD) if shown.error else (NOT_A_PATTERN, Ink.MUTED)
        lines: list[Line] = [[(line, ink)] for line in textwrap.wrap(note, width)]
        if width < SMALLEST[0] or height - len(lines) < SMALLEST[1]:
            return lines
        canvas = Canvas(width, height - len(lines))
        plot = Canvas(width - LEFT - 1, canvas.height - 1)
        span = float(shown.trace.angles_deg[0]), float(shown.trace.angles_deg[-1])

        def rows(levels_db: Floats) -> Floats:
            return np.interp(levels_db, LEVELS_DB, (4 * plot.height - 1, 0))

        for level_db in ticks(LEVELS_DB, LEVEL_STEPS_DB, min(plot.height / 1.5, 8)):
            across = np.arange(0.0, 2 * plot.width, 4)
            down = rows(np.full(len(across), level_db))
            plot.dots(across, down, Ink.GRID)
            canvas.text(0, int(down[0] + 0.5) // 4, f"{level_db:{LEFT - 1}g}", Ink.MUTED)
        columns = np.interp(shown.trace.angles_deg, span, (0, 2 * plot.width - 1))
        for levels_db, ink, dash in (
            (shown.trace.expected_db, Ink.OVERLAY, (1, 2)),
            (shown.trace.received_db, Ink.LIVE, (1, 0)),
        ):
            if np.isfinite(levels_db := levels_db.copy()).any():
                plot.path(columns, rows(levels_db - np.nanmax(levels_db)), ink, dash)
        canvas.paste(plot, LEFT, 0)
        label_angles(canvas, span, LEFT, plot.width, plot.height)
        return lines + canvas.lines()


class SweepPage(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,m", "dismiss"), Binding("q", "app.quit")]

    def __init__(self, sweep: LiveSweep) -> None:
        super().__init__()
        self._sweep, self._chart = sweep, SweepChart()

    def compose(self) -> ComposeResult:
        yield self._chart

    def on_mount(self) -> None:
        self.set_interval(FRAME_S, lambda: self._chart.show(self._sweep))

    def on_unmount(self) -> None:
        self._sweep.stop()
