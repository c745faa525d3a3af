"""What every driver must do, on each kind of link. With --hardware-design it runs on a real bench."""

import contextlib
import os
from dataclasses import dataclass
from urllib.parse import urlsplit

import pytest

from controller import DeviceError, Project, load_project, open_bench
from controller.bench.port import Port
from controller.bench.wiring import beam_table
from controller.testing import Simulator
from drivers.base import Confidence
from tests.bench.rigs import record_latches, wait_for, write_files
from tests.chips.rig import states_shifter

TEXT = 'driver = "text"\nset_phase = "PH {element},{code}"\n'
VOLTS = "voltage_limits = [0, 5]\ndac_volts = [0, 5]"
SPI_DAC = f'chip = "dac"\ndac_word = "0aaa dddd dddd dddd"\ndac_latch = "1000 0000 0000 0000"\n{VOLTS}'
IIOD = 'driver = "iiod"\nchips = ["one", "two"]\n'
DEVICES = {
    "native": (6, "channels = [2, 1, 3, 4, 5, 6, 8, 7]"),
    "text": (
        6,
        TEXT + 'get_phase = "PH? {element}"\nset_amplitude = "ATT {element},{attenuation_db:.2f}"\n'
        'get_amplitude = "ATT? {element}"',
    ),
    "text-two-boxes": (
        4,
        TEXT + 'done_query = "*OPC?"\naddresses = ["one", "two"]\nchannels_per_address = 4',
    ),
    "serprog-adar1000": (7, 'driver = "serprog"\nchip = "adar1000"'),
    "serprog-pe44820": (8, 'driver = "serprog"\nchip = "pe44820"'),
    "phaser": (7, 'driver = "phaser"'),
    "text-packed": (4, 'driver = "text"\nset_phases = "!{packed:08X}"\nget_phases = "?"\nack = "#OK"'),
    "text-raw": (8, 'driver = "text"\nset_phases = "{code:c}"\nseparator = ""\nterminator = ""'),
    "text-bits": (4, 'driver = "text"\nset_phases = "01{bits}"\nterminator = ""\nack = "a"'),
    "serprog-memory": (7, 'driver = "serprog"\nchip = "adar1000"\nbeam_memory = true'),
    "serprog-dac": (4, 'driver = "serprog"\n' + SPI_DAC),
    "spidev-adar1000": (7, 'driver = "spidev"\nchip = "adar1000"'),
    "spidev-memory": (7, 'driver = "spidev"\nchip = "adar1000"\nbeam_memory = true'),
    "spidev-pe44820": (8, 'driver = "spidev"\nchip = "pe44820"'),
    "spidev-dac": (4, 'driver = "spidev"\n' + SPI_DAC),
    "i2c-mcp4725": (4, 'driver = "i2c"\nchip = "mcp4725"\n' + VOLTS),
    "iiod-tx": (7, IIOD + 'mode = "tx"\nstartup = [["bias_current_tx", 45], ["pa_bias_on", 133]]'),
    "iiod-memory": (7, IIOD + 'beam_memory = true\nstartup = [["bias_current_rx", 85]]'),
}
LINKS = ["serial", "visa-serial", "visa-socket"]
AMPLITUDES = (0.5, 0.7, 0.9, 1.0, 1.0, 0.8, 0.6, 0.4)


@dataclass
class Rig:
    project: Project
    address: str | None
    simulator: Simulator | None = None

    def __post_init__(self):
        self.table = beam_table(self.project)

    @contextlib.contextmanager
    def driver(self):
        with contextlib.closing(Port(self.project.source, self.address)) as port:
            assert port.open().description
            port.driver.check(self.table)
            yield port.driver

    def assert_holds(self, driver, codes):
        """Ask the simulator, which knows; and the driver, which may not."""
        if self.simulator:
            wait_for(lambda: self.simulator.codes == codes)
            if driver.sets_amplitudes:
                assert self.simulator.gains == pytest.approx(self.table.amplitudes, abs=0.01)
        reading = driver.read(self.table)
        assert reading is None or (reading.codes, reading.amplitudes_match) == (codes, True)


