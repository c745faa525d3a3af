import subprocess

import numpy as np
import pytest

from synth.design import Cut, Design, Element, Layout
from synth.model import dipoles, geometry
from synth.model.array import Array
from synth.space.coordinates import cut_directions
from tests.support import program


def impedances(lengths, across=0.0, along=0.0, radius=1e-7):
    positions = np.array([[0, 0, 0], [across, 0, along]], float)[: len(lengths)]
    return dipoles.impedances(Element("dipole", radius=radius), positions, np.array(lengths)).ohms


def test_a_thin_half_wave_dipole_has_the_textbook_impedance():
    assert impedances([0.5])[0, 0] == pytest.approx(73.13 + 42.54j, abs=0.01)


@pytest.mark.parametrize(
    ("lengths", "across", "along", "ohms"),
    [
        ([0.5, 0.5], 0.5, 0, -12.53 - 29.93j),
        ([0.5, 0.5], 0, 0.6, 14.67 - 4.01j),
        ([0.4, 0.55], 0.3, 0.7, -3.08 - 6.31j),
    ],
)
def test_mutual_impedances_have_the_published_values(lengths, across, along, ohms):
    assert impedances(lengths, across, along)[0, 1] == pytest.approx(ohms, abs=0.01)
    assert impedances(lengths[::-1], across, -along)[1, 0] == pytest.approx(ohms, abs=0.01)


def test_two_dipoles_in_phase_see_their_own_plus_the_mutual_impedance():
    element = Element("dipole", lengths=(0.5, 0.5), radius=1e-7, feed="current")
    array = Array(Design(Layout("linear", 2), (), element), np.array([[0, 0, 0], [0.5, 0, 0]]))
    active = 73.13 + 42.54j - 12.53 - 29.93j
    reflection = abs((active - 50) / (active + 50))
    assert array.active_impedance_ohms(np.ones(2)) == pytest.approx([active] * 2, abs=0.02)
    assert array.worst_swr(np.ones(2)) == pytest.approx((1 + reflection) / (1 - reflection), abs=1e-3)


def nec_field(folder, positions, voltages, radius):
    """The field around the xy plane by the method of moments, at a wavelength of 1 m."""
    cards = ["CE"]
    cards += [
        f"GW {n} 21 {x:f} {y:f} -0.25 {x:f} {y:f} 0.25 {radius}" for n, (x, y, _) in enumerate(positions, 1)
    ]
    cards += ["GE 0", "FR 0 1 0 0 299.8 0"]
    cards += [f"EX 0 {n} 11 0 {v.real:f} {v.imag:f}" for n, v in enumerate(voltages, 1)]
    (folder / "ring.nec").write_text("\n".join([*cards, "RP 0 1 360 1000 90 0 0 1", "EN", ""]))
    subprocess.run([program("nec2c"), "-i", "ring.nec", "-o", "ring.out"], cwd=folder, check=True)
    rows = (
        line.split() for line in (folder / "ring.out").read_text().split("RADIATION PATTERNS")[1].splitlines()
    )
    return np.array([float(row[-4]) for row in rows if row[:1] == ["90.00"]])


@pytest.mark.parametrize(("radius", "within"), [(0.0001, 0.015), (0.005, 0.04)])
def test_a_coupled_ring_is_close_to_nec2c(tmp_path, radius, within):
    layout = Layout("circular", 24, (0.5,) * 24)
    positions = geometry.positions(layout, layout.gaps)
    voltages = np.exp(-2j * np.pi * positions[:, 1])
    theirs = nec_field(tmp_path, positions, voltages, radius)

    def worst_difference(feed):
        element = Element("dipole", lengths=(0.5,) * 24, radius=radius, feed=feed)
        response = Array(Design(layout, (), element, Cut("xy")), positions).response
        ours = np.abs(response(cut_directions("xy", np.arange(360))) @ voltages)
        return np.abs(ours / ours.max() - theirs / theirs.max()).max()

    assert worst_difference("voltage") < within
    assert worst_difference("current") > 2 * within  # without coupling, so the check can tell
