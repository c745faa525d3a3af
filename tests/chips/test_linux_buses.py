"""`beamctl set` on /dev/spidevB.C and /dev/i2c-N, down to the ioctl.

Plain files stand in for the nodes. The ioctls are decoded as <linux/spi/spidev.h> and <linux/i2c-dev.h> give
them, and played to the simulated chips.
"""

import ctypes
import errno
import json
import os
import struct
import sys
from pathlib import Path

import pytest

from controller.bench.simulator import simulated_device
from tests.bench.rigs import write_files
from tests.chips.rig import states_shifter

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

SPI_IOC_MESSAGE_1, SPI_IOC_WR_MODE, SPI_IOC_WR_MAX_SPEED_HZ = 0x40206B00, 0x40016B01, 0x40046B04
I2C_FUNCS, I2C_RDWR = 0x705, 0x707
BEAMS = {"a": [1, 2, 3, 0]}
MCP4725 = 'driver = "i2c"\nchip = "mcp4725"\nvoltage_limits = [0, 5]\ndac_volts = [0, 5]'


class Kernel:
    def __init__(self, bus):
        self.bus, self.settings, self.nodes = bus, {}, set()

    def ioctl(self, descriptor, request, argument, mutate=True):
        node = Path(f"/proc/self/fd/{descriptor}").readlink().name
        if request == SPI_IOC_MESSAGE_1:
            self.nodes.add(node)
            sent, received, length = struct.unpack_from("QQI", bytes(argument))
            data = ctypes.string_at(sent, length)
            is_read = data[0] & 0x80 and length == 3
            answer = self.bus.transfer(0, data[:2] if is_read else data, int(bool(is_read)))
            ctypes.memmove(received, answer.rjust(length, b"\xff"), length)
        elif request == I2C_RDWR:
            messages, count = struct.unpack_from("PI", bytes(argument))
            for message in struct.iter_unpack(
                "HHHP", ctypes.string_at(messages, count * struct.calcsize("HHHP"))
            ):
                self._i2c(*message)
        elif request == I2C_FUNCS:
            argument[0] = 1
        else:
            self.settings[request] = argument[0]

    def _i2c(self, address, is_read, length, buffer):
        if address not in self.bus.selects:
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))
        if is_read:
            ctypes.memmove(buffer, self.bus.transfer(address, b"", length), length)
        else:
            self.bus.transfer(address, ctypes.string_at(buffer, length), 0)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    def make(node, keys, shifter="bits = 7"):
        (tmp_path / node).touch()
        keys += f'\naddress = "{tmp_path / node}"'
        files = write_files(tmp_path, keys, beams=BEAMS, amplitudes=[1] * 4, shifter=shifter)
        kernel = Kernel(getattr(simulated_device(files.load().source), "bus", None))
        monkeypatch.setattr("fcntl.ioctl", kernel.ioctl)
        return files, kernel

    return make


def test_an_adar1000_on_spidev(bench, beamctl):
    files, kernel = bench("spidev0.1", 'driver = "spidev"\nchip = "adar1000"\nspi_hz = 500000')
    outcome = beamctl(*files.command("set", "a"))
    assert outcome.status == 0, outcome.err
    assert (kernel.bus.outputs.codes, kernel.nodes) == ((1, 2, 3, 0), {"spidev0.1"})
    assert (kernel.settings[SPI_IOC_WR_MODE], kernel.settings[SPI_IOC_WR_MAX_SPEED_HZ]) == (0, 500000)
    assert json.loads(beamctl(*files.command("status", "--json")).out)["beam"] == "a"


def test_a_chip_select_that_is_not_there_is_named_before_any_write(bench, beamctl):
    files, kernel = bench("spidev0.0", 'driver = "spidev"\nchip = "74hc595"\nattenuator = "pe4302"')
    outcome = beamctl(*files.command("set", "a"))
    assert (outcome.status, kernel.nodes) == (3, set())
    assert "spidev0.1" in outcome.err and "raspi-config" in outcome.err


def test_mcp4725s_on_i2c(bench, beamctl, tmp_path):
    files, kernel = bench("i2c-1", MCP4725, states_shifter(tmp_path, [0, 1.25, 2, 5]))
    outcome = beamctl(*files.command("set", "a"))
    assert outcome.status == 0, outcome.err
    assert kernel.bus.outputs.codes == (1, 2, 3, 0)
    kernel.bus.selects.remove(0x62)
    outcome = beamctl(*files.command("set", "a"))
    assert (outcome.status, "No chip answers" in outcome.err) == (3, True)


@pytest.mark.parametrize("keys", ['driver = "serprog"\nchip = "adar1000"', 'driver = "native"'])
def test_another_driver_sends_nothing_to_a_bus(bench, beamctl, keys):
    files, kernel = bench("spidev0.0", keys)
    outcome = beamctl(*files.command("set", "a"))
    assert (outcome.status, kernel.nodes, 'needs driver = "spidev"' in outcome.err) == (3, set(), True)
