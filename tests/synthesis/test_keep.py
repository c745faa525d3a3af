"""Kept tables, and the differences between two."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import controller
from controller.files.design.reader import read_design
from controller.project import cached_project
from tests.manual.test_pages import blocks
from tests.support import ROOT, program

LINE = "[array]\nelements = 8\nspacing = 0.5\n[shifter]\nbits = 4\n"
# As another program writes a table: plain steering to 0°, 30° and -30°, on a taper with many digits.
AMPLITUDES = [0.512345678912, 0.7, 0.9, 1.0, 1.0, 0.9, 0.7, 0.512345678912]
SHIPPED = {"ahead": [0] * 8, "right": [0, 12, 8, 4] * 2, "left": [0, 4, 8, 12] * 2}
POSITIONS = [[(n - 3.5) / 2, 0, 0] for n in range(8)]
BOOK = '[beams.b]\nshape = "codebook"\ncover = [-40, 40]\ncount = {}\n'


def pencil(name, angle, more=""):
    return f'[beams.{name}]\nshape = "pencil"\nangle = {angle}\n{more}\n'


THREE = pencil("ahead", 0) + pencil("right", 30) + pencil("left", -30)


def write_table(path, beams=SHIPPED, **changes):
    table = {
        "positions": POSITIONS,
        "amplitudes": AMPLITUDES,
        "beams": {n: {"codes": c} for n, c in beams.items()},
    }
    path.write_text(json.dumps(table | changes))


def codes(path):
    return {name: beam["codes"] for name, beam in json.loads(path.read_text())["beams"].items()}


@pytest.fixture
def lock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "lock.json")
    return tmp_path / "lock.json"


@pytest.fixture
def design(lock):
    def write(beams, head=LINE, keep=True):
        path = lock.with_name("design.toml")
        path.write_text(head + '[search]\nkeep = "lock.json"\n' * keep + beams)
        return path

    return write


def test_a_new_beam_leaves_the_others_to_the_last_digit(beamctl, design, lock):
    outcome = beamctl("synth", design(THREE + pencil("new", 10, "sidelobe_db = -15")), "--out", lock)
    assert (outcome.status, outcome.err) == (0, "") and 'and searched "new"' in outcome.out
    table = json.loads(lock.read_text())
    assert (table["amplitudes"], table["positions"]) == (AMPLITUDES, POSITIONS)
    assert list(codes(lock).items())[:3] == list(SHIPPED.items()) and len(codes(lock)) == 4


def test_every_way_to_load_the_design_keeps_them(beamctl, design, lock):
    path = design(THREE)
    assert {n: c.tolist() for n, c in cached_project(read_design(path)).table.codes.items()} == SHIPPED
    assert controller.load_project(path).table.amplitudes.tolist() == AMPLITUDES
    beamctl("export", path, "--format", "bin", "--out", "beams.bin")
    assert list(lock.with_name("beams.bin").read_bytes()) == [c for own in SHIPPED.values() for c in own]
    assert beamctl("export", path, "--format", "bin", "--out", lock).status == 2 and codes(lock) == SHIPPED


def test_an_export_says_which_beams_are_not_yet_locked(beamctl, design):
    outcome = beamctl("export", design(THREE + pencil("new", 10)), "--format", "bin", "--out", "beams.bin")
    assert outcome.status == 0 and 'lacks "new"' in outcome.err


def test_a_lock_file_that_is_not_there_yet_is_made(beamctl, design, lock):
    lock.unlink()
    assert "does not exist yet" in beamctl("synth", design(THREE), "--out", lock).err
    first = lock.read_bytes()
    assert (
        beamctl("synth", design(THREE), "--seed", 0, "--out", lock).err == "" and lock.read_bytes() == first
    )


def test_a_kept_beam_that_misses_stays_until_it_is_redone(beamctl, design, lock):
    path = design(pencil("ahead", 0) + pencil("right", 20, "pointing_error = 1") + pencil("left", -30))
    for _ in ("searched", "cached"):
        outcome = beamctl("synth", path, "--out", lock)
        assert outcome.status == 1 and "--redo right" in outcome.err and codes(lock) == SHIPPED
    outcome = beamctl("synth", path, "--redo", "right", "--out", lock)
    assert outcome.status == 0 and "1 of the 3 beams" in outcome.err
    assert [name for name in SHIPPED if codes(lock)[name] != SHIPPED[name]] == ["right"]


def test_after_a_new_calibration_the_codes_stay_and_are_judged_on_it(beamctl, design, lock):
    rows = (f"{e + 1},{c},{22.5 * c + 70 * (e % 2)},0" for e in range(8) for c in range(16))
    lock.with_name("states.csv").write_text("\n".join(["element,code,phase_deg,gain_db", *rows]))
    path = design(pencil("ahead", 0, "loss_db = 0.5"), LINE.replace("bits = 4", 'states = "states.csv"'))
    report = json.loads(beamctl("report", path, "--json").out)
    assert report["beams"]["ahead"]["loss_db"] == pytest.approx(
        -20 * np.log10(np.cos(np.radians(35))), abs=0.01
    )
    assert "--redo ahead" in report["advice"]["ahead"]["loss_db"][-1]
    assert beamctl("synth", path, "--redo", "ahead").status == 0


def test_an_element_that_sticks_later_changes_no_code(beamctl, design, lock):
    outcome = beamctl("synth", design(THREE, LINE + "stuck = [{ element = 2, code = 0 }]\n"), "--out", lock)
    assert codes(lock) == SHIPPED and "element 2 is stuck at code 0" in outcome.err


def test_moved_and_dropped_beams_are_named(beamctl, design):
    outcome = beamctl("synth", design(pencil("ahead", 0) + pencil("left", -30)))
    assert outcome.status == 0 and 'loses "right"' in outcome.err and "from index 2 to 1" in outcome.err


@pytest.mark.parametrize(
    ("head", "arguments", "message"),
    [
        (LINE.replace("8", "9"), (), "it has 8 elements, and the design has 9"),
        (LINE.replace("0.5", "0.6"), (), "is 0.5 wavelengths, and the design's spacing is 0.6"),
        (LINE.replace("4", "3"), (), "the design's shifter has codes 0 to 7"),
        (LINE + '[amplitudes]\ntaper = "uniform"\n', (), "the design fixes it at 1"),
        (LINE, ("--redo", "rigth"), 'Did you mean "right"?'),
        (LINE, ("--keep", "lokc.json"), "there is no lokc.json"),
        (LINE, ("--keep", "design.toml"), "this is not JSON"),
    ],
)
def test_what_can_not_be_kept_is_refused_and_nothing_is_lost(beamctl, design, lock, head, arguments, message):
    outcome = beamctl("synth", design(THREE, head), "--out", lock, *arguments)
    assert outcome.status == 2 and message in outcome.err and codes(lock) == SHIPPED


def test_a_kept_table_in_a_folder_that_is_not_there_is_a_slip(beamctl, design):
    outcome = beamctl("synth", design(THREE), "--keep", "nowhere/lock.json")
    assert outcome.status == 2 and "there is no folder nowhere" in outcome.err


def test_the_cache_does_not_blur_the_last_digits(design, lock):
    for first in (0.512345678912, 0.512345678913):
        write_table(lock, amplitudes=[first, *AMPLITUDES[1:]])
        assert controller.load_project(design(THREE)).table.amplitudes[0] == first


def test_redo_needs_a_kept_table(beamctl, design):
    outcome = beamctl("synth", design(THREE, keep=False), "--redo", "left")
    assert outcome.status == 2 and "--keep" in outcome.err


@pytest.mark.parametrize("command", [("synth",), ("export", "--format", "json")])
def test_replacing_a_table_warns_how_many_beams_change(beamctl, design, lock, command):
    arguments = (*command, design(THREE, keep=False), "--out", "lock.json")
    assert (
        "3 of the 3 beams in lock.json change" in (err := beamctl(*arguments).err)
        and "--keep lock.json" in err
    )
    assert beamctl(*arguments).err == ""


def test_a_table_of_release_1_is_kept(beamctl, lock):
    fixtures = ROOT / "tests" / "inputs" / "fixtures"
    shutil.copytree(fixtures, "old", ignore=shutil.ignore_patterns("field", "tables"))
    beamctl("synth", "old/table-v1.toml", "--keep", "old/table-v1.json", "--out", lock)
    assert codes(lock) == codes(fixtures / "table-v1.json")
    assert "is the same as" in beamctl("diff", "old/table-v1.toml", "old/table-v1.json", lock).out


def test_a_sweep_is_kept_by_name_and_redone_by_a_pattern(beamctl, design, lock):
    write_table(lock, {"scan-30": SHIPPED["left"], "scan+0": [0, 1] * 4, "scan+30": SHIPPED["right"]})
    path = design(pencil("scan", "{ from = -30, to = 30, step = 15 }", "loss_db = 0.05"))
    beamctl("synth", path, "--out", lock)
    assert len(codes(lock)) == 5 and (codes(lock)["scan+0"], codes(lock)["scan+30"]) == (
        [0, 1] * 4,
        SHIPPED["right"],
    )
    assert "'scan*'" in beamctl("synth", path, "--redo", "scan").err
    beamctl("synth", path, "--redo", "scan+*", "--out", lock)
    assert len(set(codes(lock)["scan+0"])) == 1 and codes(lock)["scan-30"] == SHIPPED["left"]


def test_a_book_grows_around_its_members(beamctl, design, lock):
    members = {"b-1": SHIPPED["left"], "b-2": SHIPPED["ahead"], "b-3": SHIPPED["right"]}
    write_table(lock, members)
    before = json.loads(beamctl("report", design(BOOK.format(3)), "--json").out)["codebooks"]["b"]
    assert beamctl("synth", design(BOOK.format(7)), "--out", lock).err == ""
    after = json.loads(beamctl("report", design(BOOK.format(7)), "--json").out)["codebooks"]["b"]
    assert list(codes(lock).items())[:3] == list(members.items()) and after["count"] == 7
    assert after["coverage_loss_db"] < before["coverage_loss_db"] - 5
    grown = codes(lock)
    beamctl("synth", design(BOOK.format(7)), "--redo", "b-2", "--out", lock)
    assert codes(lock) | {"b-2": None} == grown | {"b-2": None} and list(codes(lock)) == list(grown)
    outcome = beamctl("synth", design(BOOK.format(5)))
    assert outcome.status == 1 and "--redo b " in outcome.err
    assert (
        beamctl("synth", design(BOOK.format(5)), "--redo", "b", "--out", lock).status == 0
        and len(codes(lock)) == 5
    )


def test_free_gaps_and_dipole_lengths_are_kept(beamctl, design, lock):
    lengths = [0.46, 0.47, 0.48, 0.49, 0.5, 0.51, 0.52, 0.53]
    write_table(lock, lengths=lengths)
    head = LINE.replace("0.5", "{ min = 0.4, max = 0.7, each = true }")
    head += '[element]\nkind = "dipole"\naxis = "y"\nlength = { min = 0.4, max = 0.6, each = true }\n'
    assert beamctl("synth", design(THREE + pencil("new", 10), head), "--out", lock).status in (0, 1)
    table = json.loads(lock.read_text())
    assert (table["lengths"], table["positions"], len(table["beams"])) == (lengths, POSITIONS, 4)


def test_the_manuals_recipe_fails_only_when_a_shipped_code_changes(lock):
    (_, design), *steps = blocks(ROOT / "docs/how-to/shipped-tables.md")
    lock.with_name("radar.toml").write_text(design)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(block):
        command = [program("bash"), "-ec", block]
        return subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)

    ship, add, check, tighten = (block for _, block in steps)
    assert [run(block).returncode for block in (ship, add, check)] == [0, 0, 0]
    assert "right misses its new null" in run(tighten).stdout and run(check).returncode == 1
    shipped, now = (codes(lock.with_name(name)) for name in ("shipped.json", "radar.json"))
    assert [name for name in now if now[name] != shipped.get(name)] == ["right", "far"]


NOTHING = {"added": [], "removed": [], "moved": [], "changed": {}, "amplitudes_changed": 0}


@pytest.mark.parametrize(
    ("beams", "keys", "expected", "status"),
    [
        (SHIPPED, {}, {}, 0),
        (SHIPPED | {"new": [1] * 8}, {}, {"added": ["new"]}, 0),
        ({"new": [1] * 8} | SHIPPED, {}, {"added": ["new"], "moved": list(SHIPPED)}, 1),
        ({"ahead": [0] * 8}, {}, {"removed": ["right", "left"]}, 1),
        (SHIPPED | {"ahead": [0] * 6 + [1, 2]}, {}, {"changed": {"ahead": 2}}, 1),
        (SHIPPED, {"amplitudes": [1] * 8}, {"amplitudes_changed": 6}, 1),
        (SHIPPED, {"positions": [*POSITIONS[:7], [2, 0, 0]]}, {"dimensions_changed": 1}, 1),
    ],
)
def test_diff_passes_only_what_adds(beamctl, design, lock, beams, keys, expected, status):
    write_table(lock.with_name("new.json"), beams, **keys)
    outcome = beamctl("diff", design(THREE), lock, "new.json", "--json")
    assert (json.loads(outcome.out), outcome.status) == (NOTHING | expected, status)
    assert beamctl("diff", design(THREE), lock, "new.json").status == status


def test_diff_shows_each_changed_figure_and_overlays_the_patterns(beamctl, design, lock):
    write_table(lock, amplitudes=[1] * 8)
    write_table(lock.with_name("new.json"), SHIPPED | {"ahead": [0, 4] * 4}, amplitudes=[1] * 8)
    path = design(THREE.replace("angle = 0", "angle = 0\nloss_db = 1"))
    lines = beamctl("diff", path, lock, "new.json", "--plot", "diff.svg").out.splitlines()
    assert "loss_db 0.00 3.01 dB limit 1.00: now MISSED" in [" ".join(line.split()) for line in lines]
    assert not any("right" in line for line in lines) and ">old<" in lock.with_name("diff.svg").read_text()


@pytest.mark.parametrize("name", ["c", "memh", "coe", "mif", "vhdl"])
def test_check_tells_codes_from_comments(beamctl, design, lock, name):
    def check(beams):
        outcome = beamctl("export", design(beams), "--format", name, "--out", "beams", "--check")
        assert outcome.status == 1
        return outcome.err

    beamctl("export", design(THREE), "--format", name, "--out", "beams")
    assert "only its comments differ" in check(THREE + "sidelobe_db = -3")
    write_table(lock, SHIPPED | {"ahead": [1] * 8})
    assert "codes or other values differ" in check(THREE)
    write_table(lock, amplitudes=[1] * 8)
    assert "codes or other values differ" in check(THREE)
