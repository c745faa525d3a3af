"""Builds the firmware, and runs it on this computer or on simavr, as a device with `receive`."""

import ctypes
import subprocess

from sim.device import Outputs
from tests.support import ROOT, program, unavailable

FIRMWARE = ROOT / "firmware"
CORE = sorted((FIRMWARE / "core").glob("*.c"))
HOST_FLAGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
HOST_FLAGS += [f"-I{FIRMWARE / 'core'}", f"-I{FIRMWARE / 'host'}"]
PHASE_LATCH, ATTENUATOR_LATCH = 2, 1  # pins of port B


def run(*command):
    result = subprocess.run([str(part) for part in command], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


class HostCore:
    """The C core in a shared library."""

    def __init__(self, folder, channels=4, **config):
        path = folder / "core.so"
        defines = [
            f"-DNATIVE_{name.upper()}={value}" for name, value in {"channels": channels, **config}.items()
        ]
        run(
            program("gcc"),
            *HOST_FLAGS,
            *defines,
            "-shared",
            "-fPIC",
            "-o",
            path,
            *CORE,
            FIRMWARE / "host/port.c",
        )
        self._library = ctypes.CDLL(str(path))
        self._row = ctypes.c_uint16 * channels
        self.power_cycle = self._library.host_power_up
        self.restart = self._library.host_restart
        self.power_cycle()

    @property
    def outputs(self):
        steps = self._row.in_dll(self._library, "host_steps")
        codes = self._row.in_dll(self._library, "host_phases")
        return Outputs(tuple(codes), tuple(10 ** (-step * 0.5 / 20) for step in steps))

    def receive(self, data):
        reply = ctypes.addressof(ctypes.c_char.in_dll(self._library, "host_reply"))
        return [ctypes.string_at(reply, size) for byte in data if (size := self._library.host_receive(byte))]


def make_command(folder, **settings):
    program("avr-gcc")
    return [program("make"), "-C", FIRMWARE, f"BUILD={folder}", *(f"{k}={v}" for k, v in settings.items())]


def build_simavr_host(folder):
    path = folder / "simavr_host"
    command = [program("gcc"), "-O2", "-o", path, ROOT / "tests/native/simavr_host.c", "-lsimavr", "-lelf"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if ".h: No such file" in result.stderr or "cannot find -l" in result.stderr:
        unavailable("libsimavr-dev and libelf-dev are not installed")
    assert result.returncode == 0, result.stderr
    return path


class Board:
    """The real binary on a simulated ATmega328P. `latched` lists each latch pulse and the bytes before it."""

    def __init__(self, host, folder, **settings):
        run(*make_command(folder, **settings))
        self._elf = folder / "firmware.elf"
        self._process = subprocess.Popen(
            [host, self._elf], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._shifted = bytearray()
        self._lowest_stack = 0xFFFF
        self.latched = []
        self.restart()

    def receive(self, data):
        return self._request("U", data).splitlines(keepends=True)

    def restart(self):
        self._request("R")

    def select(self, index, briefly=False):
        self._request("G" if briefly else "P", bytes([index]))

    def take_latched(self):
        latched, self.latched = self.latched, []
        return latched

    def unused_ram_bytes(self):
        symbols = [line.split() for line in run(program("avr-nm"), self._elf).splitlines()]
        return self._lowest_stack - next(int(s[0], 16) & 0xFFFF for s in symbols if s[-1] == "_end")

    def close(self):
        self._process.kill()
        self._process.communicate()

    def _request(self, kind, data=b""):
        print(kind + data.hex(), file=self._process.stdin, flush=True)
        events = self._process.stdout.readline().split()
        assert events, "the firmware crashed"
        sent = bytearray()
        for event in events:
            value = int(event[1:], 16)
            if event[0] == "L":
                self.latched.append((value, self._shifted.hex(" ")))
                self._shifted.clear()
            elif event[0] == "K":
                self._lowest_stack = value
            else:
                (sent if event[0] == "T" else self._shifted).append(value)
        return bytes(sent)
