"""A plot's format from its name. It needs no matplotlib, so a command can check it before any work."""

from pathlib import Path

from controller.errors import InputError


def plot_format(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in ("png", "svg"):
        raise InputError(f"Can't write a plot to {path}: end its name in .png or .svg.")
    return suffix
