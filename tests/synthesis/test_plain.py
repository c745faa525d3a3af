"""Designs that say little. Each row is known to be reachable, and is judged by `plain_designs`."""

import itertools

import numpy as np
import pytest

import controller
from tests.synthesis.plain_designs import cut_figures, draw, faults


def solved(elements, bits, beam, **tables):
    array = elements if isinstance(elements, dict) else {"elements": elements, "spacing": 0.5}
    design = {"array": array, "shifter": {"bits": bits}, "beams": {"b": beam}} | tables
    return design, controller.load_project(design)


def eirp_db(project, name, *angles_deg):
    return 20 * np.log10(np.abs(project.pattern(name, *angles_deg)).max() / len(project.table.amplitudes))


def sidelobe_db(design, project):
    table = project.table
    weights = table.amplitudes * np.exp(2j * np.pi * table.codes["b"] / 2 ** design["shifter"]["bits"])
    return 20 * np.log10(cut_figures(design, table.positions, weights)[1])


@pytest.mark.parametrize("seed", [1, 3, 7, 12, 14, 15, 17, 22, 23, 24, 29])
def test_no_met_hides_a_lobe_and_plain_steering_never_wins(seed):
    design = draw(seed)
    assert faults(design, controller.load_project(design)) == []


@pytest.mark.parametrize(("elements", "reachable_db"), [(16, -24.8), (64, -23.7)])
def test_a_wide_flat_top_falls_away_promptly(elements, reachable_db):
    design, project = solved(elements, 6, {"shape": "flat-top", "cover": [-45, 45], "sidelobe_db": -20})
    assert project.report.met and sidelobe_db(design, project) < reachable_db
    past_deg = np.degrees(np.arcsin(np.linspace(np.sin(np.pi / 4) + 1.5 / (elements / 2), 1, 500)))
    assert eirp_db(project, "b", [-past_deg, past_deg]) < eirp_db(project, "b", np.arange(-45, 45, 0.1)) - 20


def test_margin_goes_to_power_and_a_small_range():
    _, project = solved(16, 6, {"shape": "flat-top", "cover": [-15, 15]})
    assert eirp_db(project, "b", np.arange(-15, 15, 0.1)) > -10.4 and project.table.amplitudes.min() > 0.15
    figures = project.report.beams["b"].figures
    assert all(figure.value <= figure.soft_target for figure in figures if figure.soft_target is not None)


@pytest.mark.parametrize("amplitudes", [{}, {"taper": "uniform"}])
def test_one_bit_gets_the_greatest_gain_and_its_mirror_is_named(amplitudes):
    _, project = solved(12, 1, {"shape": "pencil", "angle": 20}, amplitudes=amplitudes)
    signs = np.array(list(itertools.product([1, -1], repeat=12)))
    greatest = np.abs(signs @ np.exp(1j * np.pi * np.arange(12) * np.sin(np.radians(20)))).max()
    assert eirp_db(project, "b", 20) == pytest.approx(20 * np.log10(greatest / 12), abs=1e-6)
    assert "mirror lobe stands at -20.0°" in project.report.beams["b"].notes[0]


def test_a_one_bit_surface_keeps_two_over_pi_of_its_field():
    array = {"layout": "planar", "columns": 32, "rows": 32, "spacing": 0.5}
    _, project = solved(array, 1, {"shape": "pencil", "azimuth": 25, "elevation": 15})
    assert eirp_db(project, "b", 25, 15) >= 20 * np.log10(2 / np.pi)


def test_a_grating_lobe_is_named_and_not_paid_for():
    _, project = solved({"elements": 16, "spacing": 0.8}, 6, {"shape": "pencil", "angle": 40})
    assert eirp_db(project, "b", 40) > -0.02
    assert "grating lobe stands at -37." in project.report.beams["b"].notes[0]  # sin(40°) - 1 / 0.8


def test_a_small_array_is_not_tapered_into_a_worse_beam():
    _, project = solved(4, 2, {"shape": "pencil", "angle": {"from": -45, "to": 45, "step": 30}})
    assert eirp_db(project, "b+45", 45) > -0.6 and eirp_db(project, "b-45", -45) > -0.6


def test_a_scan_keeps_its_phase_and_its_aim():
    _, project = solved(16, 6, {"shape": "pencil", "angle": {"from": 0, "to": 60, "step": 12}})
    for aim_deg in range(0, 61, 12):
        assert abs(np.angle(project.pattern(f"b+{aim_deg}", aim_deg), deg=True)) <= 360 / 128
        near_deg = aim_deg + np.linspace(-1, 1, 2001)
        assert near_deg[np.abs(project.pattern(f"b+{aim_deg}", near_deg)).argmax()] == pytest.approx(
            aim_deg, abs=0.1
        )


def test_limits_on_phase_and_power_are_held():
    beam = {"shape": "pencil", "angle": 17, "phase_error": 0.5, "eirp_loss_db": 1.5, "sidelobe_db": -17}
    _, project = solved(16, 4, beam)
    assert project.report.met
    assert abs(np.angle(project.pattern("b", 17), deg=True)) < 0.505 and eirp_db(project, "b", 17) > -1.505
