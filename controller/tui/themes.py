"""The light and the dark theme, and the one to start with."""

import os

from textual.theme import Theme

DARK = Theme(
    "beamctl-dark",
    primary="#5fb3f9",
    secondary="#c9a0f5",
    accent="#f2d06b",
    success="#58d6a0",
    warning="#f0a657",
    error="#ff6b72",
    foreground="#d5dbe5",
    background="#11151c",
    surface="#171c26",
    panel="#202735",
)
LIGHT = Theme(
    "beamctl-light",
    primary="#0b5fb4",
    secondary="#7a3db8",
    accent="#7a5c00",
    success="#08784c",
    warning="#a85400",
    error="#c4202c",
    foreground="#1f2630",
    background="#fbfbf9",
    surface="#f2f3f2",
    panel="#e6e9ec",
    dark=False,
)
NO_COLOUR = "ansi-dark"  # Textual's own, which keeps the terminal's colours, light or dark
LIGHT_BACKGROUNDS = ("7", "15")


def first_theme(known: list[str], no_colour: bool) -> str:
    if no_colour:
        return NO_COLOUR
    if (named := os.environ.get("TEXTUAL_THEME", "")) in known:
        return named
    return (LIGHT if os.environ.get("COLORFGBG", "").split(";")[-1] in LIGHT_BACKGROUNDS else DARK).name
