import os
import subprocess
import sys

import pytest

import controller.cache
import synth.search.synthesize
from tests.support import BEAMCTL, EXAMPLES

DESIGN = """
[array]
layout = "linear"
elements = 8
spacing = 0.5
[shifter]
bits = 4
[beams.left]
shape = "pencil"
angle = -20
sidelobe_db = -12
[search]
effort = 0.05
"""


@pytest.fixture
def design(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMCTL_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "array.toml").write_text(DESIGN)
    return tmp_path / "array.toml"


@pytest.fixture
def searches(monkeypatch):
    calls, real = [], synth.search.synthesize.synthesize
    monkeypatch.setattr(synth.search.synthesize, "synthesize", lambda *given: calls.append(1) or real(*given))
    return calls


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        ("[array]", "# a note\n[array]", 1),
        ("[array]", '[device]\naddress = "COM3"\n[array]', 1),
        ("angle = -20", "angle = -20.0", 1),
        ("angle = -20", "angle = -21", 2),
        ("bits = 4", 'bits = 4\nsense = "lag"', 2),
        ("[search]", "[search]\nseed = 1", 2),
    ],
)
def test_only_what_affects_the_table_brings_a_new_search(beamctl, design, searches, old, new, count):
    beamctl("synth", design)
    design.write_text(DESIGN.replace(old, new))
    assert beamctl("synth", design).status == 0
    assert len(searches) == count


def test_other_values_in_a_states_file_of_the_same_size_bring_a_new_search(beamctl, design, searches):
    design.write_text(DESIGN.replace("bits = 4", 'states = "states.csv"'))
    for step_deg in (22.5, 22.5, 21.0):
        rows = (f"{code},{code * step_deg},0" for code in range(16))
        design.with_name("states.csv").write_text("\n".join(["code,phase_deg,gain_db", *rows]))
        beamctl("synth", design)
    assert len(searches) == 2


def test_the_run_that_compiles_finds_the_same_table_as_later_ones(tmp_path):
    command = [*BEAMCTL, "synth", EXAMPLES / "cosecant24.toml", "--no-cache", "--out", "-"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold = subprocess.check_output(command, env=environment)
    assert list(tmp_path.rglob("*anneal*.nbc"))
    assert subprocess.check_output(command, env=environment) == cold


def test_a_new_algorithm_or_no_cache_searches_again(beamctl, design, searches, monkeypatch):
    beamctl("synth", design)
    beamctl("synth", design, "--no-cache")
    monkeypatch.setattr(controller.cache, "ALGORITHM_VERSION", -1)
    beamctl("synth", design)
    assert len(searches) == 3


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b.replace(b"0.25", b"0.35")])
def test_a_damaged_entry_is_recomputed(beamctl, design, searches, damage):
    first = beamctl("report", design, "--elements")
    (entry,) = design.parent.glob("cache/*.table")
    entry.write_bytes(damage(entry.read_bytes()))
    assert beamctl("report", design, "--elements") == first == beamctl("report", design, "--elements")
    assert len(searches) == 2


def test_a_cache_that_cannot_be_written_is_no_error(beamctl, design, monkeypatch):
    monkeypatch.setenv("BEAMCTL_CACHE_DIR", str(design / "inside-a-file"))
    assert beamctl("synth", design).status == 0


def test_processes_that_race_get_one_whole_table(design):
    command = [*BEAMCTL, "export", design, "--format", "json", "--out", "-"]
    racers = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    assert len({racer.communicate()[0] for racer in racers}) == 1
    assert [racer.returncode for racer in racers] == [0, 0, 0]
    assert [name for name in os.listdir(design.parent / "cache") if name.endswith(".tmp")] == []  # noqa: PTH208


@pytest.mark.parametrize(
    "arguments",
    [["synth"], ["report"], ["export", "--format", "c", "--out", "-"], ["status", "--device", "sim"]],
)
def test_a_hit_imports_nothing_heavy(beamctl, design, arguments):
    beamctl("synth", design)
    command = [sys.executable, "-X", "importtime", "-m", "controller", *arguments, design]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.split("|")[-1].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {"numba", "textual", "scipy", "rich", "matplotlib", "pyvisa"}
