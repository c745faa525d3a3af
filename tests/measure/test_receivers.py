"""Receivers of power alone: the Pluto, the user's program and a Python function."""

import pickle
import shlex
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import controller
from controller.bench.simulator import MemoryLink
from controller.files.design.reader import read_design
from controller.measurement.instruments import Hookup, make_receiver
from drivers.analyzers import AnalyzerSettings
from drivers.analyzers.own import CommandMeter, FunctionMeter
from drivers.analyzers.pluto import Pluto
from drivers.errors import DeviceError
from drivers.transports import open_shared_link
from sim.pluto import SimulatedPluto
from tests.chips.test_real_iiod import iiod  # noqa: F401
from tests.measure.lab import QUIET

NO_LEAKAGE = replace(QUIET, leakage=0)


def pluto_hearing(signal, **keys):
    radio = SimulatedPluto(lambda: signal["size"], lambda: signal["hz"])
    pluto = Pluto(AnalyzerSettings("pluto", **keys), 2.4e9, lambda *_: MemoryLink(radio), None)
    pluto.open()
    return pluto


def test_a_pluto_follows_a_wandering_tone_and_gives_no_stale_level():
    signal = {"size": 0.4, "hz": 2.4e9 + 5.3e6}
    pluto = pluto_hearing(signal)
    first = pluto.read()
    assert pluto.source_hz == pytest.approx(signal["hz"], abs=20e3)
    for size in (0.04, 0.2, 0.1):
        signal.update(size=size, hz=signal["hz"] + 1.234e6)
        assert pluto.read() / first == pytest.approx(size / 0.4, rel=0.005)


@pytest.mark.parametrize(
    ("size", "hz", "message"), [(2.0, 2.4e9, "clipping"), (0.0, 2.4e9, "no tone"), (0.1, 2.5e9, "no tone")]
)
def test_a_pluto_stops_on_clipping_or_silence(size, hz, message):
    with pytest.raises(DeviceError, match=message):
        pluto_hearing({"size": size, "hz": hz}).read()


def test_the_phasers_pluto_finds_a_source_far_from_the_design(make_lab, beamctl):
    lab = make_lab("bits = 3", 'driver = "phaser"', '[device]\ndriver = "phaser"', errors=NO_LEAKAGE)
    lab.design.write_text(lab.design.read_text().replace("10 GHz", "10.2 GHz"))
    result = beamctl("calibrate", lab.design, *lab.addresses, "--readings", 400)
    assert result.status == 0, result.err
    assert 'Put frequency = "10.004 GHz"' in result.err
    assert lab.error() < 0.02


def test_the_kits_balance_of_its_two_receivers_is_added_to_the_gain(make_lab, tmp_path):
    (tmp_path / "channel_cal_val.pkl").write_bytes(pickle.dumps([0.0, 3.0]))
    lab = make_lab("bits = 3", 'driver = "phaser"', '[device]\ndriver = "phaser"\ncalibration = "."')
    sent = bytearray()
    hookup = Hookup(lab.simulator.address, lab.analyzer_address, trace=lambda _, data: sent.extend(data))
    with closing(make_receiver(read_design(lab.design), hookup)) as pluto:
        pluto.open()
    assert b"voltage0 hardwaregain 3\r\n20\0" in sent and b"voltage1 hardwaregain 3\r\n23\0" in sent


