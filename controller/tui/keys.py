"""The keys: one table for the key presses, the help page and the command palette."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from controller.tui.controls import Controls

LONG_STEP = 10
TO_THE_END = 1 << 30
ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}

Action = Callable[[Controls], None]


@dataclass(frozen=True)
class Key:
    """A row of the help page. Those with one action are commands of the palette too."""

    label: str
    help: str
    actions: dict[str, Action | str]  # by Textual's name for the key; a string is an action of the app


def _arrows(*names: str, prefix: str = "", steps: int = 1) -> dict[str, Action | str]:
    return {
        prefix + name: partial(Controls.arrow, right=ARROWS[name][0] * steps, up=ARROWS[name][1] * steps)
        for name in names
    }


_JUMPS = {"pageup": -LONG_STEP, "pagedown": LONG_STEP, "home": -TO_THE_END, "end": TO_THE_END}
_ZOOM_IN = partial(Controls.zoom, factor=2)

GROUPS = {
    "Beams": (
        Key("↑ ↓", "Preview a beam", _arrows("up", "down")),
        Key("PgUp End", "Jump in the list", {k: partial(Controls.move, rows=n) for k, n in _JUMPS.items()}),
        Key("Enter", "Switch to the selected beam", {"enter": Controls.switch}),
        Key(
            "1 to 9",
            "Switch to that beam",
            {str(n): partial(Controls.switch_number, number=n) for n in range(1, 10)},
        ),
        Key("/", "Filter the list", {"slash": Controls.filter}),
        Key("p", "Play or stop a sequence", {"p": Controls.sequence}),
        Key("k", "Map of a codebook", {"k": Controls.book_map}),
        Key("g", "Best member at the cursor", {"g": Controls.best_member}),
    ),
    "Steering": (
        Key("← →", "Steer a pencil, live", _arrows("left", "right")),
        Key("s", "Steer from the beam shown", {"s": Controls.steer}),
        Key("r", "Focus at a distance", {"r": Controls.ask_distance}),
        Key("m", "Measure an electronic sweep", {"m": "live_sweep"}),
        Key("Shift", "With an arrow: ten steps", _arrows(*ARROWS, prefix="shift+", steps=LONG_STEP)),
        Key("Esc", "Leave, clear or dismiss", {"escape": Controls.back}),
    ),
    "The design file": (
        Key("a", "Accept the new table", {"a": Controls.accept}),
        Key("x", "Discard the new table", {"x": Controls.discard}),
        Key("A", "Search every beam again", {"A": Controls.search_everything}),
        Key("S", "Save the live beam", {"S": Controls.ask_name}),
    ),
    "Live nulls and shapes": (
        Key("n", "Null at the cursor", {"n": Controls.null}),
        Key("Tab", "Take up the next null", {"tab": Controls.next_null}),
        Key(
            "[ ]",
            "Narrow, widen: null or beam",
            {
                f"{side}_square_bracket": partial(Controls.widen, steps=n)
                for side, n in (("left", -1), ("right", 1))
            },
        ),
        Key(
            "d D",
            "Deepen, or lift the null",
            {key: partial(Controls.deepen, steps=n) for key, n in (("d", 1), ("D", -1))},
        ),
        Key(
            "Del N",
            "Remove the null, or all",
            {"delete": Controls.remove, "backspace": Controls.remove, "N": Controls.clear},
        ),
    ),
    "Plot": (
        Key("c", "Cursor, moved by the arrows", {"c": Controls.cursor}),
        Key("o", "Overlay: pin or unpin a beam", {"o": Controls.overlay}),
        Key("+", "Zoom in", {"plus": _ZOOM_IN, "equals_sign": _ZOOM_IN}),
        Key("-", "Zoom out", {"minus": partial(Controls.zoom, factor=0.5)}),
        Key("0", "Show all angles", {"0": partial(Controls.zoom, factor=0)}),
        Key("v", "Polar or rectangular view", {"v": Controls.polar}),
        Key("b", "Step through the band", {"b": Controls.step_band}),
        Key("f", "Fill the screen with the plot", {"f": Controls.plot_only}),
    ),
    "General": (
        Key("e", "Elements and figures in full", {"e": "details"}),
        Key("t", "Light or dark", {"t": "light_or_dark"}),
        Key("Ctrl+P", "Command palette", {}),
        Key("?", "Help", {"question_mark": "help", "f1": "help"}),
        Key("q", "Quit; the beam stays", {"q": "quit"}),
    ),
}

KEYS = [key for group in GROUPS.values() for key in group]
ACTIONS = {name: action for key in KEYS for name, action in key.actions.items()}
