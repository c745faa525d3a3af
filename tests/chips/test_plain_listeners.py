"""Whole commands against listeners that know nothing of beamctl."""

import json
import re
import sys
import threading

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


def test_the_manuals_own_driver_works(beamctl, tmp_path, monkeypatch):
    (source,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/hardware.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "manual_driver.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(registry._BUILT_IN, "acme", "manual_driver:AcmeDriver")
    listener = Listener(lambda data: b"\x06" * sum(byte < 0x80 for byte in data))
    with Server(listener) as server:
        outcome = run_set(beamctl, tmp_path, 'driver = "acme"', server.serve_tcp())
    assert (outcome.out, listener.heard) == ("a (acknowledged)\n", bytes([0x80, 3, 0x81, 40]))
