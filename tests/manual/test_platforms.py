"""What differs between Windows and POSIX must look the same to the user. CI also runs these under Wine."""

import os
import signal
import socket
import subprocess
import threading

import pytest

from controller import Sweep, open_bench
from controller.stopping import on_stop_signal
from controller.testing import beamctl_simulator  # noqa: F401
from tests.bench.rigs import BEAMS, WAIT_S, write_files
from tests.support import BEAMCTL, ROOT, needs_windows


@pytest.fixture
def files(tmp_path):
    return write_files(tmp_path, beams={"ahead": BEAMS["ahead"]})  # it meets its limits, so the status is 0


def process(arguments, **streams):
    command = [*BEAMCTL, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, timeout=120, **streams)


@pytest.mark.parametrize("form", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_a_device_over_a_socket(tmp_path, beamctl_simulator, form):  # noqa: F811
    files = write_files(tmp_path)
    simulator = beamctl_simulator(files.load())
    address = form.format(simulator.address.rpartition(":")[2])
    done = process(files.command("set", "left", "--device", address), stdout=subprocess.PIPE)
    assert (done.returncode, simulator.codes) == (0, BEAMS["left"]), done.stderr


def test_a_refused_visa_socket_is_told_in_words(beamctl, files):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{not_listening.getsockname()[1]}::SOCKET"
        outcome = beamctl(*files.command("status", "--device", address))
    assert outcome.status == 3 and "refused" in outcome.err.lower() and "-1073" not in outcome.err


def test_ctrl_c_ends_a_sweep_within_its_dwell(files):
    with open_bench(files.load(), "sim") as bench:
        sweep = Sweep(bench, dwell_s=3600)
        ctrl_c = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
        with on_stop_signal(sweep.stop):
            assert sweep.run(lambda state: ctrl_c.start()).steps == 1
        ctrl_c.join(WAIT_S)


@pytest.mark.parametrize("command", [["report"], ["export", "--format", "c", "--out", "-"]])
def test_a_closed_pipe_ends_quietly(files, command):
    reading, writing = os.pipe()
    os.close(reading)
    done = process(files.command(*command), stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_null_device_is_no_terminal(files):
    done = process(files.command("tui"), stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    assert done.returncode == 2 and "needs a terminal" in done.stderr
    done = process(files.command("export", "--format", "bin", "--out", "-"), stdout=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr


def test_a_folder_is_called_a_folder(beamctl, files, tmp_path):
    (tmp_path / "plot.svg").mkdir()
    for arguments in (["report", tmp_path], files.command("report", "--plot", tmp_path / "plot.svg")):
        outcome = beamctl(*arguments)
        assert outcome.status == 2 and "is a folder" in outcome.err


@needs_windows
def test_an_output_that_another_program_holds(beamctl, files, tmp_path):
    held = tmp_path / "held.csv"
    held.write_text("old")
    with held.open():
        outcome = beamctl(*files.command("export", "--format", "csv", "--out", held))
    assert outcome.status == 2 and "close it there" in outcome.err
    assert held.read_text() == "old" and not list(tmp_path.glob("*.tmp"))


@needs_windows
def test_a_com_port_that_windows_denies(beamctl, files, tmp_path, monkeypatch):
    """Wine lets a port be opened twice, so a folder stands in: Windows denies it with the same error."""
    from serial import win32

    create_file = win32.CreateFile
    monkeypatch.setattr(win32, "CreateFile", lambda name, *rest: create_file(str(tmp_path), *rest))
    monkeypatch.setattr("drivers.transports.usb.list_ports", list)  # Wine can't list ports
    outcome = beamctl(*files.command("status", "--device", "COM250"))
    assert outcome.status == 3 and "Another program holds it" in outcome.err
