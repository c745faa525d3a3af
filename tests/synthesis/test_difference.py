import math

import numpy as np
import pytest

import controller
from controller.files.design.reader import read_design
from tests.synthesis.designs import cophased, figures_of, shaped
from tests.synthesis.test_closed_forms import db, figures


def test_two_opposed_elements_have_the_figures_of_a_sine():
    found = figures(shaped("difference", (10, 10), (-90, 30)), [0, 32])
    rise = math.pi / 2 * math.cos(math.radians(10)) * math.cos(math.pi / 2 * math.sin(math.radians(10)))
    assert found["notch_db"] == pytest.approx(
        db(math.sin(math.pi / 2 * math.sin(math.radians(10)))), abs=0.002
    )
    assert found["imbalance_db"] == pytest.approx(3.0103, abs=0.002)
    assert found["monopulse_slope"] == pytest.approx(math.radians(rise), abs=1e-6)


def test_a_third_lobe_beside_the_notch_is_a_sidelobe():
    # Signs of + + - - + + leave 2 at broadside, between two lobes. Aimed at 6°, the notch is beside it.
    found = figures(shaped("difference", (6, 6)), [0, 0, 32, 32, 0, 0])
    half_steps_rad = np.linspace(0, np.pi / 2, 2001)
    peak = 2 * np.abs(np.cos(5 * half_steps_rad) + np.cos(3 * half_steps_rad) - np.cos(half_steps_rad)).max()
    assert found["sidelobe_db"] == pytest.approx(db(2 / peak), abs=0.02)


@pytest.mark.parametrize("axis", ["azimuth", "elevation"])
def test_on_a_grid_the_field_turns_over_along_the_chosen_axis(axis):
    aim = {"azimuth": 10, "elevation": -5}
    beams = {
        "sum": {"shape": "pencil", **aim},
        "delta": {"shape": "difference", "axis": axis, "notch_db": -30, **aim},
    }
    array = {"layout": "planar", "columns": 8, "rows": 8, "spacing": 0.5}
    project = controller.load_project({"array": array, "shifter": {"bits": 5}, "beams": beams})
    angles = [aim[key] + (key == axis) * np.array([-10, 0, 10]) for key in aim]
    below, notch, above = project.pattern("delta", *angles)
    assert project.report.met and abs(notch) < 10 ** (-28 / 20) * abs(above)
    assert abs(below / above + 1) < 0.5 and abs(above) > 0.5 * abs(project.pattern("sum", 10, -5))


def test_lobes_that_lean_away_from_the_axis_are_an_overshoot():
    array = {"layout": "planar", "columns": 8, "rows": 8, "spacing": 0.5}
    beams = {"delta": {"shape": "difference", "azimuth": 0}}
    design = read_design({"array": array, "shifter": {"bits": 16}, "beams": beams}).design
    table = cophased(design, [0, 0.1, 0])
    table.codes["delta"][:] = (table.codes["delta"] + 2**15 * (table.positions[:, 0] > 0)) % 2**16
    # The reference reaches a tenth of a lobe, 0.025, toward the peaks.
    half_step_rad = math.pi / 2 * (0.1 - 0.025)
    column_db = db(math.sin(8 * half_step_rad) / (8 * math.sin(half_step_rad)))
    assert figures_of(design, table)["overshoot_db"] == pytest.approx(-column_db, abs=0.02)
