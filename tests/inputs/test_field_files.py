"""Small files in the layouts of public ones that were once refused or, worse, misread."""

import json
from pathlib import Path

import numpy as np
import pytest

from controller import load_project
from controller.errors import InputError
from controller.files.design.reader import read_design
from controller.files.measured_cut import read_measured_cut
from synth.space.coordinates import cut_directions

FIELD = Path(__file__).parent / "fixtures" / "field"


@pytest.fixture
def report(beamctl):
    def report(folder, design="design.toml", *more):
        return beamctl("report", FIELD / folder / design, "--table", FIELD / folder / "table.json", *more)

    return report


@pytest.fixture
def overlay(report, tmp_path):
    return lambda folder, name: report(
        folder, "design.toml", "--plot", tmp_path / "out.svg", "--measured", f"b={FIELD / folder / name}"
    )


def figures(outcome):
    return json.loads(outcome.out)["beams"]["b"]


def element_db(folder, design, angle_deg):
    (pattern,) = read_design(FIELD / folder / design).design.element.patterns
    ahead, aside = np.abs(pattern.field(cut_directions("xz", np.array([0.0, angle_deg]))))
    return 20 * np.log10(aside / ahead)


@pytest.mark.parametrize(
    ("folder", "design", "status", "expected"),
    [
        ("cst-field-without-unit", "design.toml", 1, {"sidelobe_db": -10.08}),
        ("cst-field-without-unit", "control.toml", 1, {"sidelobe_db": -10.08}),
        ("hfss-etheta-only", "design.toml", 0, {"sidelobe_db": -13.39, "beamwidth": 12.69}),
        ("hfss-etheta-only", "sphere.toml", 0, {"sidelobe_db": -13.39, "beamwidth": 12.69}),
        ("hfss-etheta-only", "control.toml", 0, {"sidelobe_db": -13.39, "beamwidth": 12.69}),
        ("hfss-second-trace", "design.toml", 0, {"sidelobe_db": -13.98}),
        ("hfss-second-trace", "control.toml", 0, {"sidelobe_db": -13.98}),
    ],
)
def test_the_figures_and_the_verdict(report, folder, design, status, expected):
    outcome = report(folder, design, "--json")
    assert outcome.status == status
    assert {name: figures(outcome)[name] for name in expected} == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("folder", "design", "understood"),
    [
        ("cst-field-without-unit", "design.toml", "CST ASCII far field, Abs(E) as a field with no unit"),
        ("cst-ffs", "design.toml", "CST .ffs, E-theta and E-phi in V, x polarization"),
        (
            "feko-ffe",
            "design.toml",
            "FEKO .ffe, E-theta and E-phi in V, x polarization (the strongest), at 6 GHz",
        ),
        ("cut-db-function-heading", "element.toml", '"dB(S21)" in dB'),
        ("ant-one-column", "design.toml", "Radio Mobile .ant, gain in dB in the horizontal cut, no phase"),
    ],
)
def test_a_cosine_is_read_as_one_and_the_report_says_how(report, folder, design, understood):
    assert element_db(folder, design, 60) == pytest.approx(-6.02, abs=0.03)
    outcome = report(folder, design)
    assert understood in outcome.out.splitlines()[1] and "Warning" not in outcome.err


@pytest.mark.parametrize(
    ("folder", "design", "guess"),
    [
        ("ant-one-column", "txt.toml", "is taken for a Radio Mobile .ant file"),
        ("repeated-angle", "design.toml", "line 1 and line 2 give one direction two values"),
        ("repeated-angle", "design.toml", "it has no headings"),
        ("hfss-etheta-only", "sphere.toml", "no E-phi, which is taken as zero"),
    ],
)
def test_a_guess_gets_a_warning(report, folder, design, guess):
    outcome = report(folder, design)
    assert outcome.status == 0 and guess in outcome.err


@pytest.mark.parametrize("name", ["cut.csv", "s21.csv"])
def test_a_cut_headed_by_a_db_function(overlay, name):
    cut = read_measured_cut(FIELD / "cut-db-function-heading" / name)
    assert cut.levels_db[cut.angles_deg == 60] == pytest.approx([-6.02], abs=0.01)
    outcome = overlay("cut-db-function-heading", name)
    assert (outcome.status, outcome.err) == (0, "") and f"Measured cut {name}" in outcome.out


def test_a_cut_in_radians(overlay):
    assert "taken to be in radians" in overlay("cut-in-radians", "cut.csv").err
    assert read_measured_cut(FIELD / "cut-in-radians" / "cut.csv").angles_deg[0] == pytest.approx(-90)


def test_a_cut_of_losses():
    assert read_measured_cut(FIELD / "cut-of-losses" / "loss.csv").levels_db == pytest.approx([-10, 0, -3])


def test_a_cut_at_two_frequencies(overlay):
    outcome = overlay("cut-of-losses", "two-frequencies.csv")
    assert outcome.status == 2 and "holds 9 GHz, 10 GHz" in outcome.err and "frequency =" in outcome.err
    cut = read_measured_cut(FIELD / "cut-of-losses" / "two-frequencies.csv", frequency_hz=10e9)
    assert cut.levels_db == pytest.approx([-4, 0, -9])


@pytest.mark.parametrize("path", ["cst-ffs/e.ffs", "feko-ffe/e.ffe", "cst-field-without-unit/e.txt"])
def test_a_measured_cut_may_be_in_a_solvers_format(path):
    cut = read_measured_cut(FIELD / path)
    assert cut.levels_db[cut.angles_deg == 60] == pytest.approx([-6.02], abs=0.01)


def test_a_cut_is_taken_from_among_several_beams(tmp_path):
    (tmp_path / "cuts.csv").write_text("beam,angle_deg,level_db\na,0,0\na,5,-1\nb,0,-9\nb,5,-2\n")
    assert read_measured_cut(tmp_path / "cuts.csv", "b").levels_db == pytest.approx([-7, 0])
    with pytest.raises(InputError, match="several beams, but not 'c'"):
        read_measured_cut(tmp_path / "cuts.csv", "c")


def test_a_unit_both_in_the_heading_and_under_it():
    positions = load_project(FIELD / "points-unit-twice" / "design.toml").table.positions
    assert positions[1] == pytest.approx([0, 0, 0.3336], abs=5e-5)


def test_a_file_that_is_none_of_ours_is_told_so_with_the_list(report):
    outcome = report("chamber-matrix")
    assert outcome.status == 2 and "not a pattern that beamctl knows" in outcome.err
    assert all(name in outcome.err for name in (".ffd", ".ffs", ".ffe", "NEC", "MSI", "CSV"))


@pytest.mark.parametrize(
    ("names", "format_name"),
    [
        (["shifter.mdf"], "MDIF"),
        (["shifter.cti"], "CITIfile"),
        (["state0.csv", "state1.csv"], "analyzer's CSV"),
    ],
)
def test_other_formats_of_s_parameters_are_named(beamctl, tmp_path, names, format_name):
    paths = [FIELD / "states-mdif-citi-csv" / name for name in names]
    outcome = beamctl("states", *paths, "--frequency", "1.5 GHz", "--out", tmp_path / "states.csv")
    assert outcome.status == 2 and format_name in outcome.err and not (tmp_path / "states.csv").exists()
