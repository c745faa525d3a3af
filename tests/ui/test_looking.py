"""The parts of the UI that change only what is on screen."""

import re

import pytest
from rich.cells import cell_len

from tests.bench.rigs import write_files
from tests.ui.rig import grid_files, line_files, opened, ring_files

pytestmark = pytest.mark.anyio

AWKWARD_NAMES = ["[bold]x[/]", "[/oops", "a\nb\x1b[2J", "北の波束" * 12, "$primary", "[@click=app.quit]q"]
LAYOUTS = {"line": lambda folder: line_files(folder, 8, [0, 30]), "ring": ring_files, "grid": grid_files}


async def test_figures_stand_beside_their_limits_with_a_sign(tmp_path):
    # Many equal elements have a first sidelobe of -13.2 dB, and lose nothing.
    files = line_files(tmp_path, 32, [0], "main_lobe = 3.6\nsidelobe_db = -20\nloss_db = 1")
    async with opened(files) as ui:
        await ui.sees("1 missed", "mask")
        assert re.search(r"sidelobe +-13\.2\d dB +≤-20 ✗", ui.text)
        assert re.search(r"loss +0\.00 dB +≤1 ✓", ui.text)
        assert re.search(r"scan\+0 +0° ✗", ui.text)


async def test_each_elements_amplitude_and_phase_can_be_read(files):
    async with opened(files, size=(160, 50)) as ui:
        ui.press("down")
        await ui.sees("PREVIEW right")
        assert re.search(r"dB +-6\.0 +0\.0 +0\.0 +-6\.0", ui.text)
        assert re.search(r"deg +0 +270 +180 +90", ui.text)
        ui.press("e")
        await ui.sees("amplitude", "Esc closes")
        assert re.search(r"4 +0\.750 +0\.000 +0\.000 +0\.5000 +-6\.02 +4 +90\.0", ui.text)


async def test_the_cursor_reads_both_beams_of_an_overlay(tmp_path):
    # Two elements half a wavelength apart give cos(90° × (sin angle - sin aim)).
    async with opened(line_files(tmp_path, 2, [0, 30])) as ui:
        ui.press("o", "down", "c")
        await ui.sees("⋯ scan+0", "◆ 30°  0.0 dB  ⋯ -3.0 dB")
        ui.press(*["shift+left"] * 3)
        await ui.sees("◆ 0°  -3.0 dB  ⋯ 0.0 dB", "No beam known")
        ui.press("o", "escape")
        await ui.loses("◆")
        await ui.loses("⋯")


async def test_zoom_closes_in_on_the_beam(tmp_path):
    async with opened(line_files(tmp_path, 8, [30])) as ui:
        await ui.sees("-90°")
        ui.press("+", "+", "+")
        await ui.sees(" 20° ", " 40°")
        assert "-90°" not in ui.text
        ui.press("0")
        await ui.sees("-90°")


async def test_a_long_list_is_filtered_and_typing_switches_nothing(tmp_path):
    async with opened(line_files(tmp_path, 4, [n / 2 for n in range(-150, 151)])) as ui:
        ui.press("end")
        await ui.sees("301/301", "PREVIEW scan+75.0")
        ui.press("/", "q")
        await ui.sees("No name matches")
        ui.press("backspace", *"SCAN −12.", "down")
        await ui.sees("2/2 of 301", "PREVIEW scan-12.0", "No beam known")
        ui.press("enter", "enter")
        await ui.sees("● ACTIVE scan-12.0")
        ui.press("escape")
        await ui.sees("127/301")


async def test_palette_puts_a_named_beam_before_commands_with_its_letters(tmp_path):
    async with opened(write_files(tmp_path, beams={"ahead": (0, 0, 0, 0), "left": (0, 1, 2, 3)})) as ui:
        ui.press("ctrl+p")
        await ui.sees("Search for commands", "Accept the new table")
        ui.press(*"lef")
        await ui.sees("🔎 lef", "Switch to left", "Elements and figures")
        await ui.until(lambda: 0 <= ui.text.find("Switch to left") < ui.text.find("Elements and figures"))


