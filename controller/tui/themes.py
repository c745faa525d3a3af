"""The light and the dark theme, and the one to start with."""

import os

from textual.theme import Theme

# The backgrounds are near enough to grey to stay so on a terminal with 256 colours.
DARK = Theme(
    "beamctl-dark",
    primary="#5fb3f9",
    secondary="#c9a0f5",
    accent="#f2d06b",
    success="#58d6a0",
    warning="#f0a657",
    error="#ff6b72",
    foreground="#d9dbdf",
    background="#14161a",
    surface="#1b1d22",
    panel="#272b31",
)
LIGHT = Theme(
    "beamctl-light",
    primary="#0b5fb4",
    secondary="#7a3db8",
    accent="#7a5c00",
    success="#066b43",
    warning="#9c4d00",
    error="#c4202c",
    foreground="#1f2630",
    background="#fafafa",
    surface="#f2f3f2",
    panel="#e6e8ea",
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
