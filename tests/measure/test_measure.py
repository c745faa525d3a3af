"""`beamctl measure`, and the turntables under it."""

import csv
import io
import socket
import subprocess
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from controller.bench.simulator import MemoryLink
from controller.files.measured_cut import read_measured_cut
from drivers.errors import DeviceError
from drivers.positioners import PositionerSettings, Turntable
from tests.measure.lab import AMPLITUDES, PERFECT
from tests.measure.rotators import DUMMY, rotctld
from tests.support import BEAMCTL

CLEAN = replace(PERFECT, leakage=0, noise_db=-100)
PHASES_DEG = {"ahead": [0, 0, 0, 0], "aside": [135, 90, 45, 0]}


def array_factor_db(beam, angles_deg):
    turns = np.outer(np.sin(np.radians(angles_deg)), np.arange(4) / 2) + np.array(PHASES_DEG[beam]) / 360
    levels = abs(np.exp(2j * np.pi * turns) @ AMPLITUDES)
    return 20 * np.log10(levels / levels.max())


def measure(beamctl, lab, *more):
    out = lab.design.with_name("cut.csv")
    result = beamctl("measure", lab.design, "--table", lab.table, *lab.addresses, "--out", out, *more)
    return result, list(csv.DictReader(out.read_text().splitlines())) if out.exists() else None


def column(rows, name, beam=None):
    return np.array([float(row[name]) for row in rows if row.get("beam") == beam])


def test_two_beams_in_one_pass_are_the_array_factor(make_lab, beamctl, tmp_path):
    lab = make_lab(analyzer='driver = "u2000"\nprobe_angle = 10', errors=CLEAN)
    lab.turntable.deg_per_s = 200  # slow enough that a reading on the way would show
    more = ["--span", -35, -5, "--step", 5, "--plot", tmp_path / "cut.svg"]
    result, rows = measure(beamctl, lab, "ahead", "aside", "--positioner", lab.turntable_address, *more)
    assert result.status == 0, result.err
    angles_deg = np.arange(-35, 0, 5)
    for beam in PHASES_DEG:
        assert column(rows, "angle_deg", beam) == pytest.approx(angles_deg)
        for name in ("level_db", "predicted_db"):
            assert column(rows, name, beam) == pytest.approx(array_factor_db(beam, angles_deg), abs=0.05)
    assert read_measured_cut(tmp_path / "cut.csv", "aside")[1] == pytest.approx(
        column(rows, "level_db", "aside")
    )
    assert "measured" in (tmp_path / "cut.svg").read_text()
    assert lab.turntable.position_deg() == 0


def test_figures_show_a_beam_that_is_not_as_predicted(make_lab, beamctl):
    lab = make_lab(errors=CLEAN)
    lab.truth.states *= np.exp(-1j * np.pi * np.arange(4) * np.sin(np.radians(6)))[:, None]
    result, _ = measure(beamctl, lab, "ahead", "--positioner", lab.turntable_address, "--step", 3)
    centres = next(line.split()[1:] for line in result.out.splitlines() if "centre_deg" in line)
    assert list(map(float, centres)) == pytest.approx([0, 6], abs=0.4)


def test_limits_are_kept(make_lab, beamctl):
    lab = make_lab(more="[positioner]\nmin_deg = -10\nmax_deg = 20", errors=CLEAN)
    more = ["ahead", "--positioner", lab.turntable_address, "--step", 10]
    result, rows = measure(beamctl, lab, *more, "--span", 0, 30)
    assert (result.status, "outside the turntable's limits" in result.err) == (2, True)
    assert (rows, lab.readings) == (None, 0)
    assert column(measure(beamctl, lab, *more)[1], "angle_deg").tolist() == [-10, 0, 10, 20]


def test_ctrl_c_stops_the_table_and_keeps_what_was_read(make_lab, beamctl, monkeypatch):
    lab = make_lab(errors=CLEAN)

    def slow_down(count):
        lab.turntable.deg_per_s = 3000 if count < 2 else 1
        lab.turntable.receive(b"S\n" if count < 2 else b"")

    def sleep(seconds, original=time.sleep):
        if lab.turntable.goal_deg == 30:
            raise KeyboardInterrupt
        original(seconds)

    lab.before_reading = slow_down
    monkeypatch.setattr("drivers.positioners.turntable.time.sleep", sleep)
    more = ["--positioner", lab.turntable_address, "--span", 0, 60, "--step", 10]
    result, rows = measure(beamctl, lab, "ahead", *more)
    assert (result.status, column(rows, "angle_deg").tolist()) == (130, [0, 10, 20])
    assert lab.turntable.goal_deg < 25


