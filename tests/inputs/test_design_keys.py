"""What each key of a design means."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import windows

from controller.errors import InputError
from controller.files.design.reader import read_design
from synth.design import Range
from synth.space.regions import Window
from tests.inputs.designs import CIRCLE, DIPOLES, GRID, PENCIL, RING, SKY_PENCIL, design
from tests.support import EXAMPLES, ROOT


def test_grid_runs_from_the_most_negative_corner_with_x_fastest(read):
    result = read(design(array=f"{GRID}; row_spacing = 0.6", beam=SKY_PENCIL)).design
    assert result.cut is None
    assert result.layout.points[[0, 1, 7]].tolist() == [[-0.75, -0.3, 0], [-0.25, -0.3, 0], [0.75, 0.3, 0]]


def test_grid_with_a_cut_takes_ordinary_beams(read):
    assert read(design(array=GRID, cut='plane = "yz"')).design.beams[0].cover == Window((0, 0))


def test_windows(read):
    beam = (
        'shape = "flat-top"; azimuth = [-20, 20]; main_lobe = 30; '
        "nulls = [{ azimuth = [-10, 10], elevation = 40, depth_db = -30 }]"
    )
    (beam,) = read(design(array=GRID, beam=beam)).design.beams
    assert beam.cover == Window((-20, 20), (0, 0))
    assert beam.main_lobe == Window((-50, 50), (-30, 30))
    assert beam.nulls[0].region == Window((-10, 10), (40, 40))


@pytest.mark.parametrize("main_lobe", ["[163, 197]", "[163, -163]", "[-197, -163]", "17"])
@pytest.mark.parametrize("angle", [180, -180])
def test_main_lobe_across_the_seam_holds_the_beam(read, angle, main_lobe):
    text = design(array=RING, cut=CIRCLE, beam=f'shape = "pencil"; angle = {angle}; main_lobe = {main_lobe}')
    assert read(text).design.beams[0].main_lobe.span == (angle - 17, angle + 17)


def test_cover_across_the_seam(read):
    text = design(array=RING, cut=CIRCLE, beam='shape = "flat-top"; cover = [160, -160]')
    assert read(text).design.beams[0].cover.span == (160, 200)


def test_main_lobe_may_pass_the_end_of_the_cut(read):
    assert read(design(beam='shape = "pencil"; angle = 80; main_lobe = 30')).design.beams[
        0
    ].main_lobe.span == (50, 110)


def test_sweep_expands_in_place(read):
    sweep = 'shape = "pencil"; angle = { from = -0.2, to = 0.1, step = 0.1 }; main_lobe = 20'
    beams = read(design(beam=sweep) + '[beams.z]\nshape = "pencil"\nangle = 5').design.beams
    assert [beam.name for beam in beams] == ["a-0.2", "a-0.1", "a+0", "a+0.1", "z"]
    assert beams[3].cover.span == (0.1, 0.1)
    assert beams[3].main_lobe.span == pytest.approx((-19.9, 20.1))


def test_sweep_of_two_axes(read):
    axes = "azimuth = { from = 0, to = 15, step = 10 }; elevation = { from = 0, to = -20, step = 20 }"
    beams = read(design(array=GRID, beam=f'shape = "pencil"; {axes}')).design.beams
    assert [beam.name for beam in beams] == ["a+0+0", "a+10+0", "a+0-20", "a+10-20"]
    assert beams[3].cover.centre == (10, -20)


def test_dipoles_may_touch(read):
    array = "elements = 4; spacing = { min = 0.6, max = 1, each = true }"
    result = read(design(array=array, element=f"{DIPOLES}; length = {{ min = 0.3, max = 0.6 }}")).design
    assert (result.layout.gaps, result.element.lengths) == (Range(0.6, 1, each=True), Range(0.3, 0.6))


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_taper_on_a_grid_is_the_product_of_two_lines(read):
    array = 'layout = "planar"; columns = 8; rows = 5; spacing = 0.5'
    text = design(array=array, beam=SKY_PENCIL, amplitudes='taper = "Chebyshev"; sidelobe_db = -30')
    expected = np.outer(windows.chebwin(5, 30), windows.chebwin(8, 30)).ravel()
    assert read(text).design.amplitudes.values == pytest.approx(expected)


def test_taper_is_put_on_the_steps_without_a_warning(read):
    source = read(design(amplitudes='taper = "taylor"; sidelobe_db = 30; nbar = 3; step_db = 2'))
    ideal_db = 20 * np.log10(windows.taylor(8, 3, 30) / windows.taylor(8, 3, 30).max())
    assert 20 * np.log10(source.design.amplitudes.values) == pytest.approx(2 * np.round(ideal_db / 2))
    assert not source.warnings


def test_values_are_scaled_and_snapped(read):
    array = "elements = 3; spacing = 0.5"
    assert read(design(array=array, amplitudes="values = [1, 2, 0]")).design.amplitudes.values == (0.5, 1, 0)
    source = read(design(array=array, amplitudes="values = [1, 2, 0]; step_db = 5"))
    assert source.design.amplitudes.values == pytest.approx((0.5623, 1, 0), abs=1e-4)
    assert "off the steps of 5 dB" in source.warnings[0]


def test_dynamic_range_in_db_is_a_voltage_ratio(read):
    assert read(design(amplitudes='dynamic_range = "20 dB"')).design.amplitudes.dynamic_range == 10


def test_earlier_table_fixes_amplitudes_and_ranges(read, write, refusal):
    table = {"positions": [[-0.6, 0, 0], [0, 0, 0], [0.7, 0, 0]], "amplitudes": [1, 4, 2], "beams": {}}
    path = write("old.json", json.dumps(table))
    array = "elements = 3; spacing = { min = 0.5, max = 0.8, each = true }"
    source = read(design(array=array, amplitudes='table = "old.json"'))
    assert source.design.amplitudes.values == (0.25, 1, 0.5)
    assert source.design.layout.gaps == pytest.approx((0.6, 0.7))
    assert source.files == (path,)
    assert "it has 3 elements" in refusal(design(amplitudes='table = "old.json"'))


def test_elements_and_channels_count_from_one(read):
    source = read(
        design(
            array="elements = 4; spacing = 0.5",
            shifter="bits = 4; failed = [4]; stuck = [{ element = 1, code = 12 }]",
            device='Driver = "Text"; channels = [4, 3, 2, 1]; phase_offsets = [0, "5°", 0, 0]; Baud = 9600',
        )
    )
    assert (source.design.shifter.failed, source.design.shifter.stuck) == ((3,), ((0, 12),))
    assert (source.device.driver, source.device.channels) == ("text", (3, 2, 1, 0))
    assert (source.device.phase_offsets_deg, source.device.options) == ((0, 5, 0, 0), {"Baud": 9600})


def test_search_settings(read):
    search = read(design(search='optimizer = "PSO"; seed = 3', **{"search.PSO": "C1 = 1.8"})).design.search
    assert (search.optimizer, search.seed, search.settings) == ("pso", 3, {"pso": {"c1": 1.8}})


def test_states_file_is_relative_to_the_design(read, write):
    path = write("s.csv", "code,phase_deg,gain_db,setting\n0,0,0,0V\n1,90,0,2V\n2,180,-20,9V\n")
    source = read(design(shifter='states = "s.csv"'))
    assert source.design.shifter.measured[7] == pytest.approx([1, 1j, -0.1])
    assert (source.design.shifter.bits, source.states_path) == (2, path)
    assert source.state_settings[7] == ("0V", "2V", "9V")


def test_ideal_steps_stand_in_only_when_asked(write):
    path = write("design.toml", design(shifter='bits = 3; states = "later.csv"'))
    assert read_design(path, uncalibrated=True).design.shifter.code_count == 8
    with pytest.raises(InputError, match="no such file"):
        read_design(path)


def test_coupling_file_allows_a_limit_on_swr(read, write):
    write("pair.s2p", "# GHz S RI R 50\n1 0.1 0 0.2 0 0.2 0 0.1 0\n")
    text = design(
        'frequency = "1 GHz"',
        "elements = 2; spacing = 0.5",
        f"{PENCIL}; swr = 2:1",
        element='coupling = "pair.s2p"',
    )
    result = read(text).design
    assert result.element.scattering == pytest.approx(np.array([[0.1, 0.2], [0.2, 0.1]]))
    assert (result.element.embedded, result.beams[0].limits["swr"]) == (False, 2)


def test_pattern_file(read, write):
    write("patch.ffd", "0 180 3\n0 360 5\n" + "1 0 0 0\n" * 15)
    element = read(design(element='pattern = "patch.ffd"; polarization = "total"')).design.element
    assert (element.kind, len(element.patterns)) == ("measured", 1)


def test_ordinary_design_needs_no_heavy_import():
    script = (
        "import pathlib, sys; from controller.files.design.reader import read_design; "
        "read_design(pathlib.Path(sys.argv[1])); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, EXAMPLES / "sweep.toml"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout.split()
    assert "tomllib" in modules
    assert not {"numba", "scipy", "textual", "rich", "matplotlib"} & set(modules)