def pytest_generate_tests(metafunc):
    real = metafunc.config.getoption("hardware_design")
    cases = [f"{device} {link}" for device in DEVICES for link in LINKS]
    metafunc.parametrize("case", ["hardware"] if real else cases)


@pytest.fixture
def rig(case, request, tmp_path, beamctl_simulator):
    if case == "hardware":
        design, table, address = (
            request.config.getoption(f"hardware_{k}") for k in ("design", "table", "device")
        )
        return Rig(load_project(design, table), address)
    device, link = case.split()
    bits, keys = DEVICES[device]
    top = 2**bits - 1
    beams = {"rising": [*range(1, 9)], "falling": [top - n for n in range(8)], "ends": [0, top] * 4}
    if link != "visa-socket" and os.name != "posix":
        pytest.skip("needs a pty")
    shifter = states_shifter(tmp_path, [0.3 * n for n in range(16)]) if VOLTS in keys else f"bits = {bits}"
    project = write_files(tmp_path, keys, beams=beams, amplitudes=AMPLITUDES, shifter=shifter).load()
    simulator = beamctl_simulator(project, pty=link != "visa-socket")
    spell = {
        "serial": str,
        "visa-serial": "ASRL{}::INSTR".format,
        "visa-socket": lambda url: f"TCPIP::127.0.0.1::{urlsplit(url).port}::SOCKET",
    }[link]
    return Rig(project, " ".join(map(spell, simulator.address.split())), simulator)


@pytest.fixture
def simulator(rig):
    return rig.simulator or pytest.skip("needs a simulated device")


def test_each_beam_and_each_bit_reaches_the_shifters(rig):
    with rig.driver() as driver:
        for index, codes in enumerate(rig.table.beams[:8]):
            confidence = driver.switch(rig.table, index)
            rig.assert_holds(driver, codes)
            assert confidence != Confidence.READ_BACK or driver.read(rig.table) is not None
        wiring = driver.wiring
        for shift in range(wiring.bits):
            elements = range(len(wiring.channels))
            codes = tuple((1 << (n + shift) % wiring.bits) % wiring.code_count for n in elements)
            assert driver.apply(rig.table, codes) in Confidence
            rig.assert_holds(driver, codes)


def test_closing_and_opening_leave_the_beam_as_it_is(rig):
    with rig.driver() as driver:
        driver.switch(rig.table, 0)
        rig.assert_holds(driver, rig.table.beams[0])
        driver.close()
    latches = record_latches(rig.simulator) if rig.simulator else []
    with rig.driver() as driver:
        rig.assert_holds(driver, rig.table.beams[0])
    assert latches == []


def test_a_port_has_one_owner(rig):
    with rig.driver() as driver:
        with pytest.raises(DeviceError, match="in use by process"), rig.driver():
            pass
        driver.switch(rig.table, 0)
        rig.assert_holds(driver, rig.table.beams[0])


def test_a_watched_bench_comes_back_from_an_unplug_and_a_power_cycle(rig, simulator):
    with open_bench(rig.project, rig.address, watch=True) as bench:
        readable = bench.switch("falling").confidence != "sent" and "boxes" not in bench.state.device
        readable &= "{bits}" not in str(rig.project.source.device.options)  # an ack tells nothing of power
        wait_for(lambda: simulator.codes == rig.table.beams[1])
        held = simulator.codes, simulator.gains
        simulator.unplug()
        wait_for(lambda: bench.state.link == "down")
        assert (bench.state.beam, bench.state.codes, bench.state.confidence) == (None, None, "unknown")
        simulator.power_cycle()
        simulator.plug()
        wait_for(lambda: bench.state.beam == "falling")
        if bench.state.confidence == "sent":  # its bytes may still be on their way
            wait_for(lambda: simulator.codes == held[0])
        assert (simulator.codes, simulator.gains) == held
        simulator.power_cycle()
        if not readable:  # nothing can tell, but the next switch must write everything
            bench.switch("falling")
        wait_for(lambda: (simulator.codes, simulator.gains) == held)
