"""One owner for each port."""

import contextlib
import os
import subprocess
import sys
import time

import pytest
import serial

from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.transports import open_link
from drivers.transports.address import port_identity
from sim.server import Server
from tests.native import rig
from tests.support import ROOT

HOLDER = """
import sys
from drivers.link import LinkSettings
from drivers.transports import open_link
link = open_link(sys.argv[1], LinkSettings())
print("open", flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("carrier", [pytest.param("pty", marks=rig.needs_pty), "tcp"])
def test_the_second_process_is_told_who_holds_it_until_that_is_killed(tmp_path, carrier):
    # It has no home, and a temporary folder of its own where that must not matter.
    environment = {**os.environ, "HOME": str(tmp_path / "absent")}
    if sys.platform != "win32":
        environment["TMPDIR"] = str(tmp_path)
    with Server(rig.device()) as server:
        address = rig.serve(server, carrier)
        command = [sys.executable, "-c", HOLDER, address, "\x1b[2Jnight-run"]
        with subprocess.Popen(
            command, cwd=ROOT, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as holder:
            assert holder.stdout.readline().strip() == b"open"
            with pytest.raises(
                DeviceError, match=rf"in use by process {holder.pid} \(.*night-run\)"
            ) as refusal:
                open_link(address, LinkSettings())
            holder.kill()
        assert str(refusal.value).isprintable()
        open_link(address, LinkSettings()).close()


@pytest.mark.parametrize("carrier", [pytest.param("pty", marks=rig.needs_pty), "tcp"])
def test_every_spelling_of_a_port_is_that_port(carrier):
    with Server(rig.device()) as server:
        address = rig.serve(server, carrier)
        real, number = os.path.realpath(address), address.rpartition(":")[2]
        spellings = {
            "pty": [real, f" {address} ", f"ASRL{real}::INSTR", f"spy://{address}?color"],
            "tcp": [
                f"socket://localhost:{number}",
                f"TCPIP0::127.0.0.1::{number}::SOCKET",
                f"ASRL{address}::INSTR",
            ],
        }
        with contextlib.closing(open_link(address, LinkSettings())):
            for spelling in spellings[carrier]:
                with pytest.raises(DeviceError, match=f"in use by process {os.getpid()}"):
                    open_link(spelling, LinkSettings())


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/pts")
def test_a_new_pty_is_a_new_port_even_with_an_old_number():
    identities = set()
    for _ in range(5):
        with Server(rig.device()) as server:
            identities.add(port_identity(server.serve_pty()))
        time.sleep(0.02)  # file times move in steps of up to 10 ms
    assert len(identities) == 5


def test_visa_defaults_and_windows_names(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    groups = [
        ["COM12", "com12", "\\\\.\\COM12", "ASRL12::INSTR", "ASRL12"],
        ["COM1"],
        ["GPIB::7", "GPIB0::7::INSTR"],
        ["GPIB1::7::INSTR"],
        ["TCPIP::127.0.0.1::INSTR", "TCPIP0::127.0.0.1::inst0::INSTR", "TCPIP::127.0.0.1"],
        ["TCPIP::127.0.0.1::5025::SOCKET"],
        ["TCPIP::127.0.0.1::5026::SOCKET"],
    ]
    identities = [{port_identity(address) for address in group} for group in groups]
    assert [len(found) for found in identities] == [1] * len(groups)
    assert len(set.union(*identities)) == len(groups)


@rig.needs_pty
def test_with_nowhere_to_write_a_serial_port_still_has_one_owner(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.transports.lock._shared_folder", lambda: tmp_path / "absent")
    with (
        Server(rig.device()) as server,
        contextlib.closing(open_link(server.serve_pty(), LinkSettings())),
        pytest.raises(DeviceError, match="Another program holds it"),
    ):
        open_link(server.address, LinkSettings())


def test_closing_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.transports.lock._shared_folder", lambda: tmp_path)
    with Server(rig.device()) as server, contextlib.closing(open_link(server.serve_tcp(), LinkSettings())):
        assert len(list(tmp_path.iterdir())) == 1
    assert list(tmp_path.iterdir()) == []


@rig.needs_pty
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_a_port_that_another_program_holds_is_refused_under_either_name(form):
    with Server(rig.device()) as server:
        port = server.serve_pty()
        with serial.Serial(port, exclusive=True), pytest.raises(DeviceError, match="Another program holds"):
            open_link(form.format(port), LinkSettings())
