"""Keys against the simulator's registers."""

import asyncio
import threading

import numpy as np
import pytest

from controller import open_bench
from controller.bench.simulator import Simulator
from tests.bench.rigs import BEAMS, TAPER, record_latches, serving, write_files
from tests.support import needs_posix
from tests.ui.rig import grid_files, line_files, opened, ring_files

pytestmark = pytest.mark.anyio


def steps(codes, count):
    return (np.diff(codes) % count).tolist()


@pytest.mark.parametrize("stack", [pytest.param("serial", marks=needs_posix), "visa"])
async def test_digits_and_enter_switch_and_the_list_only_previews(files, stack):
    with Simulator(files.load().source) as simulator:
        if stack == "serial":
            address = simulator.serve_pty()
        else:
            address = f"TCPIP::127.0.0.1::{simulator.serve_tcp().rpartition(':')[2]}::SOCKET"
        latches = record_latches(simulator)
        async with opened(files, address) as ui:
            await ui.sees("link up", "SIMULATED", "No beam known")
            assert not latches
            ui.press("2")
            await ui.sees("● ACTIVE right", "● 2 right", "last switch")
            assert simulator.codes == (0, 12, 8, 4)
            assert simulator.gains == pytest.approx(TAPER, abs=0.01)
            ui.press("down")
            await ui.sees("PREVIEW left", "● 2 right")
            assert simulator.codes == (0, 12, 8, 4)
            ui.press("enter")
            await ui.sees("● ACTIVE left")
            assert simulator.codes == (0, 4, 8, 12)
            ui.press("9")
            await ui.sees("There is no beam 9")
        assert simulator.codes == (0, 4, 8, 12)


async def test_with_no_address_the_built_in_simulator_is_used_and_marked(files):
    async with opened(files) as ui:
        ui.press("3")
        await ui.sees("SIMULATED", "● ACTIVE left", "read back")


async def test_a_beam_is_not_active_until_the_device_answers(files, simulator):
    async with opened(files, simulator.address) as ui:
        ui.press("1")
        await ui.sees("● ACTIVE ahead")
        answer, receive = threading.Event(), simulator.device.receive
        simulator.device.receive = lambda data: answer.wait() and receive(data)
        try:
            ui.press("2")
            await ui.sees("PREVIEW right")
            assert "● 2" not in ui.text
            ui.press("down")
            await ui.sees("PREVIEW left")
        finally:
            answer.set()
        await ui.sees("● 2 right", "PREVIEW left")


async def test_a_lost_link_is_shown_and_no_beam_is_named_until_it_is_back(files, simulator):
    async with opened(files, simulator.address) as ui:
        ui.press("2")
        await ui.sees("● ACTIVE right")
        simulator.unplug()
        await ui.sees("NO LINK, trying again", "Beam unknown", "PREVIEW right")
        assert "●" not in ui.text
        ui.press("3", "1")  # these fail, and must not take effect long afterwards
        await ui.sees("PREVIEW ahead")
        await ui.until(lambda: not ui.session.device.busy)
        simulator.power_cycle()
        simulator.plug()
        await ui.sees("● ACTIVE right", "link up", "The last command failed")
        await ui.loses("NO LINK")
        assert simulator.codes == BEAMS["right"]


async def test_through_a_service_another_clients_switch_shows(files, simulator):
    with serving(files.load(), simulator.address) as url, open_bench(files.load(), url) as other:
        async with opened(files, url) as ui:
            ui.press("2")
            await ui.sees("● ACTIVE right", "SIMULATED")
            assert simulator.codes == BEAMS["right"]
            other.switch("left")
            await ui.sees("● ACTIVE left")
            other.steer(12)
            await ui.sees("● ACTIVE pencil at 12°")
            other.apply([1, 2, 3, 4])
            await ui.sees("holds none of these beams")
            assert "●" not in ui.text


async def test_arrows_steer_from_the_beam_shown_and_stop_at_the_end_of_the_cut(files, simulator):
    async with opened(files, simulator.address) as ui:
        ui.press(*["right"] * 30)
        await ui.sees("● ACTIVE pencil at 30°", "STEER")
        assert steps(simulator.codes, 16) == [12] * 3  # -90 degrees between neighbours
        ui.press(*["shift+left"] * 13)
        await ui.sees("● ACTIVE pencil at -90°")
        assert steps(simulator.codes, 16) == [8] * 3
        ui.press("down", "enter")
        await ui.sees("● ACTIVE right")


