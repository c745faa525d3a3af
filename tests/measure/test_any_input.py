"""No file ends in a traceback or a warning: each is read, or refused by name."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError
from controller.files.measured_cut import read_measured_cut
from controller.files.patterns import read_patterns
from controller.files.touchstone.coupling import read_coupling
from controller.files.touchstone.names import arrange
from synth.design import Cut, Layout
from synth.space.coordinates import cut_directions
from tests.measure import pattern_files as files

COARSE = {"theta": (-90, 90, 3), "phi": (0, 135, 4)}
SAMPLES = {
    "a.ffd": files.ffd(**COARSE),
    "cst.txt": files.cst(**COARSE),
    "a.ffs": files.ffs(**COARSE),
    "a.ffe": files.ffe(**COARSE),
    "a.ant": files.ant(),
    "nec.out": files.nec(**COARSE),
    "fields.csv": files.hfss_fields(**COARSE),
    "gain.csv": files.hfss_gain(**COARSE),
    "wide.csv": files.hfss_wide((-90, 90, 3)),
    "range.csv": files.plain_cut((-90, 90, 3)),
    "a.msi": files.msi(90),
    "measured.csv": "angle,level_db\n-10,-3\n0,0\n10,-3\n",
    "a.s2p": "# GHz S MA\n2 0 0 1 0 1 0 0 0\n! Port Impedance 40 1 60 0\n"
    "3 0 0 1 9 1 9 0 0\n! Port Impedance 40 1 60 0\n",
    "a.ts": "[Version] 2.0\n# GHz S DB R 50\n[Number of Ports] 2\n[Reference]\n50 75\n[Matrix Format] Upper\n"
    "[Network Data]\n2.4 -9 0 -3 0 -9 0\n[End]\n",
}
DAMAGE = [
    "",
    "\n",
    " ",
    ",",
    "-",
    "0",
    "nan",
    "inf",
    "1e308",
    "1e-320",
    "9" * 30,
    "!",
    "[",
    '"',
    "²",
    "Frequency",
]
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=80)


def use(path, cut):
    """Read a file as its name suggests, and return numbers from it."""
    if path.suffix in (".s2p", ".ts"):
        return read_coupling(path, 2.4e9, 2, 50).at(2.4e9)
    if path.name == "measured.csv":
        return np.array(read_measured_cut(path)[:2])
    (pattern,) = read_patterns([path], Layout("linear", 2, (0.5,)), cut, 2.4e9).at(2.4e9)
    return pattern.field(cut_directions("xz", np.linspace(-90, 90, 7)))


def read_or_refused(path, text, cut):
    path.write_text(text, encoding="utf-8")
    try:
        return bool(np.isfinite(use(path, cut)).all())
    except InputError as error:
        return path.name in str(error)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(folder, name):
    (folder / name).write_text(SAMPLES[name], encoding="utf-8")
    assert use(folder / name, Cut()).any()


@pytest.mark.parametrize("name", SAMPLES)
@SEEDED
@given(
    edits=st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 12), st.sampled_from(DAMAGE)), max_size=3),
    cut=st.sampled_from([Cut(), None]),
)
def test_damaged_files(folder, name, edits, cut):
    text = SAMPLES[name]
    for place, length, replacement in edits:
        start = place % (len(text) + 1)
        text = text[:start] + replacement + text[start + length :]
    assert read_or_refused(folder / name, text, cut)


@SEEDED
@given(st.lists(st.text("Vel_-+.,p0129x ", max_size=6), min_size=1, max_size=4))
def test_any_names_are_ordered_or_refused(names):
    paths = [Path(f"n{name}.s2p") for name in names]
    try:
        assert sorted(path for row in arrange(paths).paths for path in row) == sorted(paths)
    except InputError as error:
        assert ".s2p" in str(error)
