"""The key that measures an electronic sweep."""

from dataclasses import replace

import numpy as np
import pytest

from tests.measure.lab import PERFECT, design_text, open_lab
from tests.ui.rig import opened

pytestmark = pytest.mark.anyio


async def test_the_sweep_peaks_at_the_source_and_the_beam_comes_back(tmp_path):
    with open_lab(tmp_path, design_text("bits = 6", "probe_angle = 20"), replace(PERFECT, leakage=0)) as lab:
        async with opened(lab, lab.simulator.address) as ui:
            ui.session.receiver = lab.analyzer_address, None
            ui.press("2")
            await ui.sees("ACTIVE")
            ui.press("m")
            await ui.sees("not the pattern of any one beam", "measured", "predicted")
            sweep = ui.session.device._live
            await ui.until(lambda: sweep.points > len(sweep.trace.angles_deg))
            assert sweep.trace.angles_deg[np.argmax(sweep.trace.received_db)] == pytest.approx(20, abs=2)
            ui.press("escape")
            await ui.until(lambda: not ui.session.device.busy)
            assert (lab.simulator.codes, sweep.error) == ((3, 2, 1, 0), None)


async def test_with_no_receiver_the_key_says_so(tmp_path):
    with open_lab(tmp_path, design_text()) as lab:
        async with opened(lab, lab.simulator.address) as ui:
            ui.press("m")
            await ui.sees("names no analyzer")


async def test_no_receiver_is_read_beside_the_built_in_simulator(tmp_path):
    with open_lab(tmp_path, design_text()) as lab:
        async with opened(lab, None) as ui:
            ui.session.receiver = lab.analyzer_address, None
            ui.press("m")
            await ui.sees("No receiver can see")
