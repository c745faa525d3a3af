import json
import re
from dataclasses import replace

import numpy as np
import pytest

from sim.true_array import HiddenErrors
from tests.measure.lab import AMPLITUDES, PERFECT


def verify(beamctl, lab, *more):
    return beamctl("verify", lab.design, "--table", lab.table, *lab.addresses, *more)


def test_a_sound_array_agrees_with_the_array_factor(make_lab, beamctl):
    lab = make_lab(errors=PERFECT)
    result = verify(beamctl, lab, "--json")
    beams = json.loads(result.out)["beams"]
    # Steps of 45 degrees, seen from broadside.
    aside_db = 20 * np.log10(abs(np.exp(1j * np.radians([135, 90, 45, 0])) @ AMPLITUDES) / 3)
    assert result.status == 0
    assert [beam["predicted_db"] for beam in beams.values()] == pytest.approx([0, aside_db], abs=1e-3)
    assert [beam["measured_db"] for beam in beams.values()] == pytest.approx([0, aside_db], abs=0.1)


def test_offsets_are_applied_and_the_probe_may_stand_aside(make_lab, beamctl):
    offsets = "[device]\nphase_offsets = [45, 0, -90, 180]"
    lab = make_lab(analyzer="probe_angle = 14.5", more=offsets, errors=PERFECT)
    result = verify(beamctl, lab, "--json")
    assert result.status == 0
    assert json.loads(result.out)["beams"]["aside"]["measured_db"] == pytest.approx(0, abs=0.1)


def test_a_fault_that_all_beams_share_is_found(make_lab, beamctl):
    lab = make_lab(errors=PERFECT)
    lab.truth.states[1] = 0
    result = verify(beamctl, lab)
    assert (result.status, result.out.count("MISSED")) == (1, 2)
    assert "ahead, aside" in result.err
    assert verify(beamctl, lab, "--tolerance", 6).status == 0


def test_calibration_turns_failure_into_success(make_lab, beamctl):
    lab = make_lab(errors=HiddenErrors(seed=5))
    assert verify(beamctl, lab).status == 1
    beamctl("calibrate", lab.design, *lab.addresses)
    lab.design.write_text(lab.design.read_text().replace("bits = 3", 'states = "array-states.csv"'))
    assert verify(beamctl, lab, "--tolerance", 0.3).status == 0

    lab.truth.states[3] *= np.exp(1j * np.radians(15))  # too little for a beam's level to show
    result = verify(beamctl, lab)
    assert (result.status, "MISSED" in result.out) == (1, False)
    assert re.findall(r"element (\d): .* \+1[456]°", result.err) == ["4"]


@pytest.mark.parametrize("receiver", ["pna", "u2000"])
def test_leakage_noise_and_drift_do_not_fail_a_sound_array(make_lab, beamctl, receiver):
    lab = make_lab(analyzer=f'driver = "{receiver}"', errors=replace(PERFECT, noise_db=-30, drift_deg=10))
    result = verify(beamctl, lab)
    assert (result.status, "One angle can't show swapped channels" in result.out) == (0, True)


@pytest.mark.parametrize("receiver", ["pna", "u2000"])
def test_a_turntable_shows_crossed_cables(make_lab, beamctl, receiver):
    lab = make_lab(analyzer=f'driver = "{receiver}"', errors=PERFECT)
    assert verify(beamctl, lab, "--positioner", lab.turntable_address).status == 0
    lab.truth.fed_by[:] = 0, 2, 1, 3
    assert verify(beamctl, lab).status == 0
    result = verify(beamctl, lab, "--positioner", lab.turntable_address)
    assert (result.status, "channels = [1, 3, 2, 4]" in result.err) == (1, True)


def test_a_short_calibration_is_held_only_to_what_it_knew(make_lab, beamctl):
    lab = make_lab('bits = 6\nstates = "array-states.csv"', errors=HiddenErrors(seed=2, noise_db=-60))
    beamctl("calibrate", lab.design, *lab.addresses, "--readings", 60)
    assert verify(beamctl, lab, "--tolerance", 0.01).status == 0


def test_the_device_is_put_back(make_lab, beamctl):
    lab = make_lab()
    beamctl("set", lab.design, "ahead", "--table", lab.table, "--device", lab.simulator.address)
    held = lab.simulator.device.outputs
    verify(beamctl, lab)
    assert lab.simulator.device.outputs == held


def test_noise_alone_is_no_measurement(make_lab, beamctl):
    lab = make_lab(errors=PERFECT)
    lab.truth.states[:] = 0
    assert verify(beamctl, lab).status == 3