async def test_awkward_names_stay_text_everywhere(tmp_path):
    files = write_files(tmp_path, beams={name: (0, n, 0, 0) for n, name in enumerate(AWKWARD_NAMES)})
    async with opened(files, size=(120, 24)) as ui:
        for number, shown in enumerate(["[bold]x[/]", "[/oops", r"a\nb\x1b[2J", "北の波束"], 1):
            ui.press(str(number))
            await ui.sees(f"● ACTIVE {shown}", f"● {number} {shown}", f" ● {shown}")
            assert {cell_len(line) for line in ui.text.split("\n")} == {120}
        ui.press("2", "e")
        await ui.sees("─ [/oops ─", "Esc closes")
        ui.press("escape")
        await ui.loses("Esc closes")
        ui.press("ctrl+p")
        await ui.sees("Search for commands", "Accept the new table")
        ui.press(*"to [@click")
        await ui.sees("Switch to [@click=app.quit]q")
        await ui.loses("Accept the new table")
        ui.press("enter")
        await ui.sees("● ACTIVE [@click=app.quit]q")


@pytest.mark.parametrize("layout", LAYOUTS)
async def test_any_size_is_survived_and_the_view_recovers(tmp_path, layout):
    async with opened(LAYOUTS[layout](tmp_path), size=(70, 24)) as ui:
        ui.press("o", "2", "c")
        await ui.sees("● ACTIVE", "◆", "CURSOR", "last switch")
        before = ui.text
        for size in [(20, 5), (1, 1), (48, 9), (200, 3), (3, 60), (68, 18), (70, 24)]:
            await ui.pilot.resize_terminal(*size)
            await ui.until(lambda size=size: len(ui.strips) == size[1])
        await ui.until(lambda: ui.text == before)


async def test_a_tiny_terminal_still_switches_and_says_what_is_held(files):
    async with opened(files, size=(20, 5), first="ahead") as ui:
        ui.press("3")
        await ui.sees(" ● left", "SIMULATED")


async def test_help_lists_the_keys_and_q_quits_from_it(files):
    async with opened(files) as ui:
        ui.press("?")
        await ui.sees(
            "Steer a pencil", "Discard the new table", "Quit", "Null at the cursor", "a soft target"
        )
        ui.press("q")
        await ui.until(lambda: ui.app.return_code == 0)


def contrast(style):
    def luminance(colour):
        channels = [((value / 255 + 0.055) / 1.055) ** 2.4 for value in colour.get_truecolor()]
        return 0.05 + sum(
            share * channel for share, channel in zip((0.2126, 0.7152, 0.0722), channels, strict=True)
        )

    dark, light = sorted(map(luminance, (style.color, style.bgcolor)))
    return light / dark


async def test_all_words_have_the_contrast_that_wcag_asks_in_light_and_dark(files):
    async with opened(files) as ui:
        ui.press("1", "o", "down", "c")
        await ui.sees("● 1", "◆", "⋯")
        for dark in (True, False):
            await ui.until(
                lambda dark=dark: (sum(ui.strips[3]._segments[1].style.bgcolor.triplet) < 380) == dark
            )
            await ui.pilot.pause(0.1)
            words = [part for strip in ui.strips for part in strip if re.search(r"\w", part.text)]
            assert len(words) > 30
            assert [part.text for part in words if contrast(part.style) < 4.5] == []
            ui.press("t")


async def test_no_color_keeps_the_terminals_own_colours(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with opened(grid_files(tmp_path)) as ui:
        ui.press("t", "2")
        await ui.sees("● ACTIVE right", "█", "░")
        parts = [part for strip in ui.strips for part in strip if part.style]
        colours = [colour for part in parts for colour in (part.style.color, part.style.bgcolor) if colour]
        assert all(colour.is_default for colour in colours)
        assert any(part.style.reverse and "2 right" in part.text for part in parts)
