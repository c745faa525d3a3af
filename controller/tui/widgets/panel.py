"""The base of the screen's widgets: lines of inked text, painted only when what they show changes."""

from typing import ClassVar, Generic, TypeVar

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from controller.tui.ink import FIRST_HEAT_INK, SHADES, Ink, Line

Shown = TypeVar("Shown")

# Each is lighter than the last, so the order is plain to any eye.
HEAT_COLOURS = (
    "#10132b", "#1d2154", "#2b3a83", "#285fa0", "#1f86a5",
    "#25a794", "#55c274", "#a0d84f", "#e6e23f", "#fffbc2",
)  # fmt: skip


class Panel(Widget, Generic[Shown]):
    """Text never passes through markup here, so a beam's name can't become a style or a link."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {f"ink--{ink.name.lower()}" for ink in Ink}
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self.auto_links = False
        self.shown: Shown | None = None
        self._strips: list[Strip] = []
        self._drawn_size: tuple[int, int] | None = None
        self._ink_styles: dict[int, Style] = {}
        self._captions: tuple[Line, Line] | None = None

    def draw(self, shown: Shown, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def captions(self, shown: Shown, width: int) -> tuple[Line, Line]:
        """Return what to write in the top and the bottom border."""
        return [], []

    def show(self, shown: Shown) -> None:
        self.shown, self._drawn_size = shown, None
        self._write_captions()
        self._prepare()
        self.refresh()

    def on_resize(self) -> None:
        self._write_captions()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._ink_styles, self._drawn_size, self._captions = {}, None, None
        self.call_later(self._write_captions)

    def render_lines(self, crop: Region) -> list[Strip]:
        self._prepare()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        return self._strips[min(y, len(self._strips) - 1)]

    def _prepare(self) -> None:
        width, height = self.size
        if self._drawn_size != (width, height):
            lines = [] if self.shown is None or width < 1 else self.draw(self.shown, width, height)
            self._strips = [self._strip(line, width) for line in (*lines[:height], [])]
            self._drawn_size = (width, height)

    def _write_captions(self) -> None:
        if (
            self.shown is not None
            and (captions := self.captions(self.shown, self.size.width - 4)) != self._captions
        ):
            self._captions = captions
            self.border_title, self.border_subtitle = (
                Text.assemble(*((text, self._style(ink)) for text, ink in line)) if line else None
                for line in captions
            )

    def _strip(self, line: Line, width: int) -> Strip:
        segments = [Segment(text, self._style(ink)) for text, ink in line if text]
        return Strip(segments).adjust_cell_length(width, self._style(Ink.PLAIN))

    def _style(self, ink: int) -> Style:
        if (style := self._ink_styles.get(ink)) is None:
            if ink < FIRST_HEAT_INK:
                style = self.get_component_rich_style(f"ink--{Ink(ink).name.lower()}")
            else:
                upper, lower = divmod(ink - FIRST_HEAT_INK, SHADES)
                mark = "#ffffff" if lower < SHADES * 0.6 else "#000000"
                style = Style(
                    color=HEAT_COLOURS[upper] if upper < SHADES else mark, bgcolor=HEAT_COLOURS[lower]
                )
            self._ink_styles[ink] = style
        return style
