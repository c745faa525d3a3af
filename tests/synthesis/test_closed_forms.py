"""Each figure against a formula, on arrays small enough to work out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from synth.analysis.verdict import evaluate
from synth.design import Amplitudes, Attenuators, MaskLine, Null, Shifter, Uncertainty
from synth.model import geometry
from synth.model.shifter import delay_states
from synth.space.regions import Window
from synth.table import Table
from tests.synthesis.designs import figures_of, line, pencil, shaped


def db(ratio):
    return 20 * math.log10(ratio)


def pair_field(angle_deg):
    """Two equal elements in phase, half a wave apart."""
    return np.cos(np.pi / 2 * np.sin(np.radians(angle_deg)))


def table_of(design, codes, amplitudes=None):
    amplitudes = np.ones(len(codes)) if amplitudes is None else np.array(amplitudes, float)
    return Table(geometry.nominal_positions(design.layout), amplitudes, {"beam": np.array(codes)})


def figures(beam, codes, amplitudes=None, **parts):
    design = line(len(codes), beam, **parts)
    return figures_of(design, table_of(design, codes, amplitudes))


def test_ripple_is_from_peak_to_peak_against_the_shape():
    assert figures(shaped("flat-top", (-10, 30)), [0, 0])["ripple_db"] == pytest.approx(3.0103, abs=0.002)
    angles_deg = np.linspace(10, 40, 3001)
    for shape, power in (("ramp", 1), ("cosecant", -1)):
        departure = pair_field(angles_deg) / np.sin(np.radians(angles_deg)) ** power
        expected_db = db(departure.max() / departure.min())
        assert figures(shaped(shape, (10, 40)), [0, 0])["ripple_db"] == pytest.approx(expected_db, abs=0.002)


def test_rms_errors_are_even_in_the_sine():
    found = figures(shaped("flat-top", (-30, 30), cover_rms=1, outside_rms=1), [0, 0])
    mean, mean_square = 2 * math.sqrt(2) / math.pi, 0.5 + 1 / math.pi  # of cos(pi u / 2), for |u| < 1/2
    assert found["cover_rms"] == pytest.approx(math.sqrt(mean_square - 2 * mean + 1), abs=0.0003)
    assert found["outside_rms"] == pytest.approx(math.sqrt(0.5 - 1 / math.pi), abs=0.0003)


def test_a_null_is_as_shallow_as_its_highest_point():
    beam = pencil(0, nulls=(Null(Window((60, 90)), -40),))
    assert figures(beam, [0, 0])["null1_db"] == pytest.approx(db(pair_field(60)), abs=0.002)


def test_loss_is_against_the_strongest_states_and_eirp_against_full_amplitude():
    states = Shifter(1, measured=np.array([[0.5, -0.8]] * 2, complex))
    found = figures(pencil(0), [0, 0], [1, 0.5], shifter=states)
    assert found["loss_db"] == pytest.approx(db(0.8 / 0.5), abs=1e-4)
    assert found["eirp_loss_db"] == pytest.approx(db(2 * 0.8 / (1.5 * 0.5)), abs=1e-4)


def test_phase_is_about_the_origin_and_overshoot_is_the_peak():
    found = figures(pencil(30), [4, 4])
    assert found["phase_error"] == pytest.approx(22.5, abs=1e-6)
    assert found["overshoot_db"] == pytest.approx(3.0103, abs=0.002)
    assert found["pointing_error"] == pytest.approx(30, abs=0.002)


def test_a_measured_attenuator_turns_and_weakens_its_element():
    s21 = np.array([[1, 0.1], [1, 0.05 * np.exp(1j * np.radians(80))]])
    shifter = Shifter(6, attenuators=Attenuators(np.array([0.0, 20.0]), s21))
    found = figures(pencil(0), [0, 0], [1, 0.1**0.5], shifter=shifter)
    field = 1 + 0.05**0.5 * np.exp(1j * np.radians(40))
    assert found["eirp_loss_db"] == pytest.approx(db(2 / abs(field)), abs=1e-4)
    assert found["phase_error"] == pytest.approx(np.angle(field, deg=True), abs=1e-4)


@pytest.mark.parametrize(
    ("mask_line", "expected_db"),
    [
        (MaskLine(Window((30, 90)), (-10, -10)), 10 - 3.0103),
        (MaskLine(Window((0, 30)), (-1, -1), is_floor=True), 3.0103 - 1),
        (MaskLine(Window((0, 30)), (1, -8)), 8 - 3.0103),
    ],
)
def test_a_mask_gives_its_worst_excess(mask_line, expected_db):
    beam = replace(pencil(0), mask=(MaskLine(Window((80, 90)), (0, 0)), mask_line))
    assert figures(beam, [0, 0])["mask_db"] == pytest.approx(expected_db, abs=0.002)


def test_a_band_gives_each_figure_its_worst_but_overshoot():
    found = figures(pencil(30), [0, 12, 8, 4] * 4, bits=4, band=(0.95, 1.1))
    assert found["pointing_error"] == pytest.approx(30 - math.degrees(math.asin(0.5 / 1.1)), abs=0.005)
    off_rad = math.pi / 2 * 0.1
    assert found["loss_db"] == pytest.approx(db(16 * math.sin(off_rad / 2) / math.sin(8 * off_rad)), abs=1e-4)
    assert found["overshoot_db"] == pytest.approx(0, abs=0.002)


def test_delay_lines_do_not_squint():
    lines = Shifter(6, "lag", delay_states(1 / 16, 6, 16), delay_turns=1 / 16)
    found = figures(pencil(30), 4 * np.arange(16), shifter=lines, band=(0.7, 1.3))
    assert (found["pointing_error"], found["loss_db"]) == pytest.approx((0, 0), abs=0.005)


def test_a_likely_range_holds_nine_in_ten_of_a_normal_error():
    uncertainty = Uncertainty(np.full(4, 0.03), np.full((4, 64), 0.04))
    design = line(4, pencil(0), shifter=Shifter(6, uncertainty=uncertainty))
    likely = evaluate(design, table_of(design, [0] * 4)).values()["likely"]["beam"]
    deviation_deg = math.degrees(0.05 / math.sqrt(2) / math.sqrt(4))
    assert likely["phase_error"] == pytest.approx([0.0627 * deviation_deg, 1.96 * deviation_deg], abs=0.08)


def chebyshev_with_a_twin(twin_db):
    """Low sidelobes, and a second lobe at 30 degrees."""

    weights = chebwin(32, 90) * (1 + 10 ** (twin_db / 20) * np.exp(-0.5j * np.pi * (np.arange(32) - 15.5)))
    return np.rint(np.angle(weights) / (2 * np.pi) * 2**16).astype(int) % 2**16, np.abs(weights) / np.abs(
        weights
    ).max()


def test_with_no_main_lobe_every_lobe_past_the_first_minimum_counts():
    codes, amplitudes = chebyshev_with_a_twin(-2)
    found = figures(pencil(0), codes, amplitudes, bits=16)
    assert found["sidelobe_db"] == pytest.approx(-2, abs=0.01)
    alone = figures(pencil(0), *chebyshev_with_a_twin(-200), bits=16)
    assert found["beamwidth"] == pytest.approx(alone["beamwidth"], abs=0.01)


def test_a_lobe_that_a_written_main_lobe_hides_is_named():
    design = line(32, pencil(0, (-15, 50), sidelobe_db=-30), bits=16, amplitudes=Amplitudes())
    report = evaluate(design, table_of(design, *chebyshev_with_a_twin(-6))).beams["beam"]
    assert report.met
    assert "hides a separate lobe of -6.0 dB at 30.0°" in report.notes[0]


def test_a_limit_with_nothing_to_judge_is_never_met():
    design = line(4, pencil(0, (-90, 90), sidelobe_db=-10))
    assert not evaluate(design, table_of(design, [0] * 4)).met
