"""Coupling, build tolerance, other frequencies and measured cuts, each against physics."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design
from controller.files.measured_cut import read_measured_cut
from synth.analysis.monte_carlo import run_trials
from synth.analysis.verdict import evaluate
from synth.design import Beam, Design, Errors, Layout, Null, Shifter
from synth.errors import DesignError
from synth.masks.mask import masks_of
from synth.model import geometry
from synth.model.array import Array
from synth.model.band import Band
from synth.model.retune import retuned
from synth.space.coordinates import cut_directions
from synth.space.regions import Window
from synth.table import Table
from tests.measure import pattern_files as files

PAIR = np.array([[-0.25, 0, 0], [0.25, 0, 0]])
ANGLES_DEG = np.linspace(-80, 80, 17)


def pair_with(tmp_path, element_keys):
    (tmp_path / "pair.toml").write_text(
        'frequency = "2.4 GHz"\n[array]\nlayout = "linear"\nelements = 2\nspacing = 0.5\n'
        f'[shifter]\nbits = 4\n[element]\n{element_keys}\n[beams.a]\nshape = "pencil"\nangle = 0\n'
    )
    return read_design(tmp_path / "pair.toml").design


def test_coupling_gives_the_currents_and_swr_of_circuit_theory(tmp_path):
    """Two half-wave dipoles side by side, each fed from a 50 ohm source."""
    own, mutual = 73.13 + 42.54j, -12.53 - 29.93j
    z = np.array([[own, mutual], [mutual, own]])
    s = (z - 75 * np.eye(2)) @ np.linalg.inv(z + 75 * np.eye(2))
    numbers = " ".join(f"{value.real} {value.imag}" for value in s.ravel())
    (tmp_path / "pair.s2p").write_text(f"# GHz S RI R 75\n2.4 {numbers}")
    design = pair_with(tmp_path, 'coupling = "pair.s2p"')
    array, drive = Array(design, PAIR), np.array([1, 0.7j])
    currents = np.linalg.solve(z + 50 * np.eye(2), 2 * 50 * drive)
    directions = cut_directions("xz", ANGLES_DEG)
    free = np.exp(2j * np.pi * directions @ PAIR.T)
    assert array.response(directions) @ drive == pytest.approx(free @ currents)
    assert array.active_impedance_ohms(drive) == pytest.approx(z @ currents / currents)
    reflection = abs((own + mutual - 50) / (own + mutual + 50))
    assert array.worst_swr(np.ones(2)) == pytest.approx((1 + reflection) / (1 - reflection))
    embedded = Array(replace(design, element=replace(design.element, embedded=True)), PAIR)
    assert embedded.response(directions) == pytest.approx(free)


@pytest.mark.parametrize("ratio", [1, 1.2])
def test_the_position_phase_counts_once_wherever_patterns_refer_to(tmp_path, ratio):
    for name, x in (("left", -0.25), ("right", 0.25), ("own", 0)):
        (tmp_path / f"{name}.ffd").write_text(files.ffd(phi=(0, 180, 2), x=x))
    directions = cut_directions("xz", ANGLES_DEG)
    expected = directions[:, 2:] * np.exp(2j * np.pi * ratio * directions @ PAIR.T)
    for keys in ('pattern = "own.ffd"', 'pattern = ["left.ffd", "right.ffd"]\nphase_reference = "origin"'):
        design, table = retuned(
            pair_with(tmp_path, keys), Table(PAIR, np.ones(2), {"a": np.zeros(2, int)}), ratio
        )
        assert Array(design, table.positions).response(directions) == pytest.approx(expected, abs=3e-4)
        assert evaluate(design, table).beams["a"].value("directivity_dbi") is None


def line(beam, codes):
    layout = Layout("linear", len(codes), (0.5,) * (len(codes) - 1))
    table = Table(geometry.nominal_positions(layout), np.ones(len(codes)), {beam.name: np.array(codes)})
    return Design(layout, (beam,), shifter=Shifter(bits=4)), table


def built(design, table, phase_deg, gain_db, trials=1000, seed=0):
    return run_trials(Band(design), masks_of(design), table, Errors(phase_deg, gain_db), trials, [seed])


def test_a_beam_squints_at_another_frequency():
    design, table = line(Beam("a", "pencil", Window((30, 30))), [0, 12, 8, 4] * 4)
    report = evaluate(*retuned(design, table, 1.05))
    squint_deg = 30 - math.degrees(math.asin(0.5 / 1.05))
    assert report.beams["a"].value("pointing_error") == pytest.approx(squint_deg, abs=0.02)
    with pytest.raises(DesignError, match="unit"):
        retuned(design, table, 1e-9)


@pytest.mark.parametrize(("phase_deg", "gain_db"), [(2, 0), (0, 0.3)])
def test_the_share_that_keeps_a_null_follows_rayleighs_law(phase_deg, gain_db):
    """In the null of 8 equal elements, small errors of RMS s leave a field of mean power s² / 8."""
    where = Window((math.degrees(math.asin(0.25)),) * 2)
    design, table = line(Beam("a", "pencil", Window((0, 0)), nulls=(Null(where, -38),)), [0] * 8)
    power = (math.radians(phase_deg) ** 2 + (gain_db * math.log(10) / 20) ** 2) / 8
    found = built(design, table, phase_deg, gain_db, trials=4000)
    assert found.share() == pytest.approx(1 - math.exp(-(10**-3.8) / power), abs=0.025)
    assert found.passes(0)["null1_db"].mean() == found.share()


def test_trials_are_seeded_and_errors_are_checked():
    design, table = line(
        Beam("a", "pencil", Window((0, 0)), Window((-15, 15)), {"sidelobe_db": -12}), [0] * 8
    )
    shares = [built(design, table, 5, 0.5, 30, seed).share() for seed in (1, 1, 2, 3, 4)]
    assert shares[0] == shares[1]
    assert len(set(shares)) > 1
    assert built(design, table, 0, 0, 3).share() == 1
    with pytest.raises(DesignError, match="RMS phase error"):
        built(design, table, math.nan, 0)


@pytest.mark.parametrize(
    "text",
    [
        "angle,level_db\n-10,-46\n0,-40\n10,-43",
        "-10 -6\n0 0\n10 -3",
        '"Theta [deg]","dB(GainTotal) []"\n-10,1\n0,7\n10,4',
        "Turntable log\nElevation;Azimuth (°);S21 [dB]\n0;0,0;-30,0\n0;10,0;-33,0\n0;350,0;-36,0",
        "theta,power_linear\n-10,0.2512\n0,1\n10,0.5012",
        "theta,amplitude (lin)\n-10,1.0024\n0,2\n10,1.4159",
    ],
)
def test_a_measured_cut_as_ranges_save_it(tmp_path, text):
    (tmp_path / "cut.csv").write_text(text, encoding="utf-8")
    angles_deg, levels_db, _ = read_measured_cut(tmp_path / "cut.csv")
    assert angles_deg.tolist() == [-10, 0, 10]
    assert levels_db == pytest.approx([-6, 0, -3], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [("angle,level\n0,1\n9,0.5", "dB or ratios"), ("az,elevation,db\n0,0,0\n1,1,-1", "Give one cut")],
)
def test_an_unclear_cut_is_refused(tmp_path, text, message):
    (tmp_path / "cut.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_measured_cut(tmp_path / "cut.csv")
