"""`beamctl calibrate` against the simulator, whose true states the command never sees."""

import io
import json
import re
import signal
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pytest

from controller.files.design.reader import read_design
from controller.measurement.rig import Rig
from sim.true_array import HiddenErrors
from tests.measure.lab import AMPLITUDES, QUIET, operate_cable
from tests.support import BEAMCTL, needs_posix

NO_ATTENUATORS = ["attenuators=no"]
UNIFORM = '[amplitudes]\ntaper = "uniform"'


@pytest.mark.parametrize(
    "family", ["pna", "ena", "rs", "copper-mountain", "keysight-x", "rs-fs", "u2000", "tinysa"]
)
def test_finds_the_true_states_with_each_analyzer(make_lab, beamctl, family):
    lab = make_lab(analyzer=f'driver = "{family}"', errors=replace(QUIET, leakage=1))
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert result.status == 0, result.err
    assert lab.error() < 2e-3
    assert ("sense was assumed" in result.err) == (family in ("keysight-x", "rs-fs", "u2000", "tinysa"))
    assert f"from {lab.readings} readings" in result.out
    assert 'states = "array-states.csv"' in result.out
    assert not list(lab.design.parent.glob("*.partial"))


@pytest.mark.parametrize(
    ("bits", "device"),
    [
        (7, 'driver = "serprog"\nchip = "adar1000"'),
        (4, 'driver = "serprog"\nchip = "maps-010144"'),
        (3, "channels = [3, 1, 4, 2]"),
        (3, "phase_offsets = [45, 0, -90, 180]"),
    ],
)
def test_works_through_other_drivers_and_wiring(make_lab, beamctl, bits, device):
    errors = replace(QUIET, seed=2, state_rms_deg=0, state_rms_db=0)
    lab = make_lab(f"bits = {bits}", "settle_s = 0", more=f"{UNIFORM}\n[device]\n{device}", errors=errors)
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert result.status == 0, result.err
    assert lab.error() < 1e-3
    assert ("Remove phase_offsets" in result.out) == ("offsets" in device)


def test_divides_out_the_probes_angle_and_distance(make_lab, beamctl):
    lab = make_lab(analyzer='probe_angle = "25°"\nprobe_distance = "12 cm"')
    radius = 0.12 / 0.0299792458
    x = np.array([-0.75, -0.25, 0.25, 0.75])
    paths = np.hypot(radius * np.sin(np.radians(25)) - x, radius * np.cos(np.radians(25)))
    lab.truth.s21 = lambda: lab.truth.weights() @ (np.exp(-2j * np.pi * paths) / paths)
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    assert lab.error() < 1e-3


def test_leakage_past_the_shifters_is_no_part_of_any_state(make_lab, beamctl):
    lab = make_lab()
    through_the_array = lab.truth.s21
    lab.truth.s21 = lambda: through_the_array() + 0.3 - 0.1j
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    assert lab.error() < 1e-3


def test_the_other_elements_may_cancel(make_lab, beamctl):
    lab = make_lab(errors=None)
    lab.truth.states *= np.exp(2j * np.pi * np.array([0, 0, 1, 2]) / 3)[:, None]
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    assert lab.error() < 1e-3


def test_attenuators_separate_any_states_from_the_background(make_lab, beamctl):
    lab = make_lab()
    lab.truth.states[:] = np.linspace(1, 0.6, 8) * np.exp(1j * np.radians(np.linspace(0, 15, 8) ** 2))
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert lab.error() < 1e-3
    assert "far from the design's" in result.err
    assert "can't be told exactly" not in result.err


def test_without_attenuators_each_states_own_error_is_kept(make_lab, beamctl):
    lab = make_lab("bits = 6", more=UNIFORM, faults=NO_ATTENUATORS)
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    # The states scatter by 0.063 RMS, which leaves their common centre unsure by an eighth of that.
    assert lab.error() < 0.025


@pytest.mark.parametrize("cable", [False, True])
def test_a_fixed_feed_is_not_counted_twice(make_lab, beamctl, monkeypatch, cable):
    lab = make_lab(more="[amplitudes]\nvalues = [0.5, 1, 1, 0.5]", faults=NO_ATTENUATORS, errors=None)
    operate_cable(monkeypatch, lab, range(4))
    assert np.abs(lab.truth.states[:, 0]) == pytest.approx(AMPLITUDES)
    assert beamctl("calibrate", lab.design, *lab.addresses, *["--cable"] * cable).status == 0
    assert np.abs(lab.measured()) == pytest.approx(1, abs=1e-3)


def test_without_attenuators_a_short_range_is_found_from_its_circle(make_lab, beamctl):
    lab = make_lab("bits = 5", more=UNIFORM, faults=NO_ATTENUATORS)
    lab.truth.states[:] = np.exp(1j * np.radians(np.linspace(0, 250, 32)))
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert lab.error() < 0.02
    assert "can't be told exactly" in result.err


