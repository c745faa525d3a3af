"""Makes live-null.png: the UI on `bench16` and the simulator, just after a null is placed at -24°."""

import asyncio
import contextlib
from pathlib import Path

from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from controller import load_project
from controller.examples import example_path
from controller.tui.app import BeamctlApp
from controller.tui.charts.canvas import BRAILLE, DOT_BITS
from controller.tui.session import Session

SIZE = (110, 28)
WIDTH, HEIGHT = 9, 18  # of a cell, in pixels
FONTS = [
    ImageFont.truetype(findfont(f"DejaVu Sans Mono:weight={weight}"), 15) for weight in ("normal", "bold")
]
KEYS = ["1", "n", "shift+left", "shift+left", *["left"] * 4, "n", "]", "]", "]", "]", "down"]


def draw_cell(pen, left, top, character, style):
    colour = tuple(style.color.get_truecolor()) if style.color else "white"
    if character == "▀":
        pen.rectangle((left, top, left + WIDTH - 1, top + HEIGHT // 2 - 1), colour)
    elif BRAILLE <= ord(character) < BRAILLE + 256:  # the font has none
        for row, column in zip(*((ord(character) - BRAILLE) & DOT_BITS).nonzero(), strict=True):
            x, y = left + 1 + column * WIDTH // 2, top + 1 + row * HEIGHT // 4
            pen.rectangle((x, y, x + 1, y + 1), colour)
    else:
        pen.text((left, top), character, colour, FONTS[bool(style.bold)])


def picture(app):
    image = Image.new("RGB", (app.size.width * WIDTH, app.size.height * HEIGHT))
    pen = ImageDraw.Draw(image)
    for row, strip in enumerate(app.screen._compositor.render_strips()):
        cells = [(character, segment.style) for segment in strip for character in segment.text]
        for column, (character, style) in enumerate(cells):
            left, top = column * WIDTH, row * HEIGHT
            pen.rectangle((left, top, left + WIDTH, top + HEIGHT), tuple(style.bgcolor.get_truecolor()))
            draw_cell(pen, left, top, character, style)
    return image.quantize(128, dither=Image.Dither.NONE)


async def pressed(design, keys):
    """Return the screen once the keys have had their effect."""
    with contextlib.closing(Session(load_project(design).source, None, "sim")) as session:
        async with BeamctlApp(session).run_test(size=SIZE) as pilot:
            for key in keys:
                await pilot.press(key)
                await pilot.pause(0.3)
                while session.device.busy or session.device.nulls != session.state.nulls:
                    await pilot.pause(0.1)
            await pilot.pause(2)
            return picture(pilot.app)


if __name__ == "__main__":
    asyncio.run(pressed(example_path("bench16"), KEYS)).save(Path(__file__).with_name("live-null.png"))
