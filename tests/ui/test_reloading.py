"""Saving the design, or a file that it reads, while the UI runs."""

import pytest

from tests.bench.rigs import BEAMS, Files, record_latches, write_files
from tests.ui.rig import ENDLESS_DESIGN, opened

pytestmark = pytest.mark.anyio

LINE = '[array]\nlayout = "linear"\nelements = 4\nspacing = 0.5\n'
LINE += '[amplitudes]\ntaper = "uniform"\n[shifter]\nbits = 4\n'


def pencil_at(angle_deg):
    return LINE + f'[beams.only]\nshape = "pencil"\nangle = {angle_deg}\nloss_db = 0.01\n'


async def test_a_new_table_reaches_the_device_only_once_accepted(files, simulator, tmp_path):
    async with opened(files, simulator.address) as ui:
        ui.press("2")
        await ui.sees("● ACTIVE right")
        latches = record_latches(simulator)
        write_files(tmp_path, beams=BEAMS | {"right": (1, 2, 3, 4)})
        await ui.sees("A new table is ready", "⋯ new table")
        ui.press("x")
        await ui.loses("new table")
        assert not latches

        write_files(tmp_path, beams={"extra": (9, 9, 9, 0), "right": (4, 3, 2, 1)})
        await ui.sees("A new table is ready")
        assert not latches
        ui.press("a")
        await ui.sees("1 extra", "● ACTIVE right")
        assert simulator.codes == (4, 3, 2, 1)


async def test_a_broken_edit_changes_nothing_and_mending_it_asks_nothing(files, simulator):
    good = files.design.read_text()
    async with opened(files, simulator.address) as ui:
        files.design.write_text(good.replace("spacing", "spaceing"))
        await ui.sees("Nothing was changed", "spaceing")
        ui.press("a", "3")
        await ui.sees("● ACTIVE left")
        assert simulator.codes == BEAMS["left"]
        files.design.unlink()
        await ui.loses("spaceing")
        await ui.sees("Nothing was changed")
        files.design.write_text(f"# only a comment is new\n{good}")
        await ui.until(lambda: ui.session.tables.news is None)
        await ui.loses("Nothing was changed")
        assert "new table" not in ui.text


async def test_a_file_that_the_design_reads_is_watched_too(tmp_path):
    def save_states(step_deg):
        rows = "".join(f"{code},{code * step_deg},0\n" for code in range(16))
        (tmp_path / "states.csv").write_text(f"code,phase_deg,gain_db\n{rows}")

    save_states(22.5)
    async with opened(write_files(tmp_path, shifter='states = "states.csv"')) as ui:
        save_states(20.125)
        await ui.sees("A new table is ready")


async def test_another_array_can_be_accepted_on_the_built_in_simulator(files, tmp_path):
    async with opened(files) as ui:
        ui.press("2", "o", "c", "+")
        await ui.sees("● ACTIVE right")
        write_files(tmp_path, beams={"six": (0, 1, 2, 3, 4, 5)}, amplitudes=(1,) * 6)
        await ui.sees("A new table is ready")
        ui.press("a")
        await ui.sees("line of 6", "PREVIEW six")
        ui.press("1")
        await ui.sees("● ACTIVE six")


async def test_a_table_that_the_device_does_not_fit_is_never_shown_as_held(files, simulator, tmp_path):
    async with opened(files, simulator.address) as ui:
        ui.press("2")
        await ui.sees("● ACTIVE right")
        write_files(tmp_path, shifter="bits = 5")
        await ui.sees("A new table is ready")
        ui.press("a")
        await ui.sees("has 4-bit shifters", "NO LINK", "Beam unknown")
        assert "●" not in ui.text and simulator.codes == BEAMS["right"]


async def test_an_address_added_to_the_design_takes_over_from_the_built_in_simulator(
    files, simulator, tmp_path
):
    async with opened(files) as ui:
        write_files(tmp_path, f'address = "{simulator.address}"')
        await ui.sees("A new table is ready")
        ui.press("a", "3")
        await ui.sees("● ACTIVE left")
        assert simulator.codes == BEAMS["left"]


async def test_the_search_runs_aside_and_its_table_is_kept(tmp_path, beamctl_simulator, monkeypatch):
    monkeypatch.setenv("BEAMCTL_CACHE_DIR", str(tmp_path / "cache"))
    simulator = beamctl_simulator(write_files(tmp_path).load())
    files = Files(tmp_path / "searched.toml", None)
    files.design.write_text(pencil_at(30))

    def step():
        return (simulator.codes[1] - simulator.codes[0]) % 16

    async with opened(files, simulator.address, first="1 only") as ui:
        ui.press("1")
        await ui.sees("● ACTIVE only")
        assert step() == 12
        first = ui.session.tables._search

        files.design.write_text(ENDLESS_DESIGN)
        await ui.until(lambda: ui.session.tables._search is not first)
        await ui.sees("░", "● ACTIVE only")
        superseded = ui.session.tables._search._child
        files.design.write_text(pencil_at(-30))
        await ui.sees("A new table is ready, and meets every limit")
        assert superseded.wait() != 0 and step() == 12
        ui.press("a")
        await ui.until(lambda: step() == 4)

    async with opened(files, simulator.address, first="● ACTIVE only") as ui:
        assert ui.session.tables._search is None
