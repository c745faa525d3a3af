"""Measuring an array that a horn lights, one of subarrays, and one whose probe is near."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from controller import load_project, open_bench
from controller.cli import run
from controller.files.design.reader import read_design
from controller.measurement.probe import Probe, built_array, field_at
from controller.simulation.analyzer import true_antennas
from sim.true_array import unit_vector
from tests.bench.rigs import serving
from tests.measure.lab import PERFECT

NO_LEAKAGE = replace(PERFECT, leakage=0)
HORN = '[element]\nkind = "cosine"\n[feed]\nposition = [1, 0.5, 3]\nexponent = 4\n'
BLOCKS = '[element]\nkind = "cosine"\nsubarray = { columns = 1, rows = 3, spacing = 0.5 }\n'


def measured(lab, tmp_path, *options):
    out = tmp_path / "cut.csv"
    turning = ["--positioner", lab.turntable_address, "--span", "-40", "40", "--step", "10"]
    arguments = [str(lab.design), "ahead", "--table", str(lab.table), "--out", str(out), *turning]
    assert run(["measure", *arguments, *lab.addresses, *options]) == 0
    with out.open() as file:
        rows = [(float(row["level_db"]), float(row["predicted_db"])) for row in csv.DictReader(file)]
    return 10 ** (np.transpose(rows) / 20)


def test_the_simulated_horn_and_the_model_follow_the_two_paths():
    design = {
        "array": {"layout": "linear", "elements": 3, "spacing": 3},
        "element": {"kind": "cosine"},
        "feed": {"position": [0, 0, 4], "exponent": 2},
        "beams": {"ahead": {"shape": "pencil", "angle": 0}},
        "shifter": {"bits": 3},
    }
    source = read_design(design)
    # The outer cells are 5 from the horn and the probe, and the middle one 4: whole turns, and cos = 0.8.
    outer = 0.8**2 * (0.8 * 4 / 5) ** 2
    for field in (
        true_antennas(source).field(unit_vector("xz", 0), 4),
        field_at(Probe(0, 0, 4), source, built_array(source, None)),
    ):
        assert field / field[1] == pytest.approx([outer, 1, outer])


@pytest.mark.parametrize("more", [HORN, BLOCKS])
def test_calibration_leaves_the_feed_out_of_the_states(make_lab, more):
    lab = make_lab(analyzer="probe_angle = 10\nprobe_distance = 9", more=more)
    assert run(["calibrate", str(lab.design), *lab.addresses]) == 0
    assert lab.error() < 0.01


@pytest.mark.parametrize("more", [HORN, BLOCKS])
def test_verify_and_measure_agree_with_the_prediction(make_lab, tmp_path, more):
    lab = make_lab(analyzer="probe_distance = 9", more=more, errors=NO_LEAKAGE)
    assert run(["verify", str(lab.design), "--table", str(lab.table), *lab.addresses]) == 0
    levels, predicted = measured(lab, tmp_path)
    assert levels == pytest.approx(predicted, abs=0.01)


@pytest.mark.parametrize(("distance", "is_near"), [(4, True), (5, False)])  # 2 D² is 4.5 wavelengths
def test_a_probe_in_the_near_field_is_warned_of(make_lab, tmp_path, capsys, distance, is_near):
    lab = make_lab(analyzer=f"probe_distance = {distance}", errors=PERFECT)
    for command in (["calibrate"], ["verify", "--table", str(lab.table)]):
        assert run([*command, str(lab.design), *lab.addresses]) == 0
        assert ("is in the near field" in capsys.readouterr().err) == is_near
    measured(lab, tmp_path)
    assert ("is in the near field" in capsys.readouterr().err) == is_near


def test_live_nulls_are_set_aside_while_measuring(make_lab, tmp_path, capsys):
    lab = make_lab(errors=NO_LEAKAGE)
    project = load_project(lab.design, lab.table)
    with serving(project, lab.simulator.address) as url, open_bench(project, url) as bench:
        bench.switch("ahead")
        before = bench.set_nulls([{"span": [30, 31], "depth_db": -20}])
        levels, predicted = measured(lab, tmp_path, "--device", url)
        assert levels == pytest.approx(predicted, abs=0.01)
        assert (bench.refresh().adapted_from, lab.simulator.codes) == ("ahead", before.codes)
    assert "live nulls are set aside" in capsys.readouterr().err
