"""What the fit knows of its own errors, and what it says of a bench that misbehaves."""

import re
from dataclasses import replace

import numpy as np
import pytest

from controller.calibration.over_air import AirRun
from controller.calibration.plan import Grid, draw_settings
from controller.calibration.stepper import Pace, choose_pace
from controller.files.tables.states_file import read_states
from sim.true_array import HiddenErrors
from tests.measure.lab import QUIET

NOISY = HiddenErrors(seed=7, leakage=1, noise_db=-40)
HARSH = replace(NOISY, noise_db=-30, bit_rms_deg=3, attenuator_jump_deg=8, warm_up_deg=20, wander_deg=2)
POWER = 'driver = "u2000"'


def calibrate(beamctl, lab, *more):
    return beamctl("calibrate", lab.design, *lab.addresses, *more)


@pytest.mark.parametrize(("analyzer", "readings"), [("", 150), ("", 900), (POWER, 1200)])
def test_the_stated_uncertainty_is_the_true_error(make_lab, beamctl, analyzer, readings):
    lab = make_lab("bits = 5", analyzer, errors=HARSH)
    result = calibrate(beamctl, lab, "--readings", readings)
    assert (lab.readings <= readings, "badly" in result.err) == (True, False), result.err
    found = read_states(lab.states)
    steps, known = found.attenuators, found.uncertainty
    amplitudes = 10 ** (-steps.nominal_db / 20)
    true_steps = np.array(
        [[lab.truth.attenuator(n, amplitude) for amplitude in amplitudes] for n in range(4)]
    )
    true, fitted = (
        a[:, :, None] * b[:, None] for a, b in ((lab.truth.states, true_steps), (found.s21, steps.s21))
    )
    fitted = fitted * np.vdot(fitted, true) / np.vdot(fitted, fitted)
    variances = known.channels[:, None, None] ** 2 + known.states[:, :, None] ** 2 + known.steps[:, None] ** 2
    assert np.linalg.norm(fitted - true) / np.sqrt(np.sum(variances * abs(true) ** 2)) == pytest.approx(
        1, abs=0.3
    )


def test_missing_the_held_out_readings_widens_the_uncertainty(make_lab, beamctl, monkeypatch):
    readings_of, stated = AirRun._readings, []
    for first in (2, 4):  # every eighth setting from the fifth on is held out

        def disturbed(run, first=first):
            found = readings_of(run)
            found.values[first::8] += 1e-3 * np.exp(1j * np.arange(len(found))[first::8] ** 2.0)
            return found

        monkeypatch.setattr(AirRun, "_readings", disturbed)
        lab = make_lab(errors=replace(QUIET, leakage=1))
        calibrate(beamctl, lab, "--force", "--readings", 1200, "--error-floor", -90)
        stated.append(np.mean(read_states(lab.states).uncertainty.states))
    # The noise is the same in all. But an eighth of the readings has all of it: eight times its mean power.
    assert stated[1] / stated[0] == pytest.approx(np.sqrt(8), rel=0.2)


def test_a_quiet_bench_is_quick(make_lab, beamctl):
    counts = []
    for noise_db in (-60, -25):
        lab = make_lab(errors=replace(NOISY, noise_db=noise_db))
        calibrate(beamctl, lab, "--force")
        counts.append(lab.readings)
    assert counts[0] < 200 < 1000 < counts[1]
    result = calibrate(beamctl, lab, "--force", "--readings", 10)
    assert (result.status, "too few" in result.err) == (2, True)


def compress(lab, read):
    value = read()
    return value / np.sqrt(1 + abs(value / 0.2) ** 2)


def move_probe(lab, read):
    if lab.readings == 300:
        lab.truth.states *= np.exp(0.08j * (np.arange(4) - 1.5))[:, None]
    return read()


def loosen_cable(lab, read):
    lab.truth.states[2] *= np.exp(0.15j * (lab.readings == 300))
    return read()


def lag(lab, read, earlier=[0j]):  # noqa: B006
    earlier[0] = 0.1 * earlier[0] + 0.9 * read()
    return earlier[0]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (compress, "receiver seems compressed"),
        (move_probe, "as when the probe or the array moves"),
        (loosen_cable, "element 3 changed"),
        (lag, "Raise settle_s"),
    ],
)
def test_the_cause_of_a_bad_fit_is_named(make_lab, beamctl, fault, cause):
    lab = make_lab(errors=NOISY)
    lab.truth.s21 = lambda read=lab.truth.s21: fault(lab, read)
    result = calibrate(beamctl, lab, "--readings", 600, "--error-floor", -90)
    assert (result.status, cause in result.err, result.err.count("badly")) == (0, True, 1), result.err


