"""The whole loop on a bench whose array, instruments and figures share no code with the product."""

import runpy
import tomllib

import numpy as np
import pytest

import controller
from controller.cli import run
from tests.support import EXAMPLES, shared_path

DESIGN = 'frequency = "10 GHz"\n' + (EXAMPLES / "bench16.toml").read_text()


def calibrated(folder, effects, *options, **wiring):
    """Calibrate and load each beam. Return the readings, and each figure beside its true value."""
    virtual, path = runpy.run_path(str(shared_path("virtual_bench.py"))), folder / "array.toml"
    array, pairs = virtual["Array"](effects, seed=0), []
    with virtual["Bench"](array) as bench:
        path.write_text(DESIGN + bench.tables(**wiring))
        assert run(["calibrate", str(path), *options]) == 0
        readings = array.readings
        path.write_text(path.read_text().replace("[shifter]", '[shifter]\nstates = "array-states.csv"'))
        project = controller.load_project(path)
        for name, beam in tomllib.loads(DESIGN)["beams"].items():
            assert run(["set", str(path), name]) == 0
            truth = array.figures(beam)
            pairs += [
                (own, truth[own.name]) for own in project.report.beams[name].figures if own.name in truth
            ]
    return readings, pairs


@pytest.mark.parametrize(
    ("effects", "power", "most_readings", "within_db"),
    [("abcde", False, 6000, 0.75), ("abcd", True, 10_000, 1)],
)
def test_true_sidelobes_follow_the_prediction(tmp_path, effects, power, most_readings, within_db):
    readings, pairs = calibrated(tmp_path, effects, power=power)
    predicted_db, true_db = np.transpose(
        [(own.value, true) for own, true in pairs if own.name == "sidelobe_db"]
    )
    assert readings <= most_readings and len(true_db) == 4
    assert true_db == pytest.approx(predicted_db, abs=within_db)


def test_a_second_angle_names_swapped_channels(tmp_path, capsys):
    calibrated(tmp_path, "adf", "--readings", "1500", turntable=True)
    assert "channels = [1, 2, 3, 4, 6, 5, 7," in "".join(capsys.readouterr())


def test_the_true_depth_of_a_live_null_is_in_its_likely_range(tmp_path):
    virtual, path = runpy.run_path(str(shared_path("virtual_bench.py"))), tmp_path / "array.toml"
    array, held = virtual["Array"]("abcde", seed=0), []
    with virtual["Bench"](array) as instruments:
        path.write_text(DESIGN + instruments.tables())
        controller.calibrate(path)
        path.write_text(path.read_text().replace("[shifter]", '[shifter]\nstates = "array-states.csv"'))
        with controller.open_bench(controller.load_project(path)) as bench:
            for angle_deg in (*range(-75, -28, 6), *range(46, 76, 6)):
                null = {"span": [angle_deg, angle_deg + 1], "depth_db": -40}
                bench.set_nulls([null])
                for name, beam in tomllib.loads(DESIGN)["beams"].items():
                    live = bench.switch(name).live
                    low_db, high_db = live["likely"][live["null_figures"][0]]
                    held.append(low_db <= array.figures(beam | {"nulls": [null]})["null1_db"] <= high_db)
    assert np.mean(held) >= 0.75  # of 52, where nine in ten are promised and one array's errors are shared
