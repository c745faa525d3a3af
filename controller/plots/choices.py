"""A plot's format and view. They need no matplotlib, so a command can check them before any work."""

from pathlib import Path

from controller.errors import InputError
from controller.source import Source

VIEWS = ("angles", "uv", "cuts", "elements")


def check_view(view: str, source: Source) -> None:
    if view not in VIEWS:
        raise InputError(f"There is no view {view!r}. Use one of: {', '.join(VIEWS)}.")
    if view in ("uv", "cuts") and source.design.cut is not None:
        raise InputError(f"The {view} view is for beams over the sky, and {source.path} has a cut.")


def plot_format(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in ("png", "svg"):
        raise InputError(f"Can't write a plot to {path}: end its name in .png or .svg.")
    return suffix