@pytest.mark.parametrize("faults", [[], NO_ATTENUATORS])
def test_warns_of_the_wrong_sense_and_a_dead_element(make_lab, beamctl, faults):
    errors = replace(QUIET, seed=3, state_rms_deg=0, state_rms_db=0, noise_db=-50)
    lab = make_lab(more=UNIFORM, errors=errors, faults=faults)
    lab.truth.states[:] = lab.truth.states.conj()
    lab.truth.states[2] = 0
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert result.status == 0
    assert "element 3: dead" in result.err
    assert "failed = [3]" in result.err
    assert 'the other way than the design says (sense = "lead")' in result.err
    assert lab.error() < 0.02


def test_a_healthy_array_gets_no_warning(make_lab, beamctl):
    lab = make_lab(errors=HiddenErrors(seed=4))
    beamctl("set", lab.design, "aside", "--table", lab.table, "--device", lab.simulator.address)
    assert beamctl("calibrate", lab.design, *lab.addresses).err == ""


def test_warns_of_a_stuck_bit(make_lab, beamctl):
    lab = make_lab(
        faults=["stuck_bit=2:2"],
        more='[device]\ndriver = "serprog"\nchip = "maps-010144"',
        shifter="bits = 4",
        analyzer="settle_s = 0",
    )
    assert "element 2: the states are far" in beamctl("calibrate", lab.design, *lab.addresses).err


def test_failed_elements_are_left_out(make_lab, beamctl):
    lab = make_lab("bits = 3\nfailed = [2]")
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert "dead" not in result.err
    assert lab.error([0, 2, 3]) < 1e-3


def test_no_signal_writes_nothing(make_lab, beamctl):
    lab = make_lab(errors=HiddenErrors())
    lab.truth.states[:] = 0
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert (result.status, "does not change with the codes" in result.err) == (3, True)
    assert not list(lab.design.parent.glob("array-states*"))


def test_makes_the_states_file_that_the_design_names(make_lab, beamctl):
    lab = make_lab('bits = 3\nstates = "array-states.csv"')
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert (result.status, "To use it" in result.out) == (0, False)
    assert read_design(lab.design).design.shifter.measured == pytest.approx(lab.measured())


def test_an_earlier_calibration_is_replaced_only_when_asked(make_lab, beamctl):
    lab = make_lab()
    lab.states.write_text("precious")
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert (result.status, "--force" in result.err, lab.readings) == (2, True, 0)
    assert lab.states.read_text() == "precious"
    assert beamctl("calibrate", lab.design, *lab.addresses, "--force", "--out", lab.design).status == 2
    assert beamctl("calibrate", lab.design, *lab.addresses, "--force").status == 0
    assert lab.error() < 1e-3


@pytest.mark.parametrize("table_is_given", [True, False])
def test_the_device_is_put_back(make_lab, beamctl, table_is_given):
    lab = make_lab()
    where = ["--table", lab.table, "--device", lab.simulator.address]
    beamctl("set", lab.design, "aside", *where)
    held = lab.simulator.device.outputs
    assert beamctl("calibrate", lab.design, *lab.addresses, *where[: 2 * table_is_given]).status == 0
    assert lab.simulator.device.outputs == held
    assert json.loads(beamctl("status", lab.design, *where, "--json").out)["beam"] == "aside"


def interrupt_at(monkeypatch, reading):
    original = Rig.read

    def read(rig, count=1):
        if rig.readings >= reading:
            monkeypatch.setattr(Rig, "read", original)
            raise KeyboardInterrupt
        return original(rig, count)

    monkeypatch.setattr(Rig, "read", read)


@needs_posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_puts_the_device_back_and_the_next_run_goes_on(make_lab, beamctl, stop):
    lab = make_lab()
    beamctl("set", lab.design, "aside", "--table", lab.table, "--device", lab.simulator.address)
    held = lab.simulator.device.outputs
    reached, signalled = threading.Event(), threading.Event()
    lab.before_reading = lambda count: count == 40 and (reached.set(), signalled.wait(60))
    command = [*BEAMCTL, "calibrate", lab.design, *lab.addresses]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert reached.wait(60)
        process.send_signal(stop)
        signalled.set()
        message = process.communicate(timeout=60)[1]
    assert (process.returncode, "readings are kept" in message) == (130, True), message
    assert lab.simulator.device.outputs == held
    assert not lab.states.exists()
    assert "going on from" in beamctl("calibrate", lab.design, *lab.addresses).err
    assert lab.error() < 2e-3


def test_a_torn_journal_loses_one_batch_and_the_cap_counts_both_runs(make_lab, beamctl, monkeypatch):
    lab = make_lab()
    interrupt_at(monkeypatch, 120)
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 130
    journal = lab.states.with_suffix(".csv.partial")
    journal.write_text(journal.read_text()[:-30])
    result = beamctl("calibrate", lab.design, *lab.addresses, "--readings", 250)
    kept = int(re.search(r"(\d+) readings are done", result.err)[1])
    assert 0 < kept < 120
    assert lab.readings - 120 + kept <= 250
    assert f"from {lab.readings - 120 + kept} readings" in result.out
    assert lab.error() < 2e-3


