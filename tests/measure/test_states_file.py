"""What a states file says beyond its states: frequencies, attenuator steps and uncertainty."""

import csv

import numpy as np
import pytest

from controller.bench.wiring import make_wiring
from controller.errors import InputError
from controller.files.design.reader import read_design
from controller.files.tables.states_file import states_csv
from drivers import fit
from synth.design import Attenuators, Uncertainty
from tests.measure.lab import design_text

TWO_FREQUENCIES = """code,frequency_hz,phase_deg,gain_db
1,12e9,-170,-6
0,9e9,0,0
1,9e9,160,-3
0,12e9,30,-3
"""


def read(folder, states, shifter="", frequency='frequency = "10 GHz"'):
    (folder / "s.csv").write_text(states)
    text = design_text(f'states = "s.csv"\n{shifter}').replace('frequency = "10 GHz"', frequency)
    (folder / "d.toml").write_text(text)
    return read_design(folder / "d.toml")


def steps(count, step_deg):
    return np.exp(1j * np.radians(step_deg * np.arange(count)))


def test_the_first_codes_of_a_declared_shifter_are_sent_as_they_are(tmp_path):
    wiring = make_wiring(read(tmp_path, states_csv(1j * steps(32, 5.625)), "bits = 6"))
    assert fit.spread_states(wiring, "part", 6) == tuple(range(32))
    assert wiring.phase_deg(0, 5) == 5 * 5.625


def test_states_that_step_like_fewer_bits_are_refused(tmp_path):
    with pytest.raises(InputError, match="Set bits = 5"):
        read(tmp_path, states_csv(steps(32, 11.25)), "bits = 6")


def test_states_from_another_frequency_are_named(tmp_path):
    assert not read(tmp_path, states_csv(steps(4, 90), None, [10e9])).warnings
    (warning,) = read(tmp_path, states_csv(steps(4, 90), None, [2e9])).warnings
    assert "measured at 2 GHz, but the design is for 10 GHz" in warning


def test_db_and_unwrapped_phase_run_straight_between_frequencies(tmp_path):
    shifter = read(tmp_path, TWO_FREQUENCIES).design.shifter
    assert np.angle(shifter.measured[3], deg=True) == pytest.approx([10, 170])
    assert 20 * np.log10(abs(shifter.measured[3])) == pytest.approx([-1, -4])
    assert shifter.spectrum.ratios == pytest.approx([0.9, 1.2])
    assert shifter.spectrum.values.shape == (2, 4, 2)


@pytest.mark.parametrize(
    ("states", "frequency", "message"),
    [
        (TWO_FREQUENCIES, "", "Put the design's frequency"),
        (TWO_FREQUENCIES, 'frequency = "13 GHz"', "from 9 GHz to 12 GHz"),
        (
            TWO_FREQUENCIES.replace("0,12e9,30,-3\n", ""),
            'frequency = "10 GHz"',
            "code 0 is missing at 12 GHz",
        ),
    ],
)
def test_frequencies_that_do_not_serve_are_refused(tmp_path, states, frequency, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, states, frequency=frequency)


@pytest.mark.parametrize("codes", [2, 8])
def test_attenuators_and_uncertainty_ride_along(tmp_path, codes):
    nominal_db = np.arange(5.0)
    s21 = 10 ** (-nominal_db / 19) * np.exp(-0.02j * np.outer([1, 2, 3, 4], nominal_db))
    errors = Uncertainty(np.arange(4) / 100, np.full((4, codes), 0.02), abs(s21) / 50)
    states = np.tile(steps(codes, 360 / codes), (4, 1))
    text = states_csv(states, None, [10e9], Attenuators(nominal_db, s21), errors)
    shifter = read(tmp_path, text).design.shifter
    assert shifter.attenuators.nominal_db == pytest.approx(nominal_db)
    assert shifter.attenuators.s21 == pytest.approx(s21, abs=1e-4)
    for part in ("channels", "states", "steps"):
        assert getattr(shifter.uncertainty, part) == pytest.approx(getattr(errors, part), abs=1e-5)
    rows = list(csv.DictReader(text.splitlines()))
    assert (len(rows), {row["beamctl_format"] for row in rows}) == (4 * codes, {"2"})
    with pytest.raises(InputError, match="element 1 has a value that is no number"):
        read(tmp_path, text.replace("0.02000", "x"))
