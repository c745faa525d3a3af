import json
import math
import re

import pytest

import controller
from controller.examples import DEMO_TABLE, example_path
from tests.bench.rigs import Files
from tests.ui.rig import ENDLESS_DESIGN, line_files, opened

pytestmark = pytest.mark.anyio


def test_the_table_that_comes_with_the_demo_meets_its_limits():
    assert controller.load_project(example_path("demo"), DEMO_TABLE).report.met


async def test_a_pencil_can_be_steered_while_the_first_search_runs(tmp_path):
    files = Files(tmp_path / "array.toml", None)
    files.design.write_text(ENDLESS_DESIGN)
    async with opened(files, first="Meanwhile") as ui:
        ui.press("shift+right")
        await ui.sees("● ACTIVE pencil at", "░")
        state = ui.session.state
        step_deg = -360 / 64 * ((state.codes[100] - state.codes[90] + 32) % 64 - 32) / 10
        assert step_deg == pytest.approx(180 * math.sin(math.radians(state.steered[0])), abs=0.6)
        assert state.steered[0] > 0 and state.beam is None and ui.session.project is None


async def test_the_table_takes_over_from_a_steered_pencil(tmp_path):
    files = line_files(tmp_path, 8, [30])
    async with opened(Files(files.design, None), first="scan+30") as ui:
        ui.press("s", "1")
        await ui.sees("● ACTIVE scan+30")
        assert ui.session.state.codes == tuple(ui.session.project.table.codes["scan+30"].tolist())


async def test_b_steps_through_the_band_and_shows_the_squint(tmp_path):
    files = line_files(tmp_path, 16, [30])
    files.design.write_text('frequency = "10 GHz"\nband = ["9 GHz", "11 GHz"]\n' + files.design.read_text())
    async with opened(files, size=(120, 40), first="Worst in band") as ui:
        for ghz in (9, 9.5, 10, 10.5, 11):
            ui.press("b")
            await ui.sees(f"at {ghz} GHz", "Figures")
            squint_deg = abs(math.degrees(math.asin(0.5 * 10 / ghz)) - 30)
            assert float(re.search(r"pointing +([\d.]+)°", ui.text)[1]) == pytest.approx(squint_deg, abs=0.02)
        ui.press("b")
        await ui.sees("Worst in band")


async def test_errors_show_as_a_likely_range_and_a_yield(tmp_path, beamctl):
    files = line_files(tmp_path, 16, [0], "sidelobe_db = -12")
    files.design.write_text(files.design.read_text() + "[errors]\nphase_deg = 5\nyield = 0.5\n")
    values = json.loads(beamctl("report", files.design, "--table", files.table, "--json").out)
    low, high = values["likely"]["scan+0"]["sidelobe_db"]
    assert -13.3 < low < high < -11  # errors raise one of the two first sidelobes, of -13.15 dB
    async with opened(files, size=(120, 40)) as ui:
        await ui.sees(f"likely {low:.2f} to {high:.2f}", "yield", "≥0.5")
