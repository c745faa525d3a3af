"""What all plots share: their look, users' text, and the way to a file."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from controller.files.outputs import write_file
from controller.plots.choices import plot_format
from controller.plots.fonts import fit_fonts
from controller.printable import printable

DOTS_PER_INCH = 110
LONGEST_TEXT = 44
LOOK = {
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "svg.fonttype": "none",  # text stays text, and the viewer's fonts cover other scripts
    "svg.hashsalt": "beamctl",  # the same plot gives the same bytes
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.edgecolor": "#8a919c",
    "grid.color": "#dfe3e8",
    "legend.frameon": False,
}


@contextmanager
def drawing(path: Path) -> Iterator[None]:
    """Check the file's name, and keep the user's own matplotlib settings out of what is drawn within."""
    plot_format(path)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with style.context(["default", LOOK]), warnings.catch_warnings():
        # `fit_fonts` says this once, and in plainer words.
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


def save_figure(figure: Figure, path: Path) -> None:
    kind, content = plot_format(path), io.BytesIO()
    if kind != "svg":
        fit_fonts(figure)
    figure.savefig(
        content, format=kind, dpi=DOTS_PER_INCH, metadata={"Date": None} if kind == "svg" else None
    )
    write_file(path, content.getvalue())


def shown_text(text: str) -> str:
    """Return users' text as one line of bounded length, with nothing that XML forbids."""
    text = printable(text).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 13]}…{text[-12:]}"
