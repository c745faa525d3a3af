import threading

import pytest

from controller import DeviceError, InputError, open_bench
from controller.bench.local import LocalBench
from controller.bench.port import Port
from tests.bench.rigs import BEAMS, TAPER, WAIT_S, record_latches, wait_for, write_files
from tests.chips.rig import states_shifter

WRITE_ONLY = 'driver = "serprog"\nchip = "maps-010144"'


def test_first_connection_learns_the_beam_without_touching_it(project, simulator):
    with open_bench(project, simulator.address) as bench:
        assert (bench.state.link, bench.state.beam) == ("up", None)
        bench.switch("left")
    latches = record_latches(simulator)
    with open_bench(project, simulator.address, watch=True) as bench:
        wait_for(lambda: bench.state.beam == "left")
        assert bench.refresh().codes == BEAMS["left"]
    assert latches == []


@pytest.mark.parametrize(
    ("device", "confidence"),
    [
        ("", "read back"),
        ('driver = "serprog"\nchip = "adar1000"', "read back"),
        ('driver = "text"\nset_phases = "P {code}"\nget_phases = "P?"', "read back"),
        ('driver = "phaser"', "acknowledged"),  # its kernel answers from memory
    ],
)
def test_asking_is_no_surer_than_switching(tmp_path, beamctl_simulator, device, confidence):
    project = write_files(tmp_path, device).load()
    address = beamctl_simulator(project).address
    with open_bench(project, address) as bench:
        assert bench.switch("left").confidence == confidence
    with open_bench(project, address) as bench:
        assert (bench.state.beam, bench.state.confidence) == ("left", confidence)


def test_a_refusal_leaves_the_state_unknown_only_after_a_failure(tmp_path, project, simulator):
    other = write_files(tmp_path, shifter="bits = 5", name="other").load()
    with pytest.raises(DeviceError, match="Nothing was written") as refusal:
        open_bench(other, simulator.address)
    assert "unknown" not in str(refusal.value)
    with open_bench(project, simulator.address) as bench:
        bench.switch("left")
        simulator.unplug()
        with pytest.raises(DeviceError):
            bench.switch("right")
        simulator.plug()
        with open_bench(project, simulator.address), pytest.raises(DeviceError, match=r"in use.*unknown"):
            bench.switch("right")


def test_the_same_codes_on_other_amplitudes_are_no_beam(project, simulator):
    with open_bench(project, simulator.address) as bench:
        assert bench.apply(BEAMS["left"], [1, 1, 1, 1]).beam is None
        assert bench.refresh().beam is None
    with open_bench(project, simulator.address) as bench:
        assert (bench.state.beam, bench.state.codes) == (None, BEAMS["left"])
        assert "other amplitudes" in bench.state.notices[0]
        assert bench.apply(BEAMS["left"]).beam == "left"
        assert simulator.gains == pytest.approx(TAPER, abs=0.01)


def test_equal_beams_keep_their_own_names(tmp_path, beamctl_simulator):
    project = write_files(tmp_path, beams={"one": (1, 2, 3, 4), "twin": (1, 2, 3, 4)}).load()
    address = beamctl_simulator(project).address
    for name in ("twin", "one"):
        with open_bench(project, address) as bench:
            bench.switch(name)
        with open_bench(project, address) as bench:
            assert bench.state.beam == name


def test_steering_sets_the_phase_slope_of_that_angle(project, simulator):
    with open_bench(project, simulator.address) as bench:
        bench.steer(30)
        assert [(code - simulator.codes[0]) % 16 for code in simulator.codes] == [0, 12, 8, 4]
        assert (bench.refresh().beam, bench.state.steered) == (None, (30, 0))


@pytest.mark.parametrize(
    ("command", "arguments", "words"),
    [
        ("switch", ["Left"], "Did you mean 'left'"),
        ("steer", [91], "-90° to 90°"),
        ("steer", [float("nan")], "-90° to 90°"),
        ("steer", [0, 10], "no elevation"),
        ("apply", [[0, 0, 0]], "4 codes"),
        ("apply", [[0, 0, 0, 16]], "0 to 15"),
        ("apply", [[0, 0, 0, 1.5]], "whole number"),
        ("apply", [[0, 0, 0, 0], [1, 1, 1, 2]], "0 to 1"),
    ],
)
def test_a_bad_request_changes_nothing(project, simulator, command, arguments, words):
    with open_bench(project, simulator.address) as bench:
        bench.switch("left")
        with pytest.raises(InputError, match=words):
            getattr(bench, command)(*arguments)
        assert (bench.state.beam, simulator.codes) == ("left", BEAMS["left"])


