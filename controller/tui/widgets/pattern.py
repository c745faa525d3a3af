"""The predicted pattern: a cut, a polar view or a heat map."""

import textwrap
from dataclasses import dataclass

from textual import events
from textual.message import Message

from controller.files.text.frequencies import frequency_text
from controller.tui.charts.cut import CutChart
from controller.tui.charts.polar import PolarChart
from controller.tui.charts.scene import Angles, Chart, Scene
from controller.tui.charts.sky import SkyChart
from controller.tui.ink import Ink, Line, direction, shorten, width_of
from controller.tui.widgets.panel import Panel
from controller.views.prediction import Prediction

SMALLEST = (16, 3)


def name_of(prediction: Prediction) -> str:
    if prediction.steered:
        return f"pencil at {direction(prediction.beam.cover.centre, prediction.project.design.cut is None)}"
    return prediction.beam.name


class Pattern(Panel[Scene | str]):
    """Shows a scene, or words in its place."""

    @dataclass
    class Pointed(Message):
        angles_deg: Angles

    @dataclass
    class Zoomed(Message):
        factor: float

    _chart: Chart | None = None

    def captions(self, shown: Scene | str, width: int) -> tuple[Line, Line]:
        if isinstance(shown, str):
            return [("Pattern", Ink.STRONG)], []
        title: Line = [("● ACTIVE " if shown.ink == Ink.LIVE else "○ PREVIEW ", shown.ink)]
        room = width - width_of(title)
        title.append(
            (shorten(name_of(shown.shown), room if shown.overlay is None else room // 2), Ink.STRONG)
        )
        if shown.overlay is not None:
            other = name_of(shown.overlay) if shown.overlay.project is shown.shown.project else "new table"
            mark = "  right: " if shown.shown.project.design.cut is None else "  ⋯ "
            title.append((mark + shorten(other, width - width_of(title) - len(mark)), Ink.OVERLAY))
        return title, self._legend(shown)

    def _legend(self, scene: Scene) -> Line:
        beam, in_sky = scene.shown.beam, scene.shown.project.design.cut is None
        if scene.cursor is not None:
            levels = [f"{round(each.level_db(*scene.cursor), 1) + 0.0:.1f} dB" for each in scene.predictions]
            line: Line = [(f"◆ {direction(scene.cursor, in_sky)}  {levels[0]}", Ink.CURSOR)]
            return line + [(f"  ⋯ {level}", Ink.OVERLAY) for level in levels[1:]]
        line = [("predicted, " + ("azimuth → elevation ↑" if in_sky else "dB"), Ink.MUTED)]
        source = scene.shown.project.source
        if source.design.band is not None and source.frequency_hz is not None:
            frequency = frequency_text(float(f"{source.frequency_hz * (scene.shown.ratio or 1.0):.5g}"))
            line.append((f" at {frequency}", Ink.STRONG if scene.shown.ratio else Ink.MUTED))
        if not in_sky and (
            beam.nulls or beam.mask or {"sidelobe_db", "ripple_db", "notch_db"} & beam.limits.keys()
        ):
            line.append(("  ╌ mask", Ink.MASK))
        return line

    def draw(self, shown: Scene | str, width: int, height: int) -> list[Line]:
        self._chart = None
        if isinstance(shown, str):
            words = [
                line.center(width)
                for part in shown.splitlines()
                for line in textwrap.wrap(part, width) or [""]
            ]
            return [[(line, Ink.MUTED)] for line in [""] * ((height - len(words)) // 2) + words]
        if width < SMALLEST[0] or height < SMALLEST[1]:
            return []
        if shown.shown.project.design.cut is None:
            self._chart = SkyChart(shown, width, height, coloured=not self.app.no_color)
        else:
            self._chart = (PolarChart if shown.polar else CutChart)(shown, width, height)
        return self._chart.canvas.lines()

    def on_mouse_down(self, event: events.MouseEvent) -> None:
        if self._chart is not None and (place := event.get_content_offset(self)) is not None:
            self.post_message(self.Pointed(self._chart.angles_at(*place)))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button:
            self.on_mouse_down(event)

    def on_mouse_scroll_up(self) -> None:
        self.post_message(self.Zoomed(2))

    def on_mouse_scroll_down(self) -> None:
        self.post_message(self.Zoomed(0.5))
