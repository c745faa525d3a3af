import json
import re
import socket
import subprocess
import sys

import pytest
import serial.tools.list_ports
from serial.tools.list_ports_common import ListPortInfo

from controller import open_bench
from tests.bench.rigs import BEAMS, record_latches, write_files
from tests.support import ROOT


@pytest.fixture(params=["direct", "through a service"])
def address(request, simulator):
    return simulator.address if request.param == "direct" else request.getfixturevalue("url")


def test_set_then_status(beamctl, files, simulator, address):
    assert json.loads(beamctl(*files.command("status", "--device", address, "--json")).out)["beam"] is None
    outcome = beamctl(*files.command("set", "right", "--device", address))
    assert (outcome.status, outcome.out, outcome.err) == (0, "right (read back, simulated)\n", "")
    assert simulator.codes == BEAMS["right"]
    state = json.loads(beamctl(*files.command("status", "--device", address, "--json")).out)
    assert (state["beam"], state["codes"], state["simulated"]) == ("right", [0, 12, 8, 4], True)
    assert "Codes:   0 12 8 4" in beamctl(*files.command("status", "--device", address)).out


def test_exit_statuses(beamctl, files, simulator, address):
    simulator.unplug()
    for command in (["set", "up"], ["sweep", "left", "up"], ["sweep", "--dwell", "soon"]):
        assert beamctl(*files.command(*command, "--device", address)).status == 2
    for command in (["set", "left"], ["status"], ["status", "--json"], ["sweep"]):
        outcome = beamctl(*files.command(*command, "--device", address))
        assert (outcome.status, outcome.out, "unknown" in outcome.err) == (3, "", True)


def test_sweep_takes_every_beam_in_order(beamctl, files, simulator, address):
    beamctl(*files.command("set", "left", "--device", address))
    latches = record_latches(simulator)
    outcome = beamctl(*files.command("sweep", "--dwell", "2 ms", "--device", address))
    assert [line.split()[0] for line in outcome.out.splitlines()] == [*BEAMS, "3"]
    assert [outputs.codes for outputs in latches] == list(BEAMS.values())
    outcome = beamctl(
        *files.command("sweep", "left", "right", "--dwell", "0.002", "--json", "--device", address)
    )
    assert (outcome.status, json.loads(outcome.out)["steps"]) == (0, 2)


@pytest.mark.parametrize("command", [["set", "left"], ["status"], ["serve"], ["sweep"], ["check"]])
def test_no_address_is_never_a_silent_simulator(beamctl, files, command):
    outcome = beamctl(*files.command(*command))
    assert (outcome.status, "array.toml" in outcome.err, "--device sim" in outcome.err) == (2, True, True)


def test_the_designs_address_is_used_unless_it_is_overridden(beamctl, tmp_path, simulator):
    files = write_files(tmp_path, f'address = "{simulator.address}"')
    assert beamctl(*files.command("set", "left")).status == 0
    assert beamctl(*files.command("set", "right", "--device", "sim")).status == 0
    assert beamctl(*files.command("set", "right", "--device", "")).status == 2
    assert simulator.codes == BEAMS["left"]


def test_a_beam_may_look_like_an_option_or_hold_escapes(beamctl, tmp_path):
    files = write_files(tmp_path, beams={"-30": BEAMS["left"], "\x1b[2J": BEAMS["right"]})
    assert beamctl(*files.command("set", "-30", "--device", "sim")).out.startswith("-30 ")
    assert beamctl(*files.command("set", "\x1b[2J", "--device", "sim")).out.startswith("\\x1b[2J ")


def test_a_mistyped_option_is_not_taken_for_a_beam(beamctl, files):
    outcome = beamctl(*files.command("sweep", "--dwel", "1", "--device", "sim"))
    assert (outcome.status, "--dwell" in outcome.err) == (2, True)


def test_a_dry_run_prints_the_bytes_and_opens_nothing(beamctl, tmp_path, monkeypatch):
    device = 'driver = "serprog"\nchip = "pe44820"'
    files = write_files(tmp_path, device, beams={"up": (0x40, 0, 0, 0)}, shifter="bits = 8")
    monkeypatch.setattr(socket, "socket", lambda *arguments: pytest.fail("a socket was opened"))
    for command in (["set", "up"], ["sweep", "--loop"]):
        outcome = beamctl(*files.command(*command, "--dry-run", "--device", tmp_path / "no-such-port"))
        # One SPI operation of two bytes: 90 degrees, with its option bit, to address 0.
        assert (outcome.status, "13 02 00 00 00 00 00 00 50" in outcome.out) == (0, True)


