"""Designs on which a verdict was once wrong, or the answer worse than the obvious one."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import controller
from controller.files.design.reader import read_design
from synth.analysis.verdict import evaluate
from synth.table import Table
from tests.synthesis.designs import cophased

CASES = Path(__file__).with_name("edge_cases")


def solved(name, **beam):
    if not beam:
        return controller.load_project(CASES / f"{name}.toml")
    keys = tomllib.loads((CASES / f"{name}.toml").read_text())
    return controller.load_project(keys | {"beams": {"b": keys["beams"]["b"] | beam}})


def delay_loss_db(table, step_turns, toward, ratios):
    """The worst loss of ideal delay lines, at frequencies over the design's."""
    turns = np.outer(ratios, table.positions @ toward - step_turns * table.codes["b"])
    return -20 * np.log10(
        np.abs(np.exp(2j * np.pi * turns) @ table.amplitudes).min() / table.amplitudes.sum()
    )


def test_long_delays_hold_at_every_frequency():
    project, toward = solved("long-delays"), np.array([np.sin(np.radians(20)), 0, 0])
    assert (
        project.report.met and delay_loss_db(project.table, 0.2, toward, np.linspace(0.8, 1.2, 2001)) < 1.005
    )


def test_delays_that_line_up_only_on_an_even_grid_are_a_miss():
    # 125 steps are 25 periods, which are whole turns at every twenty-fifth of the design's frequency.
    design = read_design(CASES / "long-delays.toml").design
    positions = np.outer((np.arange(8) - 3.5) * 0.4, [1, 0, 0])
    table = Table(
        positions, np.ones(8), {"b": np.rint(np.arange(8) * 0.684).astype(int) + 125 * (np.arange(8) % 2)}
    )
    assert evaluate(design, table, with_proofs=False).beams["b"].value("loss_db") > 20


def test_a_dip_in_the_states_file_is_a_miss():
    project = solved("dip-in-band")
    with (CASES / "dip.csv").open() as file:
        rows = {int(row["code"]): row for row in csv.DictReader(file) if float(row["frequency_hz"]) == 10.1e9}
    states = {
        c: 10 ** (float(row["gain_db"]) / 20) * np.exp(1j * np.radians(float(row["phase_deg"])))
        for c, row in rows.items()
    }
    field = sum(states[c] * np.exp(0.505j * np.pi * n) for n, c in enumerate(project.table.codes["b"]))
    true_db = 20 * np.log10(4 * max(map(abs, states.values())) / abs(field))
    assert not project.report.met and project.figures("b")["loss_db"] >= true_db - 0.001 > 2


def test_a_lone_element_has_no_beamwidth():
    design = read_design(CASES / "no-beam.toml").design
    for codes in ([0, 0, 0, 0], [17, 3, 40, 9]):
        table = Table(cophased(design, [0, 0, 1]).positions, np.array([1.0, 0, 0, 0]), {"b": np.array(codes)})
        report = evaluate(design, table).beams["b"]
        assert (report.value("beamwidth"), report.value("pointing_error"), report.met) == (None, None, False)


def test_the_width_over_the_sky_is_the_widest_through_the_peak():
    design = read_design(CASES / "diagonal-scan.toml").design
    azimuth, elevation = np.radians([37.76, 50.77])
    table = cophased(design, [np.cos(elevation) * np.sin(azimuth), np.sin(elevation), 0])
    table.codes["b"][:] = np.rint(table.codes["b"] / 1024) % 64
    # In the plane of the scan, half power lies 0.0565 to each side in the sine.
    in_scan_deg = np.ptp(np.degrees(np.arcsin(np.sin(np.radians(60)) + np.array([-0.0565, 0.0565]))))
    report = evaluate(design, table, with_proofs=False)
    assert report.beams["b"].value("beamwidth") == pytest.approx(in_scan_deg, abs=0.15) and not report.met


def test_failed_elements_are_lost_power_and_are_named(beamctl):
    values = json.loads(beamctl("report", CASES / "failed-elements.toml", "--json").out)
    assert values["beams"]["b"]["eirp_loss_db"] == pytest.approx(6.02, abs=0.005)
    assert "Elements 1 and 2 have failed" in values["notes"]["array"][0]


@pytest.mark.parametrize("limits", [{}, {"loss_db": 0.05}])
def test_a_scanned_pencil_keeps_its_gain(limits):
    project = solved("scanned-pencil", **limits)
    assert project.report.met and abs(project.pattern("b", 60)) > 8 * 0.5 * 10 ** (
        -limits.get("loss_db", 0.25) / 20
    )


def test_overshoot_is_a_key():
    project = solved("scanned-pencil", overshoot_db=0.1)
    sizes = np.abs(project.pattern("b", np.linspace(-90, 90, 3601)))
    assert project.report.met and 20 * np.log10(sizes.max() / abs(project.pattern("b", 60))) < 0.105


def test_more_delay_bits_give_no_worse_a_beam():
    figures = solved("more-delay-bits").figures("b")
    assert figures["sidelobe_db"] < -20.5 and figures["eirp_loss_db"] < 2.6


def test_measured_delay_lines_do_as_well_as_plain_steering():
    plain = controller.load_project(CASES / "measured-delays.toml", CASES / "measured-delays.json")
    assert solved("measured-delays").figures("b")["loss_db"] < plain.figures("b")["loss_db"] + 0.25 < 0.3


def test_delays_stay_unwrapped_with_no_band():
    azimuth, elevation = np.radians([29.2188, -13.7162])
    toward = np.array([np.cos(elevation) * np.sin(azimuth), np.sin(elevation), 0])
    assert (
        delay_loss_db(solved("delays-without-band").table, 435e-12 * 150e6, toward, [2 / 3, 1, 4 / 3]) < 0.4
    )


def test_a_wide_beam_lowers_its_grating_lobe():
    assert solved("wide-beam-miss").report.met


def test_advice_on_a_grating_lobe_is_proved_or_a_guess():
    beam = {"shape": "pencil", "angle": 40, "sidelobe_db": -20}
    keys = {"array": {"elements": 16, "spacing": 0.9}, "shifter": {"bits": 6}, "beams": {"b": beam}}
    ((_, figure),) = controller.load_project(keys | {"search": {"effort": 0.05}}).report.misses()
    assert "nothing proves" in figure.advice[0] and "likely cause" in figure.advice[1]


def test_a_hopeless_null_does_not_take_the_beam_down():
    project = solved("hopeless-null")
    assert [figure.name for _, figure in project.report.misses()] == ["null1_db"]
    assert project.figures("b")["loss_db"] < 0.45 and project.figures("b")["pointing_error"] < 1


@pytest.mark.parametrize("angle", [20, 60, 75])
def test_a_back_lobe_is_named_at_any_aim(angle):
    assert (
        f"back lobe stands at {180 - angle}.0°" in solved("back-lobe", angle=angle).report.beams["b"].notes[0]
    )
