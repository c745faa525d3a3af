"""Figures that users take on trust, where two features meet."""

import math
from dataclasses import replace

import numpy as np
import pytest

from synth.analysis.verdict import evaluate
from synth.bounds.proofs import prove
from synth.design import Amplitudes, Cut, Design, Element, Errors, Layout, MaskLine, Null, Shifter
from synth.masks.mask import masks_of
from synth.model.band import Band
from synth.space.regions import Window
from synth.table import Table
from tests.synthesis.designs import cophased, figures_of, line, pencil


@pytest.mark.parametrize("in_table", [None, np.array([0.5, 0.5])])
def test_a_dipole_keeps_its_length_in_metres_across_a_band(in_table):
    element = Element("dipole", axis="x", lengths=(0.5, 0.5), feed="current")
    beam = pencil(0, nulls=(Null(Window((60, 60)), -3),))
    design = line(2, beam, spacing=1.0, element=element, shifter=Shifter(16, failed=(1,)), band=(0.5, 1.0))
    cosine, half_rad = math.sin(math.radians(60)), math.pi / 4  # a quarter wave at the band's foot
    field = (
        (math.cos(half_rad * cosine) - math.cos(half_rad))
        / math.sqrt(1 - cosine**2)
        / (1 - math.cos(half_rad))
    )
    table = replace(cophased(design, [0, 0, 1]), lengths=in_table)
    assert figures_of(design, table)["null1_db"] == pytest.approx(20 * math.log10(field), abs=0.005)


@pytest.mark.parametrize("span", [(150, 210), (-210, -150), (510, 570)])
def test_a_sloping_mask_holds_across_the_seam(span):
    beam = replace(pencil(20), mask=(MaskLine(Window(span), (0, -30)),))
    design = Design(
        Layout("circular", 4, (0.5,) * 4),
        (beam,),
        cut=Cut("xy", (-180, 180)),
        shifter=Shifter(16, failed=(1, 2, 3)),
    )
    # One isotropic element is at 0 dB everywhere, so the excess is that at the low end.
    assert figures_of(design, cophased(design, [1, 0, 0]))["mask_db"] == pytest.approx(30, abs=0.005)
    (line_of_mask,) = (own for own in masks_of(design)[0].segments.values() if any(own.offsets_db))
    levels_db = line_of_mask.levels_db(0, np.array([[165, -165], [0, 0]]))
    assert levels_db[1] - levels_db[0] == pytest.approx(-15)


def test_yield_counts_the_edges_of_the_band():
    design = line(16, pencil(30, loss_db=1.0), bits=16, errors=Errors(phase_deg=1.0))
    table = cophased(design, [0.5, 0, 0])
    # A tenth off, squint alone loses 2.4 dB.
    shares = [
        evaluate(replace(design, band=band), table, with_proofs=False).values()["array"]["yield"]
        for band in (None, (0.9, 1.1))
    ]
    assert shares == [1, 0]


def test_a_joint_bound_is_in_decibels_of_power():
    """Two elements have one free weight, so its whole plane can be tried."""
    nulls = (Null(Window((40, 40)), -20), Null(Window((-50, -50)), -3))
    design = line(2, pencil(0, nulls=nulls), amplitudes=Amplitudes())
    second = (np.linspace(-3, 3, 1201) + 1j * np.linspace(-3, 3, 1201)[:, None]).ravel() + 1e-6
    levels_db = [
        20 * np.log10(np.abs((1 + second * np.exp(1j * np.pi * np.sin(np.radians(a)))) / (1 + second)))
        for a in (40, -50)
    ]
    best_db, proof = (
        levels_db[1][levels_db[0] <= -20].min(),
        prove(Band(design), masks_of(design)[0], "null2_db"),
    )
    assert proof.given == ("null1_db",) and -3 < proof.value <= best_db


def test_a_failed_element_counts_against_the_gain_in_dbi():
    design = line(4, pencil(60), element=Element("cosine", gain_dbi=5.0), shifter=Shifter(16, failed=(0,)))
    gain_dbi = 5 + 10 * math.log10(4) + 20 * math.log10(3 / 4 * math.cos(math.radians(60)))
    assert figures_of(design, cophased(design, [0.75**0.5, 0, 0]))["gain_dbi"] == pytest.approx(
        gain_dbi, abs=0.002
    )


def test_a_stuck_element_counts_at_its_strongest_state_in_eirp():
    shifter = Shifter(1, measured=np.array([[1, -0.5]] * 2, complex), stuck=((1, 1),))
    design = line(2, pencil(0), shifter=shifter)
    table = Table(cophased(design, [0, 0, 1]).positions, np.ones(2), {"beam": np.array([1, 1])})
    assert figures_of(design, table)["eirp_loss_db"] == pytest.approx(6.0206, abs=0.001)