def test_trace_shows_both_directions_on_standard_error(beamctl, files):
    outcome = beamctl(*files.command("set", "left", "--device", "sim", "--trace"))
    assert outcome.out == "left (read back, simulated)\n"
    assert re.search(r" > .*BEAM 2", outcome.err)
    assert " < " in outcome.err.splitlines()[-1]


def test_ports_lists_what_the_system_has(beamctl, monkeypatch):
    port = ListPortInfo("COM7", skip_link_detection=True)
    port.description, port.vid, port.pid = "Bridge", 0x2341, 0x0043
    monkeypatch.setattr(serial.tools.list_ports, "comports", lambda *arguments, **options: [port])
    assert beamctl("ports").out.split() == ["COM7", "Bridge", "usb://2341:0043"]
    assert json.loads(beamctl("ports", "--json").out)[0]["device"] == "COM7"


def test_check_passes_and_puts_the_beam_back(beamctl, files, simulator, address):
    beamctl(*files.command("set", "right", "--device", address))
    latches = record_latches(simulator)
    assert beamctl(*files.command("check", "--read-only", "--device", address)).status == 0
    assert latches == []
    outcome = beamctl(*files.command("check", "--device", address))
    assert (outcome.status, "FAILED" in outcome.out, simulator.codes) == (0, False, BEAMS["right"])
    assert {outputs.codes[0] for outputs in latches} == {0, 1, 2, 4, 8}


def test_check_puts_back_what_is_no_beam_of_the_table(beamctl, files, project, simulator):
    with open_bench(project, simulator.address) as bench:
        bench.apply([3, 1, 4, 1], [1, 0.1, 1, 1])
    gains = simulator.gains
    assert beamctl(*files.command("check", "--device", simulator.address)).status == 0
    assert (simulator.codes, simulator.gains) == ((3, 1, 4, 1), gains)


@pytest.mark.parametrize(
    ("device", "faults", "step", "status"),
    [
        ("bauds = 9600", [], "Device settings", 2),
        ("", None, "Open the port", 3),
        ("timeout_s = 0.05\nboot_s = 0", ["drop=1"], "Identify the device", 3),
        ("", ["stuck_bit=2:2:0"], "Switch beams", 3),
        ("", ["stuck_bit=2:0:0"], "Set each bit", 3),
    ],
)
def test_check_names_the_step_that_fails(
    beamctl, tmp_path, project, beamctl_simulator, device, faults, step, status
):
    address = (
        tmp_path / "no-such-port" if faults is None else beamctl_simulator(project, faults=faults).address
    )
    outcome = beamctl(*write_files(tmp_path, device).command("check", "--device", address))
    assert (outcome.status, f"FAILED  {step}" in outcome.out, step in outcome.err) == (status, True, True)


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--pty", "--tcp", "0"],
        ["--tcp", "0", "--fault", "drip=1"],
        ["--tcp", "0", "--fault", "stuck_bit=9:0"],
    ],
)
def test_sim_refuses_bad_options(beamctl, files, options):
    outcome = beamctl("sim", files.design, *options)
    assert (outcome.status, outcome.out) == (2, "")


def test_a_taken_port_is_named(beamctl, files):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for command in (
            ["sim", files.design, "--tcp", port],
            files.command("serve", "--device", "sim", "--port", port),
        ):
            outcome = beamctl(*command)
            assert (outcome.status, "picks a free one" in outcome.err) == (2, True)


def test_set_imports_nothing_heavy(files, address):
    script = "import sys; from controller.cli import run; print(run(sys.argv[1:]), *sys.modules)"
    command = [sys.executable, "-c", script, *files.command("set", "left", "--device", address)]
    status, *modules = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1].split()
    heavy = {"numba", "textual", "rich", "scipy", "pyvisa", "starlette", "uvicorn", "asyncio", "matplotlib"}
    assert (status, heavy & set(modules)) == ("0", set())


def test_a_log_is_never_appended_to_an_input(beamctl, files):
    assert beamctl("sim", files.design, "--tcp", 0, "--log", files.design).status == 2
    assert beamctl(*files.command("serve", "--device", "sim", "--port", 0, "--log", files.table)).status == 2
