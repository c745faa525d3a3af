"""An element that ignores its codes: calibrate's advice, the prediction that follows it, and verify."""

import re

import numpy as np
import pytest

from controller import load_project
from sim.true_array import HiddenErrors
from tests.measure.lab import open_lab, operate_cable

POWER, S21 = "u2000", "pna"
each_receiver = pytest.mark.parametrize("receiver", [POWER, S21])
ANGLES_DEG = np.linspace(-90, 90, 361)


def design_text(receiver, shifter=""):
    return f"""
frequency = "10 GHz"
[array]
elements = 8
spacing = 0.5
[shifter]
bits = 4
states = "array-states.csv"
{shifter}
[search]
effort = 0.1
[amplitudes]
taper = "uniform"
[beams]
ahead = {{ shape = "pencil", angle = 0 }}
aside = {{ shape = "pencil", angle = 20 }}
[analyzer]
driver = "{receiver}"
"""


def faulty_lab(folder, receiver, seed=1, **options):
    errors = HiddenErrors(seed, leakage=0.5 if receiver == POWER else 16)
    return open_lab(folder, design_text(receiver), errors, **options)


def stick(lab):
    lab.truth.states[2] = lab.truth.states[2, 5]


def declare(lab, receiver, line):
    lab.design.write_text(design_text(receiver, line))


def advice(result):
    assert result.status == 0, result.err
    return "\n".join(re.findall(r"(?:failed|stuck) = \[.*?\]", result.err))


def pattern_error_db(lab):
    """The largest distance of a predicted level from the true one, against the beam's peak."""
    project, worst = load_project(lab.design), 0
    paths = np.exp(1j * np.pi * np.outer(np.sin(np.radians(ANGLES_DEG)), np.arange(8)))
    for name, codes in project.table.codes.items():
        dimming = [lab.truth.attenuator(n, a) for n, a in enumerate(project.table.amplitudes)]
        true = abs(paths @ (lab.truth.states[np.arange(8), codes] * dimming))
        predicted = abs(project.pattern(name, ANGLES_DEG))
        worst = max(worst, abs(true / true.max() - predicted / predicted.max()).max())
    return 20 * np.log10(worst)


def run(beamctl, command, lab, *more):
    return beamctl(command, lab.design, *lab.addresses, *more)


@each_receiver
def test_a_stuck_element_is_named_predicted_and_verified(tmp_path, beamctl, receiver):
    with faulty_lab(tmp_path, receiver) as lab:
        stick(lab)
        line = advice(run(beamctl, "calibrate", lab))
        assert line == "stuck = [{ element = 3, code = 0 }]"
        for declared in ("", line):
            declare(lab, receiver, declared)
            assert pattern_error_db(lab) < -38  # one element of eight is at -18 dB
            assert run(beamctl, "verify", lab).status == 0

        lab.truth.states[2] *= np.exp(0.5j)  # it has slipped to another code
        result = run(beamctl, "verify", lab)
        assert (result.status, "element 3: " in result.err) == (1, True)

        declare(lab, receiver, "failed = [3]")
        assert pattern_error_db(lab) > -24
        result = run(beamctl, "verify", lab)
        assert (result.status, "element 3: declared failed, but it radiates" in result.err) == (1, True)


@each_receiver
def test_a_dead_element_is_named_predicted_and_verified(tmp_path, beamctl, receiver):
    with faulty_lab(tmp_path, receiver) as lab:
        lab.truth.states[2] = 0
        line = advice(run(beamctl, "calibrate", lab))
        assert line == "failed = [3]"
        for declared in ("", line):
            declare(lab, receiver, declared)
            assert pattern_error_db(lab) < -38
            assert run(beamctl, "verify", lab).status == 0


@each_receiver
def test_a_declared_stuck_element_is_measured_at_both_angles(tmp_path, beamctl, receiver):
    with faulty_lab(tmp_path, receiver) as lab:
        declare(lab, receiver, "stuck = [{ element = 3, code = 5 }]")  # by choice: its shifter works
        turntable = ["--positioner", lab.turntable_address]
        result = run(beamctl, "calibrate", lab, *turntable)
        assert (advice(result), "A second angle confirms" in result.out) == ("", True)
        assert pattern_error_db(lab) < -38
        result = run(beamctl, "verify", lab, *turntable)
        assert (result.status, "fit no order" in result.err) == (0, False)


def test_advice_keeps_what_was_declared_and_needs_few_readings(tmp_path, beamctl):
    with faulty_lab(tmp_path, S21) as lab:
        stick(lab)
        lab.truth.states[[0, 6]] = 0
        declare(lab, S21, "failed = [1]\nstuck = [{ element = 5, code = 9 }]")
        assert advice(run(beamctl, "calibrate", lab, "--readings", 100)).splitlines() == [
            "failed = [1, 7]",
            "stuck = [{ element = 3, code = 0 }, { element = 5, code = 9 }]",
        ]


def test_with_no_attenuators_only_a_cable_tells_stuck_from_dead(tmp_path, beamctl, monkeypatch):
    with faulty_lab(tmp_path, S21, faults=["attenuators=no"]) as lab:
        stick(lab)
        lab.truth.states[6] = 0
        assert "elements 3, 7: dead or stuck" in run(beamctl, "calibrate", lab).err
        operate_cable(monkeypatch, lab, [0, 1, 2, 2, 3, 4, 5, 6, 6, 7], "n")  # it asks again at the two
        lines = advice(run(beamctl, "calibrate", lab, "--cable", "--force"))
        assert lines == "failed = [7]\nstuck = [{ element = 3, code = 0 }]"
        declare(lab, S21, lines)
        lab.truth.cable_on = None
        result = run(beamctl, "verify", lab)
        assert (result.status, "elements 3, 7: failed or stuck, and not checked" in result.err) == (0, True)
