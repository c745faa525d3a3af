"""Where the dots fall."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from controller.tui.charts.canvas import Canvas
from controller.tui.charts.cut import CutChart
from controller.tui.charts.polar import PolarChart
from controller.tui.charts.scene import Scene
from controller.tui.charts.sky import SkyChart
from controller.tui.charts.weights import Weights, draw_weights
from controller.tui.ink import Ink, fit
from controller.tui.view import View
from controller.tui.widgets.banner import wrap
from controller.views.prediction import predict
from controller.views.scale import floor_db
from tests.ui.rig import grid_files, line_files, ring_files

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def scene_of(files, beam, zoom=1, busy=False):
    project = files.load()
    shown = predict(project, project.design.beams[beam])
    centre = shown.beam.cover.centre
    window = View("", zoom=zoom).window(project.design, centre)
    extras = (predict(project, project.design.beams[0]), centre) if busy else (None, None)
    return Scene(shown, extras[0], Ink.LIVE, window, floor_db(project.report), extras[1])


def text_of(canvas):
    return ["".join(text for text, _ in line) for line in canvas.lines()]


def cells_in(canvas, ink):
    return np.argwhere(canvas.inks == ink)


def test_dots_follow_unicodes_numbering():
    canvas = Canvas(2, 1)
    canvas.dots(np.array([0, 1, 2, 3, np.nan, 9]), np.array([0, 3, 3, 1, 0, 0]), Ink.LIVE)
    assert text_of(canvas) == ["\N{BRAILLE PATTERN DOTS-18}\N{BRAILLE PATTERN DOTS-57}"]


@pytest.mark.parametrize("angle_deg", [-47.3, 20.1, 33.7])
def test_a_lobe_much_narrower_than_a_dot_keeps_its_peak(tmp_path, angle_deg):
    chart = CutChart(scene_of(line_files(tmp_path, 512, [angle_deg]), 0), 40, 20)
    row, column = cells_in(chart.canvas, Ink.LIVE)[0]
    assert text_of(chart.canvas)[row].split()[0] == "0"
    assert chart.angles_at(column, row)[0] == pytest.approx(angle_deg, abs=180 / 35)


def test_the_cursor_is_exact_between_samples(tmp_path):
    # Six equal elements in a row have a null where the sine is a third, and -12.43 dB at 28.7 degrees.
    ahead = scene_of(grid_files(tmp_path), 0).shown
    assert ahead.level_db(0, np.degrees(np.arcsin(1 / 3))) < -90
    assert ahead.level_db(28.7, 0) == pytest.approx(-12.43, abs=0.01)


def test_exact_nulls_leave_the_scale_to_the_lobes(tmp_path):
    # Four equal elements have exact nulls at 30 and 90 degrees, and sidelobes of -11.3 dB.
    chart = CutChart(scene_of(line_files(tmp_path, 4, [0]), 0), 64, 22)
    assert [line[:3].strip() for line in text_of(chart.canvas) if line[:3].strip()][-1] == "-40"
    beside = [row for row, column in cells_in(chart.canvas, Ink.LIVE) if chart.angles_at(column, row)[0] > 35]
    assert 3 - (min(beside) + 0.5) / 21 * 43 == pytest.approx(-11.3, abs=1.1)


def test_only_lobes_over_the_mask_are_marked(tmp_path):
    # Of 32 equal elements' sidelobes, only the first (-13.2 dB, at 5.1 degrees) tops -15 dB.
    files = line_files(tmp_path, 32, [0], "main_lobe = 3.6\nsidelobe_db = -15")
    chart = CutChart(scene_of(files, 0, zoom=4), 100, 30)
    angles_deg = np.array(
        [chart.angles_at(column, row)[0] for row, column in cells_in(chart.canvas, Ink.BAD)]
    )
    assert set(np.sign(angles_deg)) == {-1, 1}
    assert np.abs(angles_deg) == pytest.approx(5.1, abs=1.1)


def test_a_ring_is_seen_from_above(tmp_path):
    north, west = (PolarChart(scene_of(ring_files(tmp_path), beam), 81, 31) for beam in (0, 1))
    row, column = cells_in(north.canvas, Ink.LIVE)[0]
    assert row <= 1 and column == pytest.approx(40, abs=3)
    row, column = min(cells_in(west.canvas, Ink.LIVE), key=lambda cell: cell[1])
    assert column <= 12 and row == pytest.approx(15, abs=1)
    assert abs(west.angles_at(column, row)[0]) == pytest.approx(180, abs=6)


def test_a_zoomed_lobe_across_the_seam_is_whole(tmp_path):
    chart = CutChart(scene_of(ring_files(tmp_path), 1, zoom=8), 85, 20)
    trace = chart.canvas.inks[:-1, 4:-1] == Ink.LIVE
    tops = trace.argmax(axis=0)
    assert trace.any(axis=0).all() and tops[40] == tops.min()
    assert np.abs(tops - tops[::-1]).max() <= 1


@pytest.mark.parametrize(("beam", "aim_deg", "offset"), [(1, (30, 0), (0, 1)), (2, (0, 30), (-1, 0))])
def test_a_heat_map_has_azimuth_to_the_right_and_elevation_up(tmp_path, beam, aim_deg, offset):
    def hottest(beam):
        chart = SkyChart(scene_of(grid_files(tmp_path), beam), 84, 31, coloured=False)
        return chart, np.argwhere(chart.canvas.characters[:, :-7] == ord("█")).mean(axis=0)

    chart, (row, column) = hottest(beam)
    assert chart.angles_at(column, row) == pytest.approx(aim_deg, abs=3)
    assert tuple(np.sign((np.array([row, column]) - hottest(0)[1]).round())) == offset


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    makers = (lambda folder: line_files(folder, 100, [0, 90]), ring_files, grid_files)
    return [scene_of(make(folder), 1, zoom, busy=True) for make in makers for zoom in (1, 256)]


@SEEDED
@given(width=st.integers(16, 40) | st.integers(16, 300), height=st.integers(3, 8) | st.integers(3, 90))
def test_every_chart_fills_any_size_exactly(scenes, width, height):
    for scene in scenes:
        kinds = [SkyChart] if scene.shown.project.design.cut is None else [CutChart, PolarChart]
        canvases = [kind(scene, width, height).canvas for kind in kinds]
        for canvas in (*canvases, draw_weights(Weights.of(scene.shown), Ink.LIVE, width, height)):
            assert [cell_len(line) for line in text_of(canvas)] == [width] * height


@SEEDED
@given(text=st.text(st.sampled_from("ab 北é\n\x1b\t")), width=st.integers(2, 30))
def test_users_text_is_fitted_to_its_cells(text, width):
    assert cell_len(fit(text, width)) == width and fit(text, width).isprintable()
    assert all(cell_len(line) <= width and line.isprintable() for line in wrap(text, width))
