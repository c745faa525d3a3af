import json

import numpy as np
import pytest

from sim.true_array import HiddenErrors
from tests.measure.lab import AMPLITUDES

NOISE_ALONE = HiddenErrors(cable_deg=0, channel_db=0, state_rms_deg=0, state_rms_db=0)


def verify(beamctl, lab, *more):
    return beamctl("verify", lab.design, "--table", lab.table, *lab.addresses, *more)


def test_a_sound_array_agrees_with_the_array_factor(make_lab, beamctl):
    lab = make_lab(errors=NOISE_ALONE)
    result = verify(beamctl, lab, "--json")
    beams = json.loads(result.out)["beams"]
    # Steps of 45 degrees, seen from broadside.
    aside_db = 20 * np.log10(abs(np.exp(1j * np.radians([135, 90, 45, 0])) @ AMPLITUDES) / 3)
    assert result.status == 0
    assert [beam["predicted_db"] for beam in beams.values()] == pytest.approx([0, aside_db], abs=1e-3)
    assert [beam["measured_db"] for beam in beams.values()] == pytest.approx([0, aside_db], abs=0.1)


def test_offsets_are_applied_and_the_probe_may_stand_aside(make_lab, beamctl):
    offsets = "[device]\nphase_offsets = [45, 0, -90, 180]"
    lab = make_lab(analyzer="probe_angle = 14.5", more=offsets, errors=NOISE_ALONE)
    result = verify(beamctl, lab, "--json")
    assert result.status == 0
    assert json.loads(result.out)["beams"]["aside"]["measured_db"] == pytest.approx(0, abs=0.1)


def test_a_fault_that_all_beams_share_is_found(make_lab, beamctl):
    lab = make_lab(errors=NOISE_ALONE)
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


def test_the_device_is_put_back(make_lab, beamctl):
    lab = make_lab()
    beamctl("set", lab.design, "ahead", "--table", lab.table, "--device", lab.simulator.address)
    held = lab.simulator.device.outputs
    verify(beamctl, lab)
    assert lab.simulator.device.outputs == held


def test_noise_alone_is_no_measurement(make_lab, beamctl):
    lab = make_lab(errors=NOISE_ALONE)
    lab.truth.states[:] = 0
    assert verify(beamctl, lab).status == 3