async def test_a_burst_of_steps_is_merged_while_the_device_is_busy(tmp_path, beamctl_simulator):
    files = line_files(tmp_path, 8, [0])
    simulator = beamctl_simulator(files.load())
    async with opened(files, simulator.address) as ui:
        ui.press("1")
        await ui.sees("● ACTIVE")
        latches, answer, receive = record_latches(simulator), threading.Event(), simulator.device.receive
        simulator.device.receive = lambda data: answer.wait() and receive(data)
        try:
            ui.press(*["right"] * 30)
            await ui.until(lambda: ui.session.device.aim == (30, 0, None))
        finally:
            answer.set()
        await ui.sees("● ACTIVE pencil at 30°")
        assert len({latch.codes for latch in latches}) <= 3
        assert steps(simulator.codes, 256) == [192] * 7


async def test_on_a_grid_up_and_down_steer_in_elevation_until_escape(tmp_path, beamctl_simulator):
    files = grid_files(tmp_path)
    simulator = beamctl_simulator(files.load())
    async with opened(files, simulator.address) as ui:
        ui.press("s", *["shift+up"] * 3)
        await ui.sees("● ACTIVE pencil at az 0° el 30°")
        rows = np.reshape(simulator.codes, (6, 6))
        assert steps(rows, 256) == [[0] * 5] * 6 and steps(rows.T, 256) == [[192] * 5] * 6
        ui.press("escape", "down")
        await ui.sees("PREVIEW right")


async def test_on_a_ring_steering_passes_the_seam(tmp_path):
    async with opened(ring_files(tmp_path)) as ui:
        ui.press("2", "shift+right")
        await ui.sees("● ACTIVE pencil at -170°", "dB a ring")


async def test_a_sequence_plays_the_filtered_beams_in_order(tmp_path, beamctl_simulator):
    files = line_files(tmp_path, 4, range(-40, 41, 10))
    project = files.load()
    simulator = beamctl_simulator(project)
    async with opened(files, simulator.address) as ui:
        ui.press("1")
        await ui.sees("● ACTIVE")
        latches = record_latches(simulator)
        ui.press("/", "+", "enter", "p", *"soon", "enter")
        await ui.sees("5 beams, once", "soon")
        ui.press("ctrl+u", *"20 ms", "enter")
        await ui.sees("Sequence ended. 5 steps, jitter", "● ACTIVE scan+40")
        wanted = [tuple(project.table.codes[f"scan+{angle}"]) for angle in range(0, 41, 10)]
        assert [latch.codes for latch in latches] == wanted

        ui.press("p", "tab", "enter")
        await ui.until(lambda: len(latches) > 12)
        ui.press("2")
        await ui.sees("Sequence ended", "● ACTIVE scan-30")
        assert simulator.codes == tuple(project.table.codes["scan-30"])


async def test_amplitudes_that_the_device_cannot_set_are_pointed_out(tmp_path):
    files = write_files(tmp_path, 'driver = "text"\nset_phase = "PH {element},{code}"')
    async with opened(files) as ui:
        ui.press("1")
        await ui.sees("The amplitudes are not uniform", "sent, not confirmed")
        ui.press("escape")
        await ui.loses("not uniform")


async def test_the_mouse_previews_and_a_double_click_switches(files, simulator):
    async with opened(files, simulator.address) as ui:
        await ui.pilot.click("BeamList", (8, 2))
        await ui.sees("PREVIEW right", "No beam known")
        await ui.pilot.double_click("BeamList", (8, 3))
        await ui.sees("● ACTIVE left")
        assert simulator.codes == BEAMS["left"]


async def test_quitting_halfway_through_a_frame_is_clean(tmp_path, monkeypatch):
    async with opened(line_files(tmp_path, 8, [-20, 20]), "sim") as ui:
        monkeypatch.setattr("controller.tui.screen.KEY_GAP_S", 0.2)
        ui.press("2")
        while not ui.is_drawing:
            await asyncio.sleep(0.01)
        ui.press("q")
        while ui.app.return_code is None:
            await asyncio.sleep(0.01)
    assert ui.app.return_code == 0