@pytest.mark.parametrize(("sense", "held"), [("lead", (4, 0, 9, 12)), ("lag", (12, 8, 7, 12))])
def test_phase_offsets_are_added_as_whole_codes(tmp_path, beamctl_simulator, sense, held):
    device = "phase_offsets = [90, -90, 20, 0]"
    project = write_files(tmp_path, device, shifter=f'bits = 4\nsense = "{sense}"').load()
    simulator = beamctl_simulator(project)
    with open_bench(project, simulator.address) as bench:
        bench.switch("left")
    assert simulator.codes == held
    with open_bench(project, simulator.address) as bench:
        assert (bench.state.beam, bench.state.codes) == ("left", BEAMS["left"])
        assert "2.5° (element 3)" in bench.state.notices[0]


def test_phase_offsets_are_refused_with_measured_states(tmp_path):
    rows = "".join(f"{code},{20 * code},0\n" for code in range(16))
    (tmp_path / "states.csv").write_text(f"code,phase_deg,gain_db\n{rows}")
    files = write_files(tmp_path, "phase_offsets = [10, 0, 0, 0]", shifter='states = "states.csv"')
    with pytest.raises(InputError, match=r"array\.toml.*phase_offsets"):
        open_bench(files.load(), "sim")


@pytest.mark.parametrize(("amplitudes", "warned"), [(TAPER, True), ((1, 1, 1, 1), False)])
def test_amplitudes_that_the_device_cannot_set(tmp_path, beamctl_simulator, amplitudes, warned):
    project = write_files(tmp_path, amplitudes=amplitudes).load()
    with open_bench(project, beamctl_simulator(project, faults=["attenuators=no"]).address) as bench:
        state = bench.switch("left")
    assert state.beam == "left"
    assert any("only if the feed has them" in notice for notice in state.notices) == warned


def test_after_a_failure_the_state_is_unknown_until_it_is_rewritten(project, simulator):
    with open_bench(project, simulator.address) as bench:
        bench.switch("left")
        simulator.unplug()
        with pytest.raises(DeviceError, match="unknown"):
            bench.switch("right")
        assert (bench.state.link, bench.state.beam, bench.state.codes) == ("down", None, None)
        simulator.plug()
        assert (bench.refresh().link, bench.state.beam) == ("up", None)
        assert bench.switch("right").beam == "right"
        assert simulator.codes == BEAMS["right"]


def test_a_link_that_was_replugged_while_idle_is_opened_again(project, simulator):
    with open_bench(project, simulator.address) as bench:
        simulator.unplug()
        simulator.plug()
        assert bench.switch("right").codes == simulator.codes == BEAMS["right"]


def test_a_bench_that_does_not_watch_reports_a_power_cycle_and_writes_nothing(project, simulator):
    with open_bench(project, simulator.address) as bench:
        bench.switch("left")
        simulator.power_cycle()
        latches = record_latches(simulator)
        assert bench.refresh().beam is None
    assert latches == []


def test_watching_restores_the_last_confirmed_beam_and_not_a_failed_one(project, simulator):
    with open_bench(project, simulator.address, watch=True) as bench:
        bench.switch("left")
        simulator.unplug()
        with pytest.raises(DeviceError):
            bench.switch("right")
        simulator.power_cycle()
        simulator.plug()
        wait_for(lambda: bench.state.beam)
        assert (bench.state.beam, simulator.codes) == ("left", BEAMS["left"])


def test_watching_waits_for_an_absent_device(project, simulator):
    simulator.unplug()
    with open_bench(project, simulator.address, watch=True) as bench:
        wait_for(lambda: bench.state.link == "down")
        simulator.plug()
        wait_for(lambda: bench.state.link == "up")
        assert (bench.state.beam, bench.state.error) == (None, None)


def test_a_write_only_device_is_known_only_to_the_bench_that_wrote(tmp_path, beamctl_simulator):
    project = write_files(tmp_path, WRITE_ONLY).load()
    address = beamctl_simulator(project).address
    with open_bench(project, address) as bench:
        bench.switch("left")
        assert (bench.refresh().beam, bench.state.confidence) == ("left", "sent")
    with open_bench(project, address) as bench:
        assert (bench.state.beam, bench.state.confidence) == (None, "unknown")


def test_the_old_beam_is_withdrawn_while_a_slow_switch_is_under_way(project, simulator):
    stalling, withdrawn = threading.Event(), threading.Event()

    def stall(direction, data):
        if stalling.is_set() and b"BEAM" in data:
            assert withdrawn.wait(WAIT_S)

    with open_bench(project, simulator.address, watch=True, trace=stall) as bench:
        bench.switch("left")
        bench.subscribe(lambda state: state.beam is None and withdrawn.set())
        stalling.set()
        assert bench.switch("right").beam == "right"
    assert withdrawn.is_set()


