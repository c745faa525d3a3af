"""The UI as a user meets it: keys go in, and text comes out."""

import asyncio
import contextlib
import json
import time

import numpy as np
from textual import events
from textual.keys import _character_to_key

from controller.files.design.reader import read_design
from controller.tui.app import BeamctlApp
from controller.tui.session import Session
from tests.bench.rigs import WAIT_S, Files

# No table meets these limits, so the search outlasts any test.
ENDLESS_DESIGN = """
array = { layout = "linear", elements = 200, spacing = 0.5 }
shifter = { bits = 6 }
search = { effort = 100 }
beams.hard = { shape = "flat-top", cover = [-20, 20], main_lobe = [-21, 21], sidelobe_db = -70 }
"""


class Ui:
    def __init__(self, pilot):
        self.pilot, self.app, self.session = pilot, pilot.app, pilot.app.session

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.strips)

    @property
    def is_drawing(self):
        return any(getattr(screen, "is_drawing", False) for screen in self.app.screen_stack)

    def press(self, *keys):
        """Send keys with no pause between them, as a fast typist does."""
        for key in keys:
            event = events.Key(_character_to_key(key), key) if len(key) == 1 else events.Key(key, None)
            self.app.post_message(event)

    async def until(self, condition):
        deadline = time.monotonic() + 4 * WAIT_S  # a first search compiles, at low priority
        while self.is_drawing or not condition():  # the terminal never gets half a frame
            assert self.app.is_running and time.monotonic() < deadline, self.text
            await asyncio.sleep(0.02)

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.text for text in texts))

    async def loses(self, text):
        await self.until(lambda: text not in self.text)


@contextlib.asynccontextmanager
async def opened(files, address=None, size=(80, 24), first="PREVIEW"):
    with contextlib.closing(Session(read_design(files.design), files.table, address)) as session:
        async with BeamctlApp(session).run_test(size=size) as pilot:
            ui = Ui(pilot)
            await ui.sees(first)
            yield ui


def steered_files(folder, array, positions, beams, more=""):
    """Write a design of pencils, and a table that puts equal elements in phase toward each, on 8 bits.

    `beams` has, by name, the keys that aim the beam and its unit direction.
    """
    text = f"[array]\n{array}\n[shifter]\nbits = 8\n{more}\n"
    text += "".join(
        f'[beams.{json.dumps(name)}]\nshape = "pencil"\n{keys}\n' for name, (keys, _) in beams.items()
    )
    codes = {
        name: np.round(-256 * positions @ toward).astype(int) % 256 for name, (_, toward) in beams.items()
    }
    table = {
        "positions": positions.tolist(),
        "amplitudes": [1] * len(positions),
        "beams": {name: {"codes": row.tolist()} for name, row in codes.items()},
    }
    files = Files(folder / "array.toml", folder / "array.json")
    files.design.write_text(text)
    files.table.write_text(json.dumps(table))
    return files


def line_files(folder, elements, angles_deg, limits=""):
    positions = np.outer(np.arange(elements) - (elements - 1) / 2, [0.5, 0, 0])
    beams = {
        f"scan{angle:+}": (f"angle = {angle}\n{limits}", [np.sin(np.radians(angle)), 0, 0])
        for angle in angles_deg
    }
    return steered_files(folder, f'layout = "linear"\nelements = {elements}\nspacing = 0.5', positions, beams)


def ring_files(folder):
    azimuths = 2 * np.pi * np.arange(1, 25) / 24
    positions = 24 * 0.4 / (2 * np.pi) * np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
    beams = {"north": ("angle = 90", [0, 1, 0]), "west": ("angle = 180", [-1, 0, 0])}
    array, cut = (
        'layout = "circular"\nelements = 24\nspacing = 0.4',
        '[cut]\nplane = "xy"\nrange = [-180, 180]',
    )
    return steered_files(folder, array, positions, beams, cut)


def grid_files(folder):
    positions = np.array([[x, y, 0] for y in np.arange(-1.25, 1.3, 0.5) for x in np.arange(-1.25, 1.3, 0.5)])
    beams = {
        "ahead": ("azimuth = 0\nelevation = 0", [0, 0, 1]),
        "right": ("azimuth = 30\nelevation = 0", [0.5, 0, 0]),
        "high": ("azimuth = 0\nelevation = 30\nmain_lobe = 25\nsidelobe_db = -10", [0, 0.5, 0]),
    }
    return steered_files(folder, 'layout = "planar"\ncolumns = 6\nrows = 6\nspacing = 0.5', positions, beams)
