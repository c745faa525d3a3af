"""Nulls, shapes and codebooks from the keys and the mouse, saving, and edits that keep the other beams."""

from dataclasses import replace

import numpy as np
import pytest

from controller import InputError, load_project
from controller.files.design.live import read_beam
from controller.files.design.reader import read_design
from controller.files.design.writing import beam_keys
from controller.tui import saving
from synth.fingerprint import digest
from tests.bench.rigs import Files
from tests.bench.test_live import SECTOR, depth_db, gate, levels_db  # noqa: F401
from tests.support import EXAMPLES
from tests.ui.rig import grid_files, line_files, opened

pytestmark = pytest.mark.anyio

TO_26 = ["n", "shift+right", "shift+right", *["right"] * 6]
TWO_PENCILS = """# Signed off in May.
[array]
layout = "linear"
elements = 8  # two tiles
spacing = 0.5
[shifter]
bits = 6
[beams.ahead]
shape = "pencil"
angle = 0
sidelobe_db = -18
[beams.aside]
shape = "pencil"
angle = 20
sidelobe_db = -18
"""


@pytest.fixture
def files(tmp_path):
    return line_files(tmp_path, 16, [0, 12])


@pytest.fixture
def searched(tmp_path):
    files = Files(tmp_path / "two.toml", None)
    files.design.write_text(TWO_PENCILS)
    return files


def codes_of(project):
    return {name: codes.tolist() for name, codes in project.table.codes.items()}


async def has_nulls(ui, *nulls):
    await ui.until(lambda: ui.session.state.nulls == nulls)


async def test_a_null_is_placed_moved_widened_deepened_and_removed(files, simulator):
    async with opened(files, simulator.address) as ui:
        ui.press(*TO_26, "n")
        await ui.sees("● ACTIVE scan+0 + null", "⋯ original", "◐ 1", "null1", "gain -0.", "sidelobes")
        assert depth_db(simulator, {"span": [25.5, 26.5]}, 0) < -39.99
        ui.press("right", "]", "]", "down")
        await has_nulls(ui, null := {"span": [26, 28], "depth_db": -45})
        assert depth_db(simulator, null, 0) < -44.99
        ui.press("2")
        await ui.sees("● ACTIVE scan+12 + null", "2° -45 dB")
        assert depth_db(simulator, null, 12) < -44.99
        ui.press("delete")
        await ui.loses("+ null")
        assert ui.session.active == "scan+12" and list(simulator.codes) == codes_of(files.load())["scan+12"]


async def test_the_mouse_places_drags_and_removes_a_null_on_the_heat_map(tmp_path):
    async with opened(grid_files(tmp_path)) as ui:
        ui.press("1")
        await ui.sees("● ACTIVE")
        await ui.pilot.click("Pattern", offset=(34, 8), button=3)
        await ui.sees("ahead + null")
        (first,) = ui.session.state.nulls
        assert first["azimuth"] > 20 and abs(first["elevation"]) < 15
        await ui.pilot.mouse_down("Pattern", offset=(34, 8))
        pattern = ui.app.screen.query_one("Pattern")
        pattern.post_message(pattern.Pointed((-40.2, 30.1), 3, is_drag=True, is_right=False))
        pattern.post_message(pattern.Scrolled(1, is_modified=False))
        await has_nulls(ui, {"azimuth": -40, "elevation": 30, "radius": 0.75, "depth_db": -40})
        ui.press("escape", "escape")
        await ui.until(lambda: ui.text.count("×") == 1 and "Enter switch" in ui.text)
        row = next(n for n, line in enumerate(ui.text.splitlines()) if "×" in line)
        await ui.pilot.click(offset=(ui.text.splitlines()[row].index("×"), row), button=3)
        await has_nulls(ui)


async def test_a_slow_search_holds_up_no_key(files, simulator, gate):  # noqa: F811
    async with opened(files, simulator.address) as ui:
        ui.press("1", "]")
        await ui.sees("searching…")
        ui.press("2")
        await ui.sees("● ACTIVE scan+12")
        await ui.loses("searching…")
        assert "failed" not in ui.text


async def test_a_beam_widens_and_comes_back(files, simulator):
    async with opened(files, simulator.address) as ui:
        ui.press("1", *"]]]")
        await ui.until(lambda: (ui.session.state.shape or {}).get("cover", [0])[0] < -7)
        await ui.sees("live flat-top", "⋯ original", "gain -")
        assert np.ptp(levels_db(simulator, (-7, 7))) < 3  # the pencil has its first null at 7.2°
        ui.press(*"[[[")
        await ui.sees("● ACTIVE scan+0")


async def test_a_pencil_keeps_its_focus_as_it_is_steered(files, simulator):
    async with opened(files, simulator.address) as ui:
        ui.press("r", "2", "enter")
        await ui.sees("not outside the aperture")
        ui.press("backspace", "8", "enter", "shift+right")
        await ui.sees("● ACTIVE pencil at 10°, 8 λ")
        assert levels_db(simulator, (10, 10), distance=8)[0] > -0.01