def test_ctrl_c_in_a_switch_leaves_the_state_unknown(project, simulator):
    interrupting = []

    def interrupt(direction, data):
        if interrupting and direction == "<":
            raise interrupting.pop()

    with open_bench(project, simulator.address, trace=interrupt) as bench:
        bench.switch("left")
        interrupting.append(KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            bench.switch("right")
        assert (bench.state.beam, simulator.codes) == (None, BEAMS["right"])


def test_a_stuck_bit_is_never_shown_as_the_beam(project, beamctl_simulator):
    simulator = beamctl_simulator(project, faults=["stuck_bit=2:0"])
    with open_bench(project, simulator.address) as bench:
        with pytest.raises(DeviceError, match="channel 2"):
            bench.switch("left")
        assert bench.refresh().beam is None


def test_listeners_hear_each_switch_until_they_leave_and_cannot_fail_one(project):
    with open_bench(project, "sim") as bench:
        heard = []
        bench.subscribe(lambda state: 1 / 0)
        leave = bench.subscribe(lambda state: heard.append(state.beam))
        bench.switch("left")
        bench.switch("right")
        leave()
        assert bench.switch("ahead").simulated
    assert heard == ["left", "right"]
    with pytest.raises(DeviceError, match="closed"):
        bench.switch("left")


def test_a_new_table_takes_over_the_active_beam_on_the_same_link(tmp_path, project, simulator):
    port = Port(project.source, simulator.address)
    with LocalBench(project, port) as bench:
        bench.switch("left")
        identity = port.identity
        state = bench.replace_project(write_files(tmp_path, beams={"left": (1, 2, 3, 4)}, name="new").load())
        assert (state.beam, simulator.codes) == ("left", (1, 2, 3, 4))
        assert port.identity is identity

        state = bench.replace_project(write_files(tmp_path, beams={"far": (5, 5, 5, 5)}, name="new").load())
        assert (state.beam, state.codes, simulator.codes) == (None, (1, 2, 3, 4), (1, 2, 3, 4))


def test_the_built_in_simulator_follows_a_new_element_count(tmp_path, project):
    with open_bench(project, "sim") as bench:
        bench.switch("left")
        smaller = write_files(tmp_path, beams={"left": (3, 7)}, amplitudes=(1, 1), name="new").load()
        bench.replace_project(smaller)
        assert (bench.refresh().beam, bench.state.codes) == ("left", (3, 7))


def test_a_project_with_bad_device_settings_leaves_all_as_it_was(tmp_path, project):
    with open_bench(project, "sim") as bench:
        bench.switch("left")
        with pytest.raises(InputError, match="baud"):
            bench.replace_project(write_files(tmp_path, "baud = 1", name="new").load())
        assert bench.project is project
        assert bench.refresh().beam == "left"


def test_a_watched_bench_leaves_a_silent_device_to_its_watcher(tmp_path, beamctl_simulator):
    project = write_files(tmp_path, "timeout_s = 0.2\nboot_s = 0.5").load()
    simulator, sent = beamctl_simulator(project), []

    def note(direction, data):
        if direction == ">" and threading.current_thread() is threading.main_thread():
            sent.append(data)

    with open_bench(project, simulator.address, trace=note) as bench:
        bench.switch("left")
        bench.watch()
        answer, simulator.device.receive = simulator.device.receive, lambda data: []
        sent.clear()
        for _ in range(2):
            with pytest.raises(DeviceError, match="no valid reply"):
                bench.switch("right")
        assert len(sent) <= 3 and not any(b"*IDN?" in line for line in sent)  # no wait for a boot
        simulator.device.receive = answer
        wait_for(lambda: bench.state.beam == "left")
        assert bench.switch("right").beam == "right"


@pytest.mark.parametrize("spelling", ["5", "5.0", "+5", "0.5e1", "0x5"])
@pytest.mark.parametrize("device", ["", 'driver = "serprog"\nchip = "74hc595"\npins = [0, 1, 2]'])
def test_every_driver_takes_a_setting_for_the_same_word(tmp_path, spelling, device):
    shifter, sent = states_shifter(tmp_path, ["0", spelling]), bytearray()
    project = write_files(tmp_path, device, beams={"a": [1, 1]}, amplitudes=[1, 1], shifter=shifter).load()
    with open_bench(project, "sim", trace=lambda direction, data: sent.extend(data)) as bench:
        bench.switch("a")
    assert (b"\x05\x05" if device else b",5,5 ") in sent
