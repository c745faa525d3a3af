"""The descent's gradient against differences of its own value, for every kind of term and variable."""

from dataclasses import replace

import numpy as np
import pytest

from synth.design import (
    Amplitudes,
    Cut,
    Design,
    Element,
    Layout,
    MaskLine,
    Null,
    Range,
    Shifter,
    Spectrum,
)
from synth.model import geometry
from synth.model.shifter import delay_states
from synth.search.kernels import lbfgs, smooth
from synth.search.local.free_geometry import WithGeometry
from synth.search.local.starts import start_amplitudes, start_phases
from synth.search.problem.workspace import Workspace, patterns_of
from synth.search.synthesize import problems
from synth.space.regions import Window
from tests.synthesis.designs import line, pencil, shaped

FREE = Range(0.6, 0.9, each=True)
DIPOLE = Element("dipole", axis="x", lengths=Range(0.4, 0.55, each=True), radius=0.005)
PENCIL = pencil(
    10, (-10, 30), sidelobe_db=-18, loss_db=0.2, beamwidth=14, nulls=(Null(Window((40, 45)), -20),)
)
MATCHED = replace(PENCIL, limits=PENCIL.limits | {"swr": 1.3, "eirp_loss_db": 3})
RAMP = shaped("ramp", (10, 40), name="ramp", cover_rms=0.05, outside_rms=0.2)
SECTOR = shaped("flat-top", (-20, 20), name="sector", ripple_db=2)
DELTA = shaped("difference", (10, 10), name="delta", notch_db=-15, imbalance_db=0.5)
TWIN = replace(shaped("custom", (-30, 30), name="twin"), mask=(MaskLine(Window((20, 30)), (-3, -1), True),))
LOSSY = np.tile((1 + 0.3 * np.cos(np.arange(12) / 2)) * np.exp(0.5j * np.arange(12)), (8, 1))
SPECTRUM = Spectrum(np.array([0.9, 1.1]), np.array([LOSSY**0.9, LOSSY * np.exp(0.02j * np.arange(12))]))
DELAYS = Shifter(7, "lag", delay_states(0.03, 7, 8), delay_turns=0.03)
DESIGNS = {
    "terms": line(8, PENCIL, RAMP, SECTOR, uniform=False),
    "notch and floor": line(8, DELTA, TWIN, uniform=False),
    "phase": line(8, pencil(10, phase_error=3, pointing_error=2, eirp_loss_db=2), uniform=False),
    "measured": line(8, PENCIL, uniform=False, shifter=Shifter(4, measured=LOSSY)),
    "spectrum": line(8, PENCIL, shifter=Shifter(4, measured=LOSSY, spectrum=SPECTRUM), band=(0.9, 1.1)),
    "delays": Design(Layout("linear", 8, FREE), (PENCIL,), shifter=DELAYS, band=(0.8, 1.2)),
    "voltage": Design(Layout("linear", 8, FREE), (MATCHED,), DIPOLE),
    "current": Design(Layout("linear", 8, FREE, symmetric=True), (MATCHED,), replace(DIPOLE, feed="current")),
    "ring": Design(
        Layout("circular", 8, FREE, circumference=5.0),
        (PENCIL,),
        replace(DIPOLE, axis="z"),
        Cut("xy", (-180, 180)),
        amplitudes=Amplitudes(dynamic_range=5),
    ),
}


def started(design, random):
    (problem,) = problems(design)
    space = Workspace(problem, patterns_of(problem), problem.dimensions.random(random) + 0.1)
    amplitudes = start_amplitudes(space, random, False)
    phases = np.array(
        [start_phases(space, beam, amplitudes, random, True) for beam in range(len(problem.goals))]
    )
    return space, phases, amplitudes[: problem.hardware.group.max() + 1]


def assert_predicts(function, point, phases):
    gradient = function(point)[1]
    steps = 1e-3 * np.eye(len(point))
    differences = [(function(point + step)[0] - function(point - step)[0]) / 2e-3 for step in steps]
    assert gradient == pytest.approx(differences, abs=0.01 * np.abs(gradient[: phases.size]).max(), rel=0.01)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_gradient_predicts_the_change(name):
    space, phases, groups = started(DESIGNS[name], np.random.default_rng(3))
    function = WithGeometry(space, np.full(phases.shape, -1), np.ones(8, complex), 2)
    assert_predicts(function, np.concatenate([phases.ravel(), groups, space.dimensions]), phases)


def test_so_it_does_on_a_grid_whose_sum_is_split_in_two():
    layout = Layout("planar", 120, points=geometry.grid_points(12, 10, 0.5, 0.45))
    beam = replace(pencil(0, sidelobe_db=-20), cover=Window((20, 20), (-10, -10)))
    space, phases, groups = started(
        Design(layout, (beam,), Element("cosine"), None), np.random.default_rng(2)
    )
    assert space.columns == 12

    def function(point):
        descent, slopes = lbfgs.start(point, point, point, 0.0, 0), smooth.gradients_for(space.arrays)
        free, stop = np.full(phases.shape, -1), np.zeros(1, np.int64)
        arguments = (descent, free, np.ones(120, complex), 2, space.scratch, slopes, False, stop)
        return smooth.descend(space.arrays, space.choices, *arguments)[0], descent.vectors[lbfgs.GRADIENT]

    assert_predicts(function, np.concatenate([phases.ravel(), groups]), phases)
