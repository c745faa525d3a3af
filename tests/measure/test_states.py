"""`beamctl states`."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.files.touchstone.names import arrange
from tests.support import shared_path


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def two_port(folder, name, phase_deg, magnitude=1):
    path = folder / name
    path.write_text(f"# GHz S MA R 50\n5.8 0.5 {-phase_deg} {magnitude} {phase_deg} 0 0 0 0\n")
    return path


def test_the_real_varactor(beamctl, tmp_path):
    files = sorted(shared_path("data/varactor").glob("*.s2p"))
    result = beamctl("states", *files, "--frequency", "5.8 GHz", "--out", tmp_path / "v.csv")
    rows = rows_of(tmp_path / "v.csv")
    assert (result.status, result.err) == (0, "")
    assert [float(row["setting"]) for row in rows] == [n / 2 for n in range(45) if n != 15]
    assert [int(row["code"]) for row in rows] == list(range(44))
    assert float(rows[-1]["phase_deg"]) == pytest.approx(-77.86, abs=0.005)
    assert float(rows[-1]["gain_db"]) == pytest.approx(-8.325, abs=0.0005)
    assert all(figure in result.out for figure in ("264.44°", "95.56°", "3.21 dB"))
    at_sample = beamctl("states", *files, "--frequency", "5797.95MHz", "--out", tmp_path / "v.csv")
    assert all(figure in at_sample.out for figure in ("264.41°", "29.65°", "3.21 dB"))


def test_beams_on_the_real_varactor_meet_the_independent_grader(beamctl, tmp_path):
    design, table = shutil.copy(shared_path("cases/varactor16.toml"), tmp_path), tmp_path / "table.json"
    files = shared_path("data/varactor").glob("*.s2p")
    beamctl("states", *files, "--frequency", "5.8 GHz", "--out", tmp_path / "varactor-states.csv")
    assert beamctl("synth", design, "--out", table).status == 0
    assert (
        subprocess.run([sys.executable, shared_path("grade.py"), design, table], check=False).returncode == 0
    )


@pytest.mark.parametrize(
    ("names", "settings"),
    [
        ("V2 V9.5 V10", "2 9.5 10"),
        ("V-10 V-1.5 V0 V+2", "-10 -1.5 0 2"),
        ("bias_-3V bias_-2V", "-3 -2"),
        ("state-0 state-1 state-2", "0 1 2"),
        ("run--1 run-0 run-1", "-1 0 1"),
        ("Vm1p5 V0 Vp1p5", "-1.5 0 1.5"),
        ("1,5V 2v 10,25V", "1.5 2 10.25"),
        ("HMC649_5.8GHz_8 HMC649_5.8GHz_16", "8 16"),
        ("s0_0deg s1_22.5deg s2_45deg", "0 1 2"),
        ("w_0x0a w_0x1F", "0x0a 0x1f"),
        ("code_00 code_01 code_10 code_11", "0 1 2 3"),
        ("0b001 0b010", "1 2"),
        ("d00 d10", "00 10"),
        ("ps_0V ps_0V5 ps_1V2", "0 0.5 1.2"),
        ("state0_0deg state1_-22.5deg state2_-45deg", "0 1 2"),
        ("2V/trace 10V/trace", "2 10"),
    ],
)
def test_codes_follow_the_number_that_differs(names, settings):
    paths = [Path(f"{name}.s2p") for name in names.split()]
    named = arrange(paths[::-1])
    assert (named.paths, named.settings, named.warnings) == ([paths], settings.split(), [])


@pytest.mark.parametrize(
    ("names", "settings"),
    [
        ("500mV 1V", "0.5 1"),
        ("V.5 V1", "0.5 1"),
        ("ps_0V ps_0_5V ps_1_25V", "0 0.5 1.25"),
        ("V0_0 V0_5 V1_0", "0.0 0.5 1.0"),
        ("s_0_0 s_0_1 s_1_0 s_1_1", "0 1 2 3"),
        ("w_09 w_0A w_0B", "0x09 0x0a 0x0b"),
        ("V0_20240301_101502 V1_20240229_235959 V2_2024-03-01T09-00", "0 1 2"),
    ],
)
def test_other_spellings_are_read_and_the_reading_is_shown(names, settings):
    paths = [Path(f"{name}.s2p") for name in names.split()]
    named = arrange(paths[::-1])
    assert (named.paths, named.settings) == ([paths], settings.split())
    shown = [
        f"{path} is read as setting {it}, and so on." for path, it in zip(paths, named.settings, strict=True)
    ]
    assert named.warnings[0] in shown


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("V1", "one file"),
        ("V1 V1.0 V2", "same setting"),
        ("V1 V2 thru", "more than a number"),
        ("a1_b2 a2_b1", "more than one number"),
        ("state0 state1 state3 state4", "missing between state1.s2p and state3.s2p"),
        ("el1_V0 el1_V1 el2_V0", "element 2 has no file for setting 1"),
    ],
)
def test_unclear_names_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        arrange([Path(f"{name}.s2p") for name in names.split()])


@pytest.mark.parametrize(
    ("names", "warning"),
    [("V-1 V-2", "minus sign"), ("V0 V1 V3 V4", "is missing"), ("state1 state2", "count from 1")],
)
def test_doubtful_names_get_a_warning(names, warning):
    assert warning in arrange([Path(f"{name}.s2p") for name in names.split()]).warnings[0]


def test_each_element_may_have_its_own_files(beamctl, tmp_path):
    files = [two_port(tmp_path, f"ch{n}_V{v}.s2p", 10 * n + v) for n in (2, 1) for v in (5, 0)]
    assert beamctl("states", *files, "--frequency", "5.8GHz", "--out", tmp_path / "s.csv").status == 0
    found = [(r["element"], r["code"], float(r["phase_deg"])) for r in rows_of(tmp_path / "s.csv")]
    assert found == [("1", "0", 10), ("1", "1", 15), ("2", "0", 20), ("2", "1", 25)]


def test_another_parameter_and_a_state_that_passes_nothing(beamctl, tmp_path):
    files = [two_port(tmp_path, "V0.s2p", 30, magnitude=0), two_port(tmp_path, "V1.s2p", 60)]
    common = ["states", *files, "--frequency", "5.8GHz", "--out", tmp_path / "s.csv"]
    assert beamctl(*common).status == 0
    assert -300 < float(rows_of(tmp_path / "s.csv")[0]["gain_db"]) < -90
    assert beamctl(*common, "--parameter", "s11").status == 0
    assert [float(row["phase_deg"]) for row in rows_of(tmp_path / "s.csv")] == [-30, -60]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--frequency", "5.8 Hz"], "V0.s2p: 5.8 Hz is outside the file, which covers only 5.8 GHz"),
        (["--frequency", "5.8"], "--frequency"),
        (["--parameter", "S31"], "V0.s2p: has 2 ports, so it holds no S31"),
        (["--parameter", "S12"], "zero in every file"),
        (["--out", "V1.s2p"], "is a Touchstone file"),
        (["V2.s1p"], "V2.s1p: has 1 port"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(beamctl, tmp_path, monkeypatch, more, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "V2.s1p").write_text("# GHz S MA R 50\n5.8 1 0")
    files = [two_port(tmp_path, f"V{v}.s2p", v).name for v in (0, 1)]
    result = beamctl("states", *files, "--frequency", "5.8GHz", "--out", "s.csv", *more)
    assert (result.status, message in result.err) == (2, True), result.err
    assert not (tmp_path / "s.csv").exists()


def test_a_path_that_does_not_change_gets_a_warning(beamctl, tmp_path):
    files = [two_port(tmp_path, f"V{volts}.s2p", 30 + volts / 10) for volts in range(3)]
    result = beamctl("states", *files, "--frequency", "5.8 GHz", "--out", tmp_path / "v.csv")
    assert (result.status, "--parameter" in result.err) == (0, True)