def test_goes_on_after_drift_but_not_after_the_probe_has_moved(make_lab, beamctl, monkeypatch):
    lab = make_lab(errors=replace(QUIET, leakage=0))
    interrupt_at(monkeypatch, 60)
    beamctl("calibrate", lab.design, *lab.addresses)
    elsewhere = beamctl("calibrate", lab.design, *lab.addresses, "--probe-angle", 10)
    assert (elsewhere.status, "another design, set-up or frequency" in elsewhere.err) == (2, True)
    ramp = np.exp(0.2j * np.arange(4))[:, None]
    lab.truth.states *= ramp
    moved = beamctl("calibrate", lab.design, *lab.addresses)
    assert (moved.status, "no longer reads as it did" in moved.err) == (2, True)
    lab.truth.states *= 0.9 * np.exp(1j) / ramp
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    assert lab.error() < 2e-3


def test_an_unplugged_device_is_reported_as_unknown(make_lab, beamctl):
    lab = make_lab(more="[device]\nboot_s = 0")
    beamctl("set", lab.design, "aside", "--table", lab.table, "--device", lab.simulator.address)
    lab.before_reading = lambda count: count == 20 and lab.simulator.unplug()
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert (result.status, "its state is unknown" in result.err) == (3, True)


def test_over_a_cable_with_a_second_try(make_lab, beamctl, monkeypatch):
    lab = make_lab()
    operate_cable(monkeypatch, lab, [0, 1, 1, 2, 3])  # it is left on element 2 at first, when 3 is asked for
    result = beamctl("calibrate", lab.design, *lab.addresses, "--cable")
    assert result.status == 0, result.err
    assert "Connect the analyzer to element 4" in result.err
    assert "Element 3 looks dead" in result.err
    assert lab.measured() == pytest.approx(lab.truth.states, abs=1e-3)
    lab.design.write_text(lab.design.read_text().replace("bits = 3", 'states = "array-states.csv"'))
    steps = read_design(lab.design).design.shifter.attenuators
    assert steps.s21[2, 6] == pytest.approx(lab.truth.attenuator(2, 10 ** (-6 / 20)), abs=1e-3)


def test_over_a_cable_needs_answers(make_lab, beamctl, monkeypatch):
    lab = make_lab()
    monkeypatch.setattr("sys.stdin", io.StringIO())
    result = beamctl("calibrate", lab.design, *lab.addresses, "--cable")
    assert (result.status, "input ended" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('frequency = "10 GHz"', "", "needs a frequency"),
        ("bits = 3", 'states = "new.csv"', "add bits = N"),
        ("[analyzer]", "[analyzer]\nprobe_angel = 3", "probe_angle"),
        ("[analyzer]", "[analyzer]\nprobe_distance = 0.5", "outside the array"),
        ("[analyzer]", "[analyzer]\nprobe_elevation = 5", "probe_elevation"),
        ("[analyzer]", "[analyzer]\naverages = 0", "averages"),
        ("[analyzer]", '[analyzer]\nquery = "DATA? {x}"', "only field"),
        ("[analyzer]", '[element]\nkind = "cosine"\n[analyzer]\nprobe_angle = 90', "hardly radiates"),
        ("spacing = 0.5", "spacing = { min = 0.4, max = 0.6 }", "built array is not known"),
    ],
)
def test_bad_input_is_refused_before_any_reading(make_lab, beamctl, old, new, message):
    lab = make_lab()
    lab.design.write_text(lab.design.read_text().replace(old, new))
    result = beamctl("calibrate", lab.design, *lab.addresses)
    assert (result.status, lab.readings) == (2, 0)
    assert message in result.err
    assert "array.toml" in result.err


@pytest.mark.parametrize("option", ["--analyzer", "--device"])
def test_sim_is_answered_with_the_way_to_rehearse(make_lab, beamctl, option):
    lab = make_lab()
    result = beamctl("calibrate", lab.design, *lab.addresses, option, "sim")
    assert (result.status, "names no analyzer" in result.err) == (2, False)
    assert "beamctl sim DESIGN --tcp 0 --analyzer 0" in result.err


def test_coupling_is_divided_out(make_lab, beamctl, tmp_path):
    rows = (" ".join("0.2 60" if abs(i - j) == 1 else "0 0" for j in range(4)) for i in range(4))
    (tmp_path / "array.s4p").write_text("# GHz S MA R 50\n10 " + "\n".join(rows) + "\n")
    lab = make_lab(analyzer="probe_angle = 20", more='[element]\ncoupling = "array.s4p"')
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    assert lab.error() < 1e-3


def test_a_fine_shifter_is_read_at_some_codes_and_interpolated(make_lab, beamctl):
    lab = make_lab("bits = 12", errors=replace(QUIET, state_rms_deg=0, state_rms_db=0))
    lab.truth.states *= np.exp(0.2j * np.linspace(-1, 1, 4096) ** 2)
    assert beamctl("calibrate", lab.design, *lab.addresses, "--readings", 250).status == 0
    assert lab.error() < 0.02
