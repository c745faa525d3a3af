"""A small bench for the native tests: 4 channels of 4 bits, with attenuators of 0.5 dB steps."""

import sys
import time
import zlib

import pytest
from hypothesis import HealthCheck, settings

from drivers.base import BeamTable, Wiring
from drivers.errors import ReplyTimeout
from drivers.native import NativeDriver, NativeSettings
from drivers.transports import open_link
from sim.device import Hardware
from sim.native import NativeDevice

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
CARRIERS = [
    pytest.param("pty", marks=needs_pty),
    pytest.param("pyserial-url", marks=needs_pty),
    pytest.param("visa-serial", marks=needs_pty),
    "tcp",
    "visa-socket",
]

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=[
        HealthCheck.function_scoped_fixture,
        HealthCheck.too_slow,
        HealthCheck.differing_executors,
    ],
)

ATTENUATION_DB = (6, 0, 0.5, 3)
AMPLITUDES = tuple(10 ** (-db / 20) for db in ATTENUATION_DB)
TABLE = BeamTable(AMPLITUDES, ((1, 2, 3, 4), (15, 0, 8, 7), (5, 5, 5, 5)))


def _shifters(channels=(0, 1, 2, 3), bits=4, code_count=None, step_db=0.5, **more):
    return {
        "channels": tuple(channels),
        "bits": bits,
        "code_count": code_count or 2**bits,
        "phase_deg": lambda element, code: code * 360 / 2**bits,
        "step_db": step_db,
        **more,
    }


def wiring(**shifters):
    return Wiring(**_shifters(**shifters))


def device(capacity=3, attenuators=True, **shifters):
    return NativeDevice(Hardware(**_shifters(**shifters)), capacity=capacity, attenuators=attenuators)


def serve(server, carrier):
    """Start the server, and return its address as that carrier spells it."""
    # A pyserial URL takes the way that every serial port takes on Windows.
    spellings = {"pty": "{}", "pyserial-url": "spy://{}?file=/dev/null", "visa-serial": "ASRL{}::INSTR"}
    if carrier in spellings:
        return spellings[carrier].format(server.serve_pty())
    url = server.serve_tcp(0)
    return url if carrier == "tcp" else f"TCPIP::127.0.0.1::{url.rpartition(':')[2]}::SOCKET"


def driver_at(address, shifters=None, trace=None, **keys):
    native = NativeSettings(**{"timeout_s": 10, **keys})
    return NativeDriver(native, shifters or wiring(), lambda link, _: open_link(address, link, trace))


class DirectLink:
    """Joins a driver to a device with no port and no waiting. The hooks may change what crosses."""

    address = "the test link"

    def __init__(self, far_end):
        self.far_end = far_end
        self.sent = []
        self.on_command = self.on_reply = lambda data: data
        self.input = b""

    def write(self, data):
        self.sent.append(data)
        for reply in self.far_end.receive(self.on_command(data)):
            self.input += self.on_reply(reply)

    def read_until(self, terminator, timeout_s=None, limit=65536):
        line, found, rest = self.input.partition(terminator)
        if not found:
            raise ReplyTimeout("nothing came")
        self.input = rest
        return line + found

    def close(self):
        pass

    def commands(self):
        """Return the names of the commands sent since the last call."""
        names, self.sent = [line.split()[1].decode() for line in self.sent], []
        return names


def direct_driver(far_end, shifters=None, **keys):
    link = DirectLink(far_end)
    return NativeDriver(NativeSettings(**keys), shifters or wiring(), lambda *_: link), link


def crc16(data):
    """CRC-16/IBM-3740, by long division, apart from the library that the product uses."""
    remainder = int.from_bytes(data) << 16 ^ 0xFFFF << 8 * len(data)
    while remainder.bit_length() > 16:
        remainder ^= 0x11021 << remainder.bit_length() - 17
    return remainder


def framed(text, tag="00A7"):
    line = f"@{tag} {text}".encode()
    return line + b" #%04X\n" % crc16(line)


def digest(*values):
    return f"{zlib.crc32(b''.join(value.to_bytes(2, 'little') for value in values)):08X}"


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)
