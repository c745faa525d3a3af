"""The descent's gradient against differences of its own value, for every kind of term and variable."""

from dataclasses import replace

import numpy as np
import pytest

from synth.design import Amplitudes, Beam, Cut, Design, Element, Layout, Null, Range, Region, Shifter
from synth.search import moving, smooth
from synth.search.choices import hardware
from synth.search.problem import Problem, Workspace
from synth.search.starts import start_amplitudes, start_phases
from tests.synthesis.designs import line, pencil

FREE = Range(0.6, 0.9, each=True)
DIPOLE = Element("dipole", axis="x", lengths=Range(0.4, 0.55, each=True), radius=0.005)
PENCIL = pencil(
    10, (-10, 30), sidelobe_db=-18, loss_db=0.2, beamwidth=14, nulls=(Null(Region((40, 45)), -20),)
)
RAMP = Beam("ramp", "ramp", Region((10, 40)), cover_rms=0.05, outside_rms=0.2)
SECTOR = Beam("sector", "flat-top", Region((-20, 20)), ripple_db=2)
LOSSY = np.tile((1 + 0.3 * np.cos(np.arange(12) / 2)) * np.exp(0.5j * np.arange(12)), (8, 1))
DESIGNS = {
    "terms": line(8, PENCIL, RAMP, SECTOR, uniform=False),
    "measured": line(8, PENCIL, uniform=False, shifter=Shifter(4, measured=LOSSY)),
    "voltage": Design(Layout("linear", 8, FREE), (replace(PENCIL, swr=1.3),), DIPOLE),
    "current": Design(
        Layout("linear", 8, FREE, symmetric=True),
        (replace(PENCIL, swr=1.3),),
        replace(DIPOLE, feed="current"),
    ),
    "ring": Design(
        Layout("circular", 8, FREE, circumference=5.0),
        (PENCIL,),
        replace(DIPOLE, axis="z"),
        Cut("xy", (-180, 180)),
        amplitudes=Amplitudes(dynamic_range=5),
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_gradient_predicts_the_change(name):
    design, random = DESIGNS[name], np.random.default_rng(2)
    problem = Problem(design, design.beams, hardware(design))
    space = Workspace(problem, problem.masks(), problem.dimensions.random(random) + 0.1)
    amplitudes = start_amplitudes(space, random, False)
    phases = np.array([start_phases(space, beam, amplitudes, random, True) for beam in design.beams])
    groups = amplitudes[: space.choices.group.max() + 1]
    point = np.concatenate([phases.ravel(), groups, space.dimensions])
    slopes = smooth.slopes_for(space.masks, phases.size + len(groups))
    function = moving.WithGeometry(space, np.ones(phases.shape, bool), np.full(phases.shape, -1.0), 2, slopes)
    gradient = function(point)[1]
    steps = 1e-3 * np.eye(len(point))
    differences = [(function(point + step)[0] - function(point - step)[0]) / 2e-3 for step in steps]
    assert gradient == pytest.approx(differences, abs=0.01 * np.abs(gradient[: phases.size]).max(), rel=0.01)
