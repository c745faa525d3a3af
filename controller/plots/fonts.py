"""Finds installed fonts for names in other scripts, where a plot is drawn in pixels."""

import unicodedata
from collections.abc import Iterable, Iterator

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from controller.notices import warn

_FIRST_TO_LAY_OUT_SCRIPTS = (3, 11)  # of matplotlib; earlier ones put each letter to the right of the last


def fit_fonts(figure: Figure) -> None:
    """Give each text the fonts that its characters need, and warn of those that will still look wrong."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    characters = {c for text in texts for c in text.get_text() if c.isprintable()}
    missing = characters - _drawn_by("sans-serif", characters)
    families = ["sans-serif"]
    for family in _installed_families():
        if not missing:
            break
        if drawn := _drawn_by(family, missing):
            families.append(family)
            missing -= drawn
    for text in texts:
        text.set_fontfamily(families)
    if missing:
        warn(
            f"No installed font has {_some(missing)}, so the plot shows boxes. Plot to an .svg file instead."
        )
    joined = {c for c in characters - missing if _needs_layout(c)}
    if joined and matplotlib.__version_info__[:2] < _FIRST_TO_LAY_OUT_SCRIPTS:
        warn(
            f"Names with {_some(joined)} are not joined or ordered as written. Plot to an .svg file instead."
        )


def _installed_families() -> Iterator[str]:
    """Leave out the font that has a box for everything, and matplotlib's own for formulas."""
    names = {font.name for font in font_manager.fontManager.ttflist}
    return (name for name in sorted(names) if not name.startswith(("Last Resort", "LastResort", ".", "cm")))


def _drawn_by(family: str, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps
        return set()
    return {c for c in characters if font.get_char_index(ord(c))}


def _needs_layout(character: str) -> bool:
    return unicodedata.bidirectional(character) in ("R", "AL") or unicodedata.category(character) == "Mc"


def _some(characters: Iterable[str]) -> str:
    return " ".join(sorted(characters)[:8])