def test_a_channel_that_changed_is_stated_as_unsure(make_lab, beamctl):
    lab = make_lab(errors=NOISY)
    lab.truth.s21 = lambda read=lab.truth.s21: loosen_cable(lab, read)
    calibrate(beamctl, lab, "--readings", 600, "--error-floor", -90)
    # It turned by 0.15 half-way, so the fit is 0.075 from where it ended. Noise alone would leave 0.001.
    assert 0.075 / 5 < read_states(lab.states).uncertainty.channels[2] < 0.15


def test_a_jump_is_named_and_allowed_for(make_lab, beamctl):
    lab = make_lab(errors=NOISY)
    lab.truth.s21 = lambda read=lab.truth.s21: read() * (1.1 * np.exp(0.5j) if lab.readings > 250 else 1)
    result = calibrate(beamctl, lab, "--readings", 600, "--error-floor", -90)
    found = re.search(r"jumped by (.*) dB and (.*)° at reading 251", result.err)
    assert list(map(float, found.groups())) == pytest.approx([20 * np.log10(1.1), np.degrees(0.5)], rel=0.2)
    assert ("badly" in result.err, lab.error() < 0.01) == (False, True)


def test_readings_that_no_array_explains_give_no_states(make_lab, beamctl):
    lab = make_lab(errors=None)
    lab.truth.s21 = lambda read=lab.truth.s21: np.exp(1e5j * abs(read()))
    result = calibrate(beamctl, lab, "--readings", 500)
    assert (result.status, "no array like" in result.err, lab.states.exists()) == (3, True, False), result.err


def test_a_clipped_receiver_gives_no_states(make_lab, beamctl):
    lab = make_lab(analyzer=POWER, errors=NOISY)
    lab.truth.s21 = lambda read=lab.truth.s21: min(abs(read()), 0.04)
    result = calibrate(beamctl, lab)
    assert (result.status, "clipping" in result.err, lab.states.exists()) == (3, True, False)


@pytest.mark.parametrize("analyzer", ["", POWER])
def test_a_second_angle_names_swapped_channels_and_settles_the_sense(make_lab, beamctl, tmp_path, analyzer):
    wiring = "[device]\nchannels = [4, 3, 2, 1]"
    lab = make_lab(analyzer=f"{analyzer}\nprobe_angle = 10", more=wiring, errors=replace(QUIET, leakage=0.5))
    lab.truth.states[:] = lab.truth.states.conj()
    lab.truth.states[0] *= 0.4
    lab.truth.fed_by[:] = 1, 0, 2, 3
    result = calibrate(beamctl, lab, "--positioner", lab.turntable_address, "--plot", tmp_path / "found.svg")
    assert "elements 1 and 2 are swapped. Put channels = [3, 4, 2, 1]" in result.err
    assert ("turns the other way" in result.err, "assumed" in result.err) == (True, False)
    lab.truth.states[:] = lab.truth.states[lab.truth.fed_by]
    assert (lab.error() < 2e-3, lab.turntable.position_deg()) == (True, 0)
    found = read_states(lab.states)
    true_steps = [lab.truth.attenuator(n, 0.1) for n in lab.truth.fed_by]
    assert found.attenuators.s21[:, -1] == pytest.approx(true_steps, rel=0.025)
    assert found.uncertainty.steps.mean(axis=1).argmax() == 1  # the weak channel, which feeds antenna 2
    plot = (tmp_path / "found.svg").read_text()
    assert all(title in plot for title in ("Channels", "State errors", "Attenuator errors", "Drift"))


def test_the_pace_follows_what_takes_time():
    assert choose_pace(0.002, 0.002, 0.0001, 16, 3) == Pace()
    assert choose_pace(0.5, 0.5, 0.01, 16, 3) == Pace(hold=1, repeats=3)  # a supply that must settle
    assert choose_pace(0.5, 0.5, 2.0, 16, 3) == Pace()  # a slow receiver
    assert choose_pace(16.0, 1.0, 0.01, 16, 3).hold == 8  # motors that move one after another
    codes, _ = draw_settings(Grid(np.arange(64), np.zeros(1)), 16, 200, 0, hold=8)
    assert (np.diff(codes) != 0).sum(axis=0).max() == 2
