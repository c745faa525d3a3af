"""States at several frequencies, from an analyzer that tunes or from Touchstone files."""

from dataclasses import replace

import numpy as np
import pytest

from controller.files.tables.states_file import read_states
from tests.measure.lab import QUIET, operate_cable

BAND = 'frequency = "10 GHz"\nband = ["9.6 GHz", "10.4 GHz"]'
CABLES_S = np.array([0, 0.3e-9, 0.1e-9, 0.6e-9])


def with_band(lab):
    """Give the array cables of different delays, and return its true states at any frequency."""
    lab.design.write_text(lab.design.read_text().replace('frequency = "10 GHz"', BAND))
    bare = lab.truth.states.copy()

    def true_at(hertz):
        return bare * np.exp(-2j * np.pi * hertz * CABLES_S)[:, None]

    def tune(count):
        lab.truth.states[:] = true_at(lab.analyzer._frequency_hz)

    lab.before_reading = tune
    return true_at


@pytest.mark.parametrize("cable", [False, True])
def test_a_calibration_holds_between_its_frequencies(make_lab, beamctl, monkeypatch, cable):
    lab = make_lab(errors=replace(QUIET, noise_db=-80))
    true_at = with_band(lab)
    operate_cable(monkeypatch, lab, range(4))
    result = beamctl("calibrate", lab.design, *lab.addresses, *["--cable"] * cable, "--readings", 1000)
    assert (result.status, lab.readings <= 1000) == (0, True), result.err
    states = read_states(lab.states)
    assert states.frequencies_hz == (9.6e9, 9.8e9, 10e9, 10.2e9, 10.4e9)
    for hertz in (9.6e9, 9.9e9, 10.33e9):
        found, true = states.at(hertz), true_at(hertz)
        assert found * np.vdot(found, true) / np.vdot(found, found) == pytest.approx(true, abs=5e-3)


def test_a_near_probe_keeps_its_distance_in_metres_across_the_band(make_lab, beamctl):
    lab = make_lab(analyzer='probe_angle = 30\nprobe_distance = "5 cm"', errors=None)
    lab.design.write_text(lab.design.read_text().replace('frequency = "10 GHz"', BAND))
    paths_m = np.hypot(0.025 - 0.0299792458 * np.array([-0.75, -0.25, 0.25, 0.75]), 0.025 * np.sqrt(3))
    lab.truth.s21 = lambda: (
        lab.truth.weights()
        @ (np.exp(-2j * np.pi * paths_m * lab.analyzer._frequency_hz / 299792458) / paths_m)
    )
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    found = read_states(lab.states).at(10.4e9)
    assert found / found[0, 0] == pytest.approx(lab.truth.states, abs=2e-3)


def test_an_attenuator_that_changes_across_the_band_is_stated_as_unsure(make_lab, beamctl):
    lab = make_lab(errors=replace(QUIET, noise_db=-80))
    with_band(lab)

    def attenuator(element, amplitude):  # it turns by 0.1 radians at the band's edges, when fully dimmed
        offset = (lab.analyzer._frequency_hz - 10e9) / 0.4e9
        return amplitude * np.exp(-0.1j * offset * np.log10(amplitude))

    lab.truth.attenuator = attenuator
    assert beamctl("calibrate", lab.design, *lab.addresses).status == 0
    rms = 0.1 * np.sqrt(np.mean(np.linspace(-1, 1, 5) ** 2))
    assert read_states(lab.states).uncertainty.steps[:, -1] == pytest.approx(rms, rel=0.1)


def test_a_receiver_that_cannot_tune_says_so(make_lab, beamctl):
    lab = make_lab(analyzer='driver = "u2000"', errors=replace(QUIET, leakage=0))
    with_band(lab)
    assert "can't tune" in beamctl("calibrate", lab.design, *lab.addresses).err
    assert read_states(lab.states).frequencies_hz == (10e9,)


def test_touchstone_files_across_a_band(tmp_path, beamctl):
    for code in (0, 1):
        rows = "".join(f"{ghz} 0 0 1 {-code * 9 * ghz} 0 0 0 0\n" for ghz in (8, 9, 10, 11, 12))
        (tmp_path / f"state{code}.s2p").write_text(f"# GHz S MA R 50\n{rows}")
    options = ["--frequency", "10 GHz", "--band", "8.5 GHz", "11 GHz", "--out", tmp_path / "s.csv"]
    assert beamctl("states", *tmp_path.glob("*.s2p"), *options).status == 0
    states = read_states(tmp_path / "s.csv")
    assert states.frequencies_hz == (8.5e9, 9e9, 10e9, 11e9)
    assert np.angle(states.values[:, 0, 1], deg=True) == pytest.approx([-76.5, -81, -90, -99])


def test_a_stuck_element_is_followed_across_the_band(make_lab, beamctl):
    lab = make_lab(errors=replace(QUIET, noise_db=-80))
    lab.truth.states[1] = lab.truth.states[1, 5]
    true = with_band(lab)(9.7e9)
    result = beamctl("calibrate", lab.design, *lab.addresses, "--readings", 1500)
    assert (result.err.count("element 2: stuck"), "turn by over" in result.err) == (1, False)
    found = read_states(lab.states).at(9.7e9)
    assert found * np.vdot(found, true) / np.vdot(found, found) == pytest.approx(true, abs=0.04)
