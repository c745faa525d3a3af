"""Whole commands against listeners that know nothing of beamctl."""

import json
import re
import socket
import sys
import threading
import time

import pytest

from drivers import registry
from sim.server import Server
from tests.chips.rig import write_design
from tests.support import ROOT


class Listener:
    """Records what comes, and answers with whatever `answer` makes of it."""

    def __init__(self, answer=lambda data: b""):
        self.heard, self.answer = b"", answer

    def receive(self, data):
        self.heard += data
        return [self.answer(data)]


def run_set(beamctl, folder, device, address, **design):
    table = folder / "table.json"
    positions = [[-0.25, 0, 0], [0.25, 0, 0]]
    table.write_text(
        json.dumps({"positions": positions, "amplitudes": [1, 0.5], "beams": {"a": {"codes": [3, 40]}}})
    )
    return beamctl(
        "set", write_design(folder, device, elements=2, **design), "a", "--table", table, "--device", address
    )


@pytest.mark.parametrize("route", ["socket", "visa", "pty"])
def test_the_text_example_sends_its_lines_and_reports_sent(beamctl, tmp_path, route):
    if route == "pty" and sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    device = 'driver = "text"\nset_phase = "PH {element},{code}"\n'
    device += 'set_amplitude = "ATT {element},{attenuation_db:.1f}"'
    done = threading.Event()
    listener = Listener(lambda _: (listener.heard.endswith(b"2,40\n") and done.set()) or b"")
    with Server(listener) as server:
        address = server.serve_pty() if route == "pty" else server.serve_tcp()
        if route == "visa":
            address = f"TCPIP::127.0.0.1::{address.rpartition(':')[2]}::SOCKET"
        outcome = run_set(beamctl, tmp_path, device, address)
        done.wait(30)
    assert (outcome.status, outcome.out) == (0, "a (sent)\n"), outcome.err
    assert listener.heard == b"ATT 1,0.0\nATT 2,6.0\nPH 1,3\nPH 2,40\n"


@pytest.mark.parametrize("form", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_a_slow_box_whose_replies_nobody_reads_gets_every_line(beamctl, tmp_path, form):
    heard = bytearray()

    def box(listener):
        with listener.accept()[0] as connection:
            while byte := connection.recv(1):
                heard.extend(byte)
                if byte == b"\n":
                    time.sleep(0.02)
                    connection.sendall(b"OK\n")

    device = 'driver = "text"\nset_phase = "A\\nB\\nPH {element},{code}"\ntimeout_s = 30'
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=box, args=[listener], daemon=True).start()
        assert run_set(beamctl, tmp_path, device, form.format(listener.getsockname()[1])).status == 0
    assert heard == b"A\nB\nPH 1,3\nA\nB\nPH 2,40\n"


def test_a_switch_is_not_called_sent_before_a_slow_line_can_have_carried_it(beamctl, tmp_path):
    if sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    device = 'driver = "text"\nset_phase = "PH {element},{code}"\nbaud = 300'
    with Server(Listener()) as server:
        started_s = time.monotonic()
        assert run_set(beamctl, tmp_path, device, server.serve_pty()).status == 0
        assert time.monotonic() - started_s >= len("PH 1,3\nPH 2,40\n") * 10 / 300


class BareBridge:
    """Serprog with only the opcodes that every SPI bridge has."""

    def __init__(self):
        self.waiting, self.frames = b"", []
        offered = sum(1 << opcode for opcode in (0x00, 0x01, 0x02, 0x10, 0x13)).to_bytes(32, "little")
        self.answers = {0x00: b"\x06", 0x01: b"\x06\x01\x00", 0x02: b"\x06" + offered, 0x10: b"\x15\x06"}

    def receive(self, data):
        self.waiting, replies = self.waiting + data, []
        while self.waiting:
            is_spi = self.waiting[0] == 0x13
            length = 7 + int.from_bytes(self.waiting[1:4], "little") if is_spi else 1
            if len(self.waiting) < length:
                break
            command, self.waiting = self.waiting[:length], self.waiting[length:]
            self.frames += [command.hex(" ")] if is_spi else []
            replies.append(b"\x06" if is_spi else self.answers[command[0]])
        return replies


def test_the_serprog_example_needs_no_optional_opcode(beamctl, tmp_path):
    device = 'driver = "serprog"\nchip = "pe44820"\ntimeout_s = 30'
    with Server(bridge := BareBridge()) as server:
        outcome = run_set(beamctl, tmp_path, device, server.serve_tcp(), shifter="bits = 8")
    assert (outcome.status, outcome.out) == (0, "a (sent)\n"), outcome.err
    # 000 11000000 0 0000 and 000 00010100 0 1000
    assert bridge.frames == ["13 02 00 00 00 00 00 18 00", "13 02 00 00 00 00 00 02 88"]


def test_the_manuals_own_driver_works(beamctl, tmp_path, monkeypatch):
    (source,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/how-to/extending.md").read_text("utf-8"), re.DOTALL
    )
    (tmp_path / "manual_driver.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(registry._BUILT_IN, "acme", "manual_driver:AcmeDriver")
    listener = Listener(lambda data: b"\x06" * sum(byte < 0x80 for byte in data))
    with Server(listener) as server:
        outcome = run_set(beamctl, tmp_path, 'driver = "acme"', server.serve_tcp())
    assert (outcome.out, listener.heard) == ("a (acknowledged)\n", bytes([0x80, 3, 0x81, 40]))