def test_a_killed_run_keeps_what_was_read(make_lab, tmp_path):
    lab, out = make_lab(errors=CLEAN), tmp_path / "cut.csv"
    reached, killed = threading.Event(), threading.Event()
    lab.before_reading = lambda count: count == 3 and (reached.set(), killed.wait(60))
    more = ["--positioner", lab.turntable_address, "--span", "-10", "60", "--step", "10", "--out", out]
    command = [*BEAMCTL, "measure", lab.design, "ahead", "--table", lab.table, *lab.addresses, *more]
    with subprocess.Popen(command) as process:
        assert reached.wait(60)
        process.kill()
    killed.set()
    angles_deg, levels_db, _ = read_measured_cut(out)
    assert angles_deg.tolist() == [-10, 0, 10]
    assert levels_db == pytest.approx(array_factor_db("ahead", angles_deg), abs=0.05)


def test_a_name_that_a_spreadsheet_would_run_stays_text(make_lab, beamctl, tmp_path):
    lab = make_lab(errors=CLEAN)
    lab.design.write_text(lab.design.read_text().replace("aside", '"=1+1"'))
    lab.table.write_text(lab.table.read_text().replace("aside", "=1+1"))
    _, rows = measure(beamctl, lab, "--positioner", lab.turntable_address, "--span", -25, -5, "--step", 10)
    assert {row["beam"] for row in rows} == {"ahead", "'=1+1"}
    angles_deg, levels_db, _ = read_measured_cut(tmp_path / "cut.csv", "=1+1")
    assert levels_db == pytest.approx(array_factor_db("aside", angles_deg), abs=0.05)


def test_a_table_that_is_stuck_is_named(make_lab, beamctl):
    lab = make_lab(more="[positioner]\ntimeout_s = 0.3", errors=CLEAN)
    lab.turntable.deg_per_s = 0
    result, _ = measure(beamctl, lab, "ahead", "--positioner", lab.turntable_address)
    assert (result.status, "stuck at 0°, on its way to -90°" in result.err) == (3, True)
    assert lab.turntable.goal_deg == 0


def test_turning_by_hand(make_lab, beamctl, monkeypatch):
    lab = make_lab(errors=CLEAN)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 4))
    result, rows = measure(beamctl, lab, "ahead", "--positioner", "manual", "--span", -5, 5, "--step", 5)
    assert (result.status, len(rows), "Turn to position -5°" in result.err) == (0, 3, True)


def test_an_electronic_sweep_finds_the_source(make_lab, beamctl):
    lab = make_lab("bits = 8", "probe_angle = 20", errors=CLEAN)
    assert "--electronic" in measure(beamctl, lab, "ahead")[0].err
    result, rows = measure(beamctl, lab, "--electronic", "--span", -10, 50, "--step", 5)
    assert "not the pattern of any one beam" in result.out
    offsets = np.sin(np.radians(column(rows, "angle_deg"))) - np.sin(np.radians(20))
    expected_db = array_factor_db("ahead", np.degrees(np.arcsin(offsets)))
    assert column(rows, "level_db") == pytest.approx(expected_db, abs=0.3)
    _, rows = measure(beamctl, lab, "ahead", "--electronic", "--span", -30, 30, "--step", 10)
    assert column(rows, "level_db") == pytest.approx(array_factor_db("ahead", range(-30, 31, 10)), abs=0.3)


def test_a_receiver_that_never_changes_is_no_cut(make_lab, beamctl):
    lab = make_lab(errors=CLEAN)
    lab.truth.s21 = lambda: 0.1
    assert measure(beamctl, lab, "--electronic", "--step", 10)[0].status == 3


class Grbl:
    def __init__(self):
        self.heard = []

    def new_connection(self):
        pass

    def receive(self, data):
        self.heard.append(data.decode())
        return [b"error:20\r\n" if b"X-" in data else b"ok\r\n"]


def test_text_templates():
    table = Grbl()
    keys = {"setup": ("G90",), "move": ("G0 X{angle:.2f}", "G4 P0.01"), "ack": "ok", "stop": "!"}
    settings = PositionerSettings("text", "port", zero_deg=100, reversed=True, **keys)
    turntable = Turntable(settings, lambda *_: MemoryLink(table))
    turntable.open()
    assert turntable.turn_to(30) == 30
    with pytest.raises(DeviceError, match=r"error:20.*told to stop"):
        turntable.turn_to(120)
    assert table.heard == ["G90\n", "G0 X70.00\n", "G4 P0.01\n", "G0 X-20.00\n", "!\n"]


def test_hamlibs_own_server(make_lab, beamctl):
    lab, seen = make_lab(errors=CLEAN), []
    with rotctld(DUMMY) as port, socket.create_connection(("127.0.0.1", port)) as watcher:
        replies = watcher.makefile("r")

        def look(count):
            watcher.sendall(b"p\n")
            seen.append(float(replies.readline()))
            replies.readline()  # the elevation

        lab.before_reading = look
        more = ["ahead", "--positioner", f"socket://127.0.0.1:{port}", "--step", 2]
        with replies:
            result, _ = measure(beamctl, lab, *more, "--span", -2, 2)
        assert (result.status, seen) == (0, [-2, 0, 2]), result.err
        assert "-180° to 450°" in measure(beamctl, lab, *more, "--span", -200, 0)[0].err
