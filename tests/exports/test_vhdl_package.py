"""What the VHDL package holds beside the image."""

import re

import pytest

from tests.exports.readers import run_vhdl
from tests.exports.samples import AWKWARD_NAMES, export, random_beams, write_sample


def test_each_beam_has_its_own_index(beamctl, tmp_path):
    path = export(beamctl, write_sample(tmp_path, random_beams(AWKWARD_NAMES, 2, 4), 4), "vhdl")
    constants = re.findall(r"constant (BEAMCTL_BEAM_\w+)", path.read_text(encoding="ascii"))
    printed = run_vhdl(path, "".join(f"show(integer'image({name}));" for name in constants))
    assert [int(index) for index in printed] == list(range(len(AWKWARD_NAMES)))


def test_amplitudes_and_attenuators_under_a_prefix_that_is_a_reserved_word(beamctl, tmp_path):
    beams = {"a": [1, 2, 3], "b": [4, 5, 6]}
    sample = write_sample(tmp_path, beams, 6, [0.1, 1, 0.01], "[amplitudes]\nstep_db = 0.125")
    statements = """
        for e in 0 to RANGE_CHANNELS - 1 loop
          show(real'image(RANGE_AMPLITUDES(e)));
          show(integer'image(RANGE_ATTENUATORS(e)));
          show(integer'image(RANGE_TABLE(RANGE_BEAM_B * RANGE_ROW_WORDS + e)));
        end loop;
        show(real'image(RANGE_ATTENUATOR_STEP_DB));
    """
    printed = run_vhdl(export(beamctl, sample, "vhdl", "--prefix", "range"), statements, package="range_pkg")
    assert [float(text) for text in printed] == pytest.approx([0.1, 160, 4, 1, 0, 5, 0.01, 320, 6, 0.125])
