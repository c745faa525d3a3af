"""The list of beams. Only the rows in sight are drawn, so thousands cost no more than ten."""

from dataclasses import dataclass

from textual import events
from textual.message import Message

from controller.project import Project
from controller.tui.ink import Ink, Line, fit, shorten
from controller.tui.widgets.panel import Panel
from synth.design import Beam

AIM_CELLS = 9


@dataclass(frozen=True)
class Beams:
    beams: tuple[Beam, ...]
    project: Project | None
    listed: list[str]
    selected: str | None
    active: str | None
    query: str
    adapted: str | None = None  # the device holds it with live nulls


def aim_text(beam: Beam) -> str:
    (low, high), (angle_deg, elevation_deg) = beam.cover.bounds.span, beam.cover.centre
    if beam.cover.bounds.elevation is not None:
        return f"{round(angle_deg)}°,{round(elevation_deg)}°"
    return f"{round(low, 2) + 0.0:g}°" if low == high else f"{round(low)}…{round(high)}°"


class BeamList(Panel[Beams]):
    @dataclass
    class Clicked(Message):
        beam: str
        twice: bool

    @dataclass
    class Scrolled(Message):
        rows: int

    _top = 0

    def captions(self, shown: Beams, width: int) -> tuple[Line, Line]:
        title: Line = [("Beams", Ink.STRONG)]
        if shown.query:
            title.append((f" /{shorten(shown.query, width - 8)}", Ink.CAUTION))
        count = str(len(shown.listed)) + (f" of {len(shown.beams)}" if shown.query else "")
        if shown.selected in shown.listed:
            count = f"{shown.listed.index(shown.selected) + 1}/{count}"
        return title, [(count, Ink.MUTED)]

    def draw(self, shown: Beams, width: int, height: int) -> list[Line]:
        if not shown.listed:
            return [[(" No name matches.", Ink.MUTED)]]
        if shown.selected in shown.listed:
            place, margin = shown.listed.index(shown.selected), min(2, (height - 1) // 2)
            self._top = min(max(self._top, place + margin + 1 - height), place - margin)
        self._top = max(min(self._top, len(shown.listed) - height), 0)
        numbered = {beam.name: (number, beam) for number, beam in enumerate(shown.beams, 1)}
        return [self._row(shown, *numbered[name], width) for name in shown.listed[self._top :][:height]]

    def _row(self, shown: Beams, number: int, beam: Beam, width: int) -> Line:
        active = beam.name in (shown.active, shown.adapted)
        missed = shown.project is not None and not shown.project.report.beams[beam.name].met
        aim = f" {aim_text(beam):>{AIM_CELLS}}" if width >= 24 else ""
        shape = f" {beam.shape:<8}" if width >= 36 else ""
        row: Line = [
            ("◐" if beam.name == shown.adapted else "●" if active else " ", Ink.LIVE),
            (f" {number} " if number <= 9 else "   ", Ink.KEY),
            (fit(beam.name, width - 6 - len(aim) - len(shape)), Ink.LIVE if active else Ink.PLAIN),
            (shape + aim, Ink.MUTED),
            (" ✗" if missed else "  ", Ink.BAD),
        ]
        if beam.name == shown.selected:
            return [row[0], ("".join(text for text, _ in row[1:]), Ink.SELECTED)]
        return row

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        if place is not None and self.shown is not None and self._top + place.y < len(self.shown.listed):
            self.post_message(self.Clicked(self.shown.listed[self._top + place.y], event.chain > 1))

    def on_mouse_scroll_down(self) -> None:
        self.post_message(self.Scrolled(1))

    def on_mouse_scroll_up(self) -> None:
        self.post_message(self.Scrolled(-1))