def test_the_pluto_against_libiios_own_server(tmp_path, iiod):  # noqa: F811
    """With no kernel driver behind it there are no samples, but all that comes before them is real."""
    inputs = ["in_voltage_sampling_frequency", "in_voltage_rf_bandwidth"]
    inputs += [f"in_voltage{n}_{name}" for n in (0, 1) for name in ("gain_control_mode", "hardwaregain")]
    devices = {
        "ad9361-phy": [*inputs, "out_altvoltage0_RX_LO_frequency", "out_altvoltage0_RX_LO_powerdown"],
        "cf-ad9361-lpc": ["in_voltage0_calibscale"],
        "adf4159": ["out_altvoltage0_frequency", "out_altvoltage0_ramp_mode"],
    }
    folders = {}
    for number, (name, files) in enumerate(devices.items()):
        folders[name] = tmp_path / "sys" / "bus" / "iio" / "devices" / f"iio:device{number}"
        folders[name].mkdir(parents=True)
        for file, value in {"name": name, **dict.fromkeys(files, "0")}.items():
            (folders[name] / file).write_text(value + "\n")

    def connect(settings, _):
        return open_shared_link(iiod, settings)

    with pytest.raises(DeviceError, match="answered 'OPEN iio:device1 4096 0000000f'"):
        Pluto(AnalyzerSettings("phaser", gain_db=12, timeout_s=30), 10.5e9, connect, connect).open()
    held = {
        file: (folders[name] / file).read_text().strip("\0\n") for name in devices for file in devices[name]
    }
    assert [held[file] for file in inputs] == ["30000000", "18000000", "manual", "12", "manual", "12"]
    assert held["out_altvoltage0_RX_LO_frequency"] == "2200000000"
    assert held["out_altvoltage0_ramp_mode"] == "disabled"
    assert 4 * int(held["out_altvoltage0_frequency"]) == 10.5e9 + 2.2e9 + 3e6


def python(code):
    return shlex.join([sys.executable, "-u", "-c", code])


@pytest.mark.parametrize(
    ("code", "levels_db"),
    [
        ("import sys\nfor n, _ in enumerate(sys.stdin): print(-n, 'dBm')", [0, -1, -2]),
        ("print(-6)", [-6, -6, -6]),
    ],
)
def test_a_program_is_kept_running_or_run_again(code, levels_db):
    with closing(CommandMeter(python(code), 30)) as meter:
        assert [20 * np.log10(meter.read()) for _ in range(3)] == pytest.approx(levels_db)


@pytest.mark.parametrize(
    ("command", "timeout_s", "message"),
    [
        (python("print('ready')"), 30, "printed 'ready'"),
        (python("print('nan')"), 30, "no level in dB"),
        (python("exit(4)"), 30, "status 4"),
        (python("import sys; sys.stdin.read()"), 0.2, "no level within"),
        (python("while True: print(-3)"), 30, "unasked"),
        ("no-such-meter", 30, "can't be started"),
    ],
)
def test_a_program_that_gives_no_level_is_named(command, timeout_s, message):
    with closing(CommandMeter(command, timeout_s)) as meter, pytest.raises(DeviceError, match=message):
        for _ in range(10_000):
            meter.read()


@pytest.mark.parametrize("value", [None, float("nan"), "3", 1j, True, 1e9])
def test_a_function_must_return_a_level(value):
    with pytest.raises(DeviceError, match="no level"):
        FunctionMeter(lambda: value).read()


def test_a_silent_program_costs_no_earlier_calibration(make_lab, beamctl):
    lab = make_lab()
    lab.states.write_text("precious")
    meter = python("import sys\nfor _ in sys.stdin: print(-90)")
    result = beamctl("calibrate", lab.design, *lab.addresses[:2], "--meter-command", meter, "--force")
    assert (result.status, "does not change" in result.err, lab.states.read_text()) == (3, True, "precious")


def test_calibrate_and_verify_with_a_python_function(make_lab):
    lab = make_lab('bits = 3\nstates = "array-states.csv"', errors=NO_LEAKAGE)

    def meter():
        return 20 * np.log10(abs(lab.measure()))

    assert controller.calibrate(lab.design, meter, address=lab.simulator.address, readings=600) == lab.states
    assert (lab.readings <= 600, lab.error() < 2e-3) == (True, True)
    project = controller.load_project(lab.design, lab.table)
    assert controller.verify(project, meter, address=lab.simulator.address) == []
    lab.truth.states[1] *= 0.7
    assert "element 2: -3.1 dB" in " ".join(controller.verify(project, meter, address=lab.simulator.address))
