import numpy as np
import pytest

from synth.design import Shifter
from synth.errors import DesignError
from synth.model.shifter import chosen_states, nearest_even_codes, states
from synth.model.steering import steer
from synth.search.synthesize import synthesize
from tests.synthesis.designs import cophased, line, pencil


@pytest.mark.parametrize(
    ("phase_deg", "code"),
    [(-90, 12), (359, 0), (360, 0), (725, 0), (180, 8), (-180, 8), (11.25, 1), (33.75, 2), (-11.25, 0)],
)
def test_phases_wrap_and_ties_go_up(phase_deg, code):
    assert nearest_even_codes([phase_deg, phase_deg + 360], 4).tolist() == [code, code]


def test_a_phase_that_is_no_number_is_refused():
    with pytest.raises(DesignError, match="finite"):
        nearest_even_codes([0, float("nan")], 4)


@pytest.mark.parametrize(("sense", "expected"), [("lead", [0, 12, 8, 4]), ("lag", [0, 4, 8, 12])])
def test_a_beam_at_plus_30_is_not_mirrored(sense, expected):
    design = line(4, pencil(30), shifter=Shifter(4, sense))
    searched = synthesize(design).codes["beam"]
    steered = steer(design, cophased(design, [0, 0, 1]), 30)
    for codes in (searched, steered):
        assert ((codes - codes[0]) % 16).tolist() == expected


def test_failed_elements_are_silent_and_stuck_ones_ignore_their_code():
    shifter = Shifter(2, failed=(0,), stuck=((2, 1),))
    assert np.allclose(chosen_states(shifter, np.array([1, 2, 3])), [0, -1, 1j])
    assert np.allclose(states(shifter, 3), [[0] * 4, [1, 1j, -1, -1j], [1j] * 4])
