"""A grid of terminal cells to draw on, with two by four braille dots in each."""

from itertools import pairwise

import numpy as np

from controller.tui.ink import Ink, Line
from synth.types import Floats, Ints

BRAILLE = 0x2800
DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]], np.uint8)
SPACE = ord(" ")


class Canvas:
    """Dots and cells count from the top left. A cell has one ink, so a later stroke takes it over."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.characters = np.full((height, width), SPACE, "<u4")
        self.inks = np.zeros((height, width), np.int16)

    def dots(self, x: Floats | Ints, y: Floats | Ints, ink: Ink) -> None:
        """Draw one stroke. Dots that are NaN or off the canvas are left out."""
        across, down = self._on_canvas(x, y)
        bits = np.zeros(self.characters.shape, np.uint8)
        np.bitwise_or.at(bits, (down // 4, across // 2), DOT_BITS[down % 4, across % 2])
        touched = bits > 0
        self.characters[touched] = bits[touched].astype("<u4") + BRAILLE
        self.inks[touched] = ink

    def tint(self, x: Floats, y: Floats, ink: Ink) -> None:
        """Change the ink of the cells that hold these dots."""
        across, down = self._on_canvas(x, y)
        self.inks[down // 4, across // 2] = ink

    def _on_canvas(self, x: Floats | Ints, y: Floats | Ints) -> tuple[Ints, Ints]:
        across, down = np.floor(x + 0.5), np.floor(y + 0.5)
        inside = (across >= 0) & (across < 2 * self.width) & (down >= 0) & (down < 4 * self.height)
        return across[inside].astype(np.intp), down[inside].astype(np.intp)

    def path(self, x: Floats, y: Floats, ink: Ink, dash: tuple[int, int] = (1, 0)) -> None:
        """Join points, with a gap at each NaN. `dash` counts the dots drawn and then skipped."""
        lengths = np.maximum(np.abs(np.diff(x)), np.abs(np.diff(y)))
        lengths = np.nan_to_num(lengths)
        counts = np.ceil(lengths).astype(np.intp) + 1
        owner = np.repeat(np.arange(len(counts)), counts)
        share = places_in_runs(counts) / np.maximum(counts[owner] - 1, 1)
        travelled = (np.cumsum(lengths) - lengths)[owner] + share * lengths[owner]
        drawn = travelled % sum(dash) < dash[0]
        owner, share = owner[drawn], share[drawn]
        self.dots(x[owner] + share * np.diff(x)[owner], y[owner] + share * np.diff(y)[owner], ink)

    def columns(self, x: Ints, top: Floats, bottom: Floats, ink: Ink, dotted: bool = False) -> None:
        """Fill each column of dots from its top to its bottom."""
        first, last = np.floor(top + 0.5).astype(np.intp), np.floor(bottom + 0.5).astype(np.intp)
        counts = np.maximum(last - first + 1, 0)
        across, steps = np.repeat(x, counts), places_in_runs(counts)
        down = np.repeat(first, counts) + steps
        drawn = (steps % 3 == 0) & ((across % 2 == 0) | (np.repeat(counts, counts) > 2)) | (not dotted)
        self.dots(across[drawn], down[drawn], ink)

    def text(self, column: int, row: int, text: str, ink: int) -> None:
        """Write characters that are one cell wide, moved sideways if need be to stay whole."""
        if 0 <= row < self.height and len(text) <= self.width:
            column = min(max(column, 0), self.width - len(text))
            self.characters[row, column : column + len(text)] = [ord(character) for character in text]
            self.inks[row, column : column + len(text)] = ink

    def centred(self, column: float, row: int, text: str, ink: int) -> None:
        self.text(int(column - (len(text) - 1) // 2), row, text, ink)

    def paste(self, other: "Canvas", column: int, row: int) -> None:
        window = slice(row, row + other.height), slice(column, column + other.width)
        self.characters[window], self.inks[window] = other.characters, other.inks

    def lines(self) -> list[Line]:
        """Return runs of one ink. Blank cells join the run before them, as each run costs time to paint."""
        unused = (self.characters == SPACE) & (self.inks == Ink.PLAIN)
        source = np.maximum.accumulate(np.where(unused, 0, np.arange(self.width)), axis=1)
        joined = np.take_along_axis(self.inks, source, axis=1)
        inks = np.where(joined < Ink.SELECTED, joined, self.inks)  # the later inks fill their cells
        lines = []
        for characters, row in zip(self.characters, inks, strict=True):
            text, ink_at = characters.tobytes().decode("utf-32-le"), row.tolist()
            edges = [0, *(np.flatnonzero(np.diff(row)) + 1).tolist(), self.width]
            lines.append([(text[start:end], ink_at[start]) for start, end in pairwise(edges)])
        return lines


def places_in_runs(counts: Ints) -> Ints:
    """Return 0, 1, 0, 1, 2 for runs of 2 and 3."""
    places: Ints = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return places


def extremes(angles_deg: Floats, level_db: Floats, edges_deg: Floats) -> tuple[Floats, Floats]:
    """Return the highest and lowest level between each pair of edges, so that no lobe falls between dots."""
    at_edges = np.interp(edges_deg, angles_deg, level_db)
    highest, lowest = np.maximum(at_edges[:-1], at_edges[1:]), np.minimum(at_edges[:-1], at_edges[1:])
    inside = (angles_deg >= edges_deg[0]) & (angles_deg < edges_deg[-1])
    owner = np.searchsorted(edges_deg, angles_deg[inside], side="right") - 1
    np.maximum.at(highest, owner, level_db[inside])
    np.minimum.at(lowest, owner, level_db[inside])
    return highest, lowest