async def test_a_saved_beam_keeps_its_codes_and_so_do_the_others(searched, beamctl_simulator):
    before = load_project(searched.design)
    simulator = beamctl_simulator(before)
    async with opened(searched, simulator.address) as ui:
        ui.press("n", *["shift+right"] * 4, "n")
        await ui.sees("ahead + null")
        held = simulator.codes
        ui.press("S", *"aside", "enter")
        await ui.sees("has a beam of that name")
        ui.press("ctrl+u", *"quiet 1", "enter")
        await ui.sees("● ACTIVE quiet 1", "Saved")
        assert simulator.codes == held
    after = load_project(searched.design)
    assert searched.design.read_text().startswith(TWO_PENCILS)
    assert codes_of(after) == codes_of(before) | {"quiet 1": list(held)}
    assert after.table.amplitudes.tolist() == before.table.amplitudes.tolist()
    assert after.figures("quiet 1")["null1_db"] <= -39.99


@pytest.mark.parametrize(
    "search",
    ["search = { seed = 1 }\n", "search = {}\n", "search.seed = 1\n", "[search]  # ours\nseed = 1\n"],
)
def test_saving_suits_the_way_that_the_design_is_written(files, search):
    text = f"\ufeff# 10° apart\n{search}{files.design.read_text()}".replace("\n", "\r\n")
    files.design.write_bytes(text.encode())
    project = files.load()
    beam = replace(read_beam(project.source, SECTOR), name='a "wide" one')
    saving.save(project, files.table, (beam, (7,) * 16))
    for table in (files.table, None):
        assert codes_of(load_project(files.design, table)) == codes_of(project) | {beam.name: [7] * 16}
    data = files.design.read_bytes()
    assert data.startswith("\ufeff# 10° apart\r\n".encode()) and data.count(b"\n") == data.count(b"\r\n")


def test_saving_changes_nothing_if_the_design_was_edited_or_would_not_read_back(files):
    project = files.load()
    beam, good = read_beam(project.source, SECTOR), files.design.read_text()
    for text, name, words in ((good.replace("= 12", "= 13"), "new", "not in use"), (good, "x" * 999, "name")):
        files.design.write_text(text)
        before = {path: path.read_bytes() for path in files.design.parent.iterdir()}
        with pytest.raises(InputError, match=words):
            saving.save(project, files.table, (replace(beam, name=name), (0,) * 16))
        assert {path: path.read_bytes() for path in files.design.parent.iterdir()} == before


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_beam_reads_back_from_its_keys(path):
    source = read_design(path, uncalibrated=True)
    for beam in source.design.beams[:4]:
        if beam.shape != "codebook":
            assert digest(read_beam(source, beam_keys(beam), beam.name)) == digest(beam)


async def test_the_example_is_never_written():
    async with opened(Files(EXAMPLES / "demo.toml", EXAMPLES / "demo-table.json"), "sim") as ui:
        ui.press("s", "S")
        await ui.sees("The built-in example can't change")


async def test_an_edit_to_one_beam_leaves_the_other_unless_all_are_searched(searched):
    before = load_project(searched.design)
    async with opened(searched) as ui:
        searched.design.write_text(TWO_PENCILS.replace("20\nsidelobe_db = -18", "-25\nsidelobe_db = -30"))
        await ui.sees("A new table is ready", "A searches everything")
        ui.press("a")
        await ui.sees("-25°", "No file keeps this table")
        kept = ui.session.project
        assert kept.table.amplitudes.tolist() == before.table.amplitudes.tolist()
        assert codes_of(kept)["ahead"] == codes_of(before)["ahead"]
        assert kept.report.beams["aside"].peak_deg[0] == pytest.approx(-25)

        ui.press("A")
        await ui.sees("A new table is ready, and meets every limit")
        assert ui.session.offer.table.amplitudes.tolist() != before.table.amplitudes.tolist()
        ui.press("x", "S")
        await ui.loses("No file keeps")
    assert codes_of(load_project(searched.design)) == codes_of(kept)


@pytest.mark.parametrize("in_sky", [False, True])
async def test_a_book_has_a_map_and_a_key_for_its_best_member(tmp_path, in_sky):
    files = grid_files(tmp_path) if in_sky else line_files(tmp_path, 6, [0, 30])
    cover = "azimuth = [-10, 40], elevation = [-10, 10]" if in_sky else "cover = [-10, 40]"
    book = f'beams.book = {{ shape = "codebook", {cover}, count = 3 }}\n'
    files.design.write_text(book + files.design.read_text().partition("[beams")[0])
    table = files.table.read_text()
    for number, names in enumerate([("ahead", "scan+0"), ("right", "scan+30"), ("high", "none")], 1):
        table = table.replace(names[not in_sky], f"book-{number}")
    files.table.write_text(table)
    async with opened(files) as ui:
        ui.press("k")
        await ui.sees("book: best of", "book-1", "book worst")
        assert ("•" in ui.text) == in_sky
        ui.press("c", *["shift+right"] * 3, "g")
        await ui.sees("● book-2", "dB, book-2")


async def test_the_heat_map_shows_each_region_and_the_worst_excess(tmp_path):
    files = grid_files(tmp_path)
    cone = 'shape = "flat-top"\ncover = { azimuth = 0, elevation = 0, radius = 30 }\nsidelobe_db = -40'
    files.design.write_text(
        files.design.read_text().replace('shape = "pencil"\nazimuth = 0\nelevation = 0', cone)
    )
    async with opened(files) as ui:
        ui.press("f")
        await ui.sees("✗ worst")
        cells = np.array([list(line) for line in ui.text.splitlines()[2:-3]])
        rows, _ = np.nonzero((cells > "⠀") & (cells <= "⣿"))
        assert np.ptp(rows) / (len(cells) - 1) == pytest.approx(60 / 180, abs=0.06)
        assert (cells == "✗").sum() == 1
