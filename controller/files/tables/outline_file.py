"""The outline file: the corners of a polygon in azimuth and elevation, as CSV."""

from pathlib import Path

from controller.errors import InputError
from controller.files import limits
from controller.files.tables.columns import parse_sheet
from controller.files.tables.sheet import Notes
from controller.files.text.decoding import read_text
from controller.files.text.quantities import DEGREES

_HEADINGS = (("azimuth", "az", "azimuth angle"), ("elevation", "el", "elev", "elevation angle"))


def read_outline(path: Path, notes: Notes | None = None) -> list[tuple[float, float]]:
    """Return each corner's azimuth and elevation in degrees. A last row that repeats the first is dropped."""
    defaults = [names[0] for names in _HEADINGS]
    text = read_text(path, limits.POINTS_BYTES)
    sheet = parse_sheet(text, path, *_HEADINGS, default_headings=defaults, most_rows=limits.CUT_ROWS)
    if not sheet.has_headings and not sheet.guesses:
        sheet.guess("it has no headings, so its columns are taken as azimuth, elevation. Head them so.")
    azimuths, elevations = (sheet.numbers(sheet.column(*names), DEGREES).tolist() for names in _HEADINGS)
    corners = list(zip(azimuths, elevations, strict=True))
    if corners[-1] == corners[0]:
        corners.pop()
    if len(corners) < 3:
        raise InputError(f"{path}: an outline needs three corners or more. Give a row for each.")
    sheet.account("Outline", f"{len(corners)} corners", notes)
    return corners
