"""The predicted pattern: a cut, a polar view or a heat map."""

import math
import textwrap
from dataclasses import dataclass

from textual import events
from textual.message import Message

from controller.files.text.frequencies import frequency_text
from controller.tui.charts.cut import CutChart
from controller.tui.charts.polar import PolarChart
from controller.tui.charts.scene import MISSED_MARK, Angles, BookScene, Chart, Scene
from controller.tui.charts.sky import MEMBER_MARK, SkyChart, has_second_map
from controller.tui.ink import Ink, Line, direction, shorten, width_of
from controller.tui.widgets.panel import Panel

SMALLEST = (16, 3)
RIGHT_BUTTON = 3


def _in_sky(scene: Scene) -> bool:
    return len(scene.shown.project.design.domain.axes) > 1


class Pattern(Panel[Scene | str]):
    """Shows a scene, or words in its place."""

    @dataclass
    class Pointed(Message):
        angles_deg: Angles
        reach_deg: float  # the size of the cell under the mouse
        is_drag: bool
        is_right: bool

    @dataclass
    class Scrolled(Message):
        steps: int
        is_modified: bool

    _chart: Chart | None = None

    def captions(self, shown: Scene | str, width: int) -> tuple[Line, Line]:
        if isinstance(shown, str):
            return [("Pattern", Ink.STRONG)], []
        if shown.book is not None:
            title: Line = [
                (f"{shorten(shown.book.name, width // 3)}: best of {len(shown.book.members)}", Ink.STRONG)
            ]
            if shown.book.marked is not None:
                mark = f"  {MEMBER_MARK if _in_sky(shown) else '⠒'} "
                title.append(
                    (mark + shorten(shown.book.selected, width - width_of(title) - len(mark)), shown.ink)
                )
            return title, self._book_legend(shown, shown.book)
        title = [("● ACTIVE " if shown.ink == Ink.LIVE else "○ PREVIEW ", shown.ink)]
        room = width - width_of(title)
        overlay = shown.overlay if not _in_sky(shown) or has_second_map(shown, width + 4) else None
        room = (
            room if overlay is None else max(room // 2, room - 17) if overlay is shown.original else room // 2
        )
        title.append((shorten(shown.shown.beam.name, room), Ink.STRONG))
        if overlay is not None:
            other = overlay.beam.name if overlay.project is shown.shown.project else "new table"
            other, mark = (
                "original" if overlay is shown.original else other,
                "  right: " if _in_sky(shown) else "  ⋯ ",
            )
            title.append((mark + shorten(other, width - width_of(title) - len(mark)), Ink.OVERLAY))
        return title, self._legend(shown)

    def _book_legend(self, scene: Scene, book: BookScene) -> Line:
        if scene.cursor is None:
            return [(book.coverage.label, Ink.MUTED)]
        name, gain = book.at(scene.cursor)
        found = "outside the cover" if math.isnan(gain) else f"{gain:z.1f} {book.unit}, {shorten(name, 14)}"
        return [(f"◆ {direction(scene.cursor, scene.shown.project.design.domain)}  {found}", Ink.CURSOR)]

    def _legend(self, scene: Scene) -> Line:
        beam, in_sky, domain = scene.shown.beam, _in_sky(scene), scene.shown.project.design.domain
        if scene.cursor is not None:
            levels = [f"{each.level_db(*scene.cursor):z.1f} dB" for each in scene.predictions]
            line: Line = [(f"◆ {direction(scene.cursor, domain)}  {levels[0]}", Ink.CURSOR)]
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
        if (worst := scene.worst) is not None and width_of(line) < self.size.width - 16:
            line.append((f"  {worst[1]} {'worst' if worst[1] == MISSED_MARK else 'tightest'}", worst[2]))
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
        if _in_sky(shown):
            self._chart = SkyChart(shown, width, height, coloured=not self.app.no_color)
        else:
            self._chart = (PolarChart if shown.polar else CutChart)(shown, width, height)
        return self._chart.canvas.lines()

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._point(event, is_drag=False)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button and event.button != RIGHT_BUTTON:
            self._point(event, is_drag=True)

    def on_mouse_scroll_up(self, event: events.MouseEvent) -> None:
        self.post_message(self.Scrolled(1, event.ctrl or event.shift))

    def on_mouse_scroll_down(self, event: events.MouseEvent) -> None:
        self.post_message(self.Scrolled(-1, event.ctrl or event.shift))

    def _point(self, event: events.MouseEvent, is_drag: bool) -> None:
        if self._chart is not None and (place := event.get_content_offset(self)) is not None:
            here, beside = (self._chart.angles_at(place.x + step, place.y + step) for step in (0, -1))
            is_right = event.button == RIGHT_BUTTON
            self.post_message(self.Pointed(here, min(math.dist(here, beside), 20) / 2, is_drag, is_right))
