"""Messages that stay for as long as they are true. It takes no room when there are none."""

from rich.cells import chop_cells, set_cell_size
from textual.geometry import Size

from controller.printable import printable
from controller.tui.ink import Ink, Line
from controller.tui.widgets.panel import Panel

Messages = list[tuple[str, Ink]]

LINES_EACH = 4


def wrap(text: str, width: int) -> list[str]:
    """Break at spaces where there are any, counting the cells that wide characters take."""
    lines: list[str] = []
    rest = " ".join(printable(line.strip()) for line in text.splitlines())
    while rest and len(lines) < LINES_EACH:
        line = chop_cells(rest[: 2 * width], max(width, 2))[0] or rest[0]
        if len(line) < len(rest) and " " in line[width // 2 :]:
            line = line[: line.rindex(" ")]
        lines.append(line)
        rest = rest[len(line) :].lstrip()
    return [*lines[:-1], lines[-1][:-1] + "…"] if rest else lines


class Banner(Panel[Messages]):
    def show(self, shown: Messages) -> None:
        width = self.screen.size.width
        if len(self.draw(shown, width, 0)) != len(self.draw(self.shown or [], width, 0)):
            self.refresh(layout=True)
        super().show(shown)

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self.draw(self.shown or [], width, 0))

    def draw(self, shown: Messages, width: int, height: int) -> list[Line]:
        return [
            [(set_cell_size(f" {line}", width), ink)] for text, ink in shown for line in wrap(text, width - 2)
        ]
