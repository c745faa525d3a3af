"""What the drawing code produces: lines of plain text, in inks whose looks the style sheet gives."""

from enum import IntEnum, auto

from rich.cells import cell_len, set_cell_size

from controller.printable import printable
from synth.space.domain import Domain
from synth.types import Ints


class Ink(IntEnum):
    PLAIN = 0
    STRONG = auto()
    MUTED = auto()
    GRID = auto()
    AMPLITUDE = auto()
    LIVE = auto()  # what the device holds
    PREVIEW = auto()
    OVERLAY = auto()
    MASK = auto()
    CURSOR = auto()
    GOOD = auto()
    BAD = auto()
    CAUTION = auto()
    KEY = auto()
    SELECTED = auto()
    BADGE = auto()
    ALARM = auto()


# A cell of a heat map has two pixels. Its ink, beyond those above, holds the shade of each.
SHADES = 10
FIRST_HEAT_INK = len(Ink)

Line = list[tuple[str, int]]


def heat_ink(upper: Ints, lower: Ints) -> Ints:
    return FIRST_HEAT_INK + upper * SHADES + lower


def marked_heat_ink(shade: int) -> int:
    """Return the ink of a character that stands out from this shade."""
    return FIRST_HEAT_INK + SHADES * SHADES + shade


def fit(text: str, width: int) -> str:
    """Return users' text in exactly this many cells. A long one keeps its end, where names tend to differ."""
    text = printable(text)
    if cell_len(text) > width > 1:
        tail = text[len(text) - width // 3 :]
        while cell_len(tail) > width // 3:
            tail = tail[1:]
        text = f"{set_cell_size(text, width - 1 - cell_len(tail))}…{tail}"
    return set_cell_size(text, max(width, 0))


def shorten(text: str, width: int) -> str:
    return fit(text, min(width, cell_len(printable(text))))


def width_of(line: Line) -> int:
    return sum(cell_len(text) for text, _ in line)


def spread(left: Line, right: Line, width: int) -> Line:
    """Return one line with a part at each end."""
    return [*left, (" " * max(width - width_of(left) - width_of(right), 1), Ink.PLAIN), *right]


def degrees(angle_deg: float) -> str:
    return f"{round(angle_deg, 2) + 0.0:g}°"


def direction(angles_deg: tuple[float, float], domain: Domain) -> str:
    in_sky = len(domain.axes) > 1
    return f"az {degrees(angles_deg[0])} el {degrees(angles_deg[1])}" if in_sky else degrees(angles_deg[0])
