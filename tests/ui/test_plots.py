"""Plots to files."""

import warnings
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.image import imread

from controller.errors import InputError
from controller.plots.files import save_figure
from controller.plots.patterns import Page, patterns_figure, plot_patterns
from controller.plots.sky import draw_edge
from synth.space.regions import Ring
from tests.bench.rigs import write_files
from tests.ui.rig import grid_files, line_files, ring_files


def curve(axes, label):
    return next(line.get_data() for line in axes.lines if line.get_label() == label)


def panels(figure):
    return {axes.get_title().split("\n")[0]: axes for axes in figure.axes if "\n" in axes.get_title()}


def test_each_beam_is_drawn_with_its_mask_on_a_scale_that_exact_nulls_do_not_take_over(tmp_path):
    project = line_files(tmp_path, 4, [0, 30], "main_lobe = 40\nsidelobe_db = -20").load()
    axes = panels(patterns_figure(project, Page()))["scan+0"]
    angles_deg, level_db = curve(axes, "predicted")
    ideal = np.abs(np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles_deg)), range(4))).mean(axis=1))
    assert level_db[ideal > 0.01] == pytest.approx(20 * np.log10(ideal[ideal > 0.01]), abs=0.01)
    assert np.isfinite(level_db).all() and axes.get_ylim() == (-40, 3)
    _, mask_db = curve(axes, "mask")
    assert (mask_db[np.abs(angles_deg) > 40.5] == -20).all() and np.isnan(
        mask_db[np.abs(angles_deg) < 39.5]
    ).all()
    assert "missed: sidelobe -11.30 dB (limit -20)" in axes.get_title()


def test_a_ring_is_polar_and_a_measured_cut_is_turned_into_its_range(tmp_path):
    measured = {"west": (np.array([0.0, 90, 190, 270]), np.array([-20.0, -999, 0, -10]))}
    drawn = panels(patterns_figure(ring_files(tmp_path).load(), Page(measured=measured)))
    angles_rad, level_db = curve(drawn["north"], "predicted")
    assert drawn["north"].name == "polar" and angles_rad[level_db.argmax()] == pytest.approx(
        np.pi / 2, abs=0.01
    )
    angles_rad, level_db = curve(drawn["west"], "measured")
    assert np.degrees(angles_rad) == pytest.approx([-170, -90, 0, 90])
    assert level_db.tolist() == [0, -10, -20, -40]


def test_a_grid_is_a_heat_map(tmp_path):
    (image,) = panels(patterns_figure(grid_files(tmp_path).load(), Page()))["high"].images
    level_db = image.get_array()
    row, column = np.array(np.unravel_index(level_db.argmax(), level_db.shape)) / (len(level_db) - 1)
    assert image.origin == "lower" and (180 * column - 90, 180 * row - 90) == pytest.approx((0, 30), abs=1)
    assert image.get_clim() == (-40, 0)


def test_a_ring_that_reaches_the_horizon_draws_no_line_along_the_frame():
    axes = Figure().add_subplot()
    draw_edge(axes, Ring((0, 0), (40, 90)), "mask ceiling")
    points = np.radians(curve(axes, "mask ceiling"))
    azimuths, elevations = points[:, 1:][:, np.isfinite(np.diff(points[0]))]
    assert np.degrees(np.arccos(np.cos(azimuths) * np.cos(elevations))) == pytest.approx(40)
    assert np.degrees([azimuths.min(), azimuths.max()]) == pytest.approx([-40, 40], abs=0.01)


def test_a_sweep_gets_an_overview_and_a_few_panels(tmp_path):
    project = line_files(tmp_path, 16, range(-60, 61)).load()
    figure = patterns_figure(project, Page(measured={"scan+7": (np.array([7.0]), np.array([0.0]))}))
    assert {"scan-60", "scan+7", "scan+60"} <= panels(figure).keys() and len(panels(figure)) == 6
    level_db = next(axes for axes in figure.axes if axes.images).images[0].get_array()
    assert level_db.argmax(axis=1) / (level_db.shape[1] - 1) * 180 - 90 == pytest.approx(
        range(-60, 61), abs=0.5
    )


def test_names_stay_text_and_the_file_is_the_same_every_time(tmp_path):
    names = {r"$\nosuch{x}$": r"$\nosuch{x}$", "<b>&\x01\n北": r"<b>&\x01\n北"}
    project = write_files(tmp_path, beams=dict.fromkeys(names, (0, 0, 0, 0))).load()
    plot_patterns(project, tmp_path / "one.svg")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        plot_patterns(project, tmp_path / "two.SVG")
    assert set(names.values()) <= set(ElementTree.parse(tmp_path / "one.svg").getroot().itertext())
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.SVG").read_bytes()


@pytest.mark.filterwarnings("error")
def test_a_png_is_written_with_no_warning_from_python(tmp_path):
    plot_patterns(
        write_files(tmp_path, beams={"北": (0, 0, 0, 0), "aimed at a null": (0, 8, 0, 8)}).load(),
        tmp_path / "beams.png",
    )
    pixels = imread(tmp_path / "beams.png")
    assert min(pixels.shape[:2]) > 400 and (pixels[..., 2] - pixels[..., 0] > 0.5).sum() > 500


def test_a_letter_that_the_usual_font_lacks_is_drawn_in_another(tmp_path, caplog):
    """STIX comes with matplotlib, and has the script capitals that DejaVu Sans lacks."""
    figure = Figure()
    figure.text(0.5, 0.5, "\N{MATHEMATICAL SCRIPT CAPITAL A}")
    with warnings.catch_warnings(action="error"):  # matplotlib warns of a glyph that it can't find
        save_figure(figure, tmp_path / "letter.png")
    assert not caplog.messages


def test_a_letter_that_no_font_has_gets_a_warning(tmp_path, caplog, monkeypatch):
    bundled = [font for font in fontManager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", bundled)
    project = write_files(tmp_path, beams={"北": (0, 0, 0, 0)}).load()
    plot_patterns(project, tmp_path / "beams.svg")
    assert not caplog.messages
    plot_patterns(project, tmp_path / "beams.png")
    assert len(caplog.messages) == 1 and "No installed font has 北" in caplog.text


def test_characters_that_reverse_text_are_shown_escaped(beamctl, tmp_path):
    files = write_files(tmp_path, beams={"a\u202eb": (0, 0, 0, 0)})
    outcome = beamctl(*files.command("report", "--plot", tmp_path / "beams.svg"))
    for shown in (outcome.out, (tmp_path / "beams.svg").read_text("utf-8")):
        assert "a\\u202eb" in shown and "\u202e" not in shown


@pytest.mark.parametrize(
    ("name", "measured", "message"),
    [("old.pdf", None, r"old\.pdf.*\.png or \.svg"), ("old.png", {"nope": ([0], [0])}, "no beam 'nope'")],
)
def test_a_refused_plot_leaves_the_old_file(files, tmp_path, name, measured, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=message):
        plot_patterns(files.load(), tmp_path / name, Page(measured=measured or {}))
    assert (tmp_path / name).read_text() == "old"
