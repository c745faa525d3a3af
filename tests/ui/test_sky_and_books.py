"""Reports, plots and lookups of beams over the sky and of codebooks, on plainly steered tables."""

import json
import subprocess

import numpy as np
import pytest

import controller
from controller.errors import InputError
from tests.support import program

SIDE = (np.arange(8) - 3.5) / 2
LINE = [[x, 0, 0] for x in SIDE]
GRID = [[x, y, 0] for y in SIDE for x in SIDE]
LINE_HEAD = "[array]\nelements = 8\nspacing = 0.5\n[shifter]\nbits = 12\n"
GRID_HEAD = '[array]\nlayout = "planar"\nrows = 8\ncolumns = 8\nspacing = 0.5\n[shifter]\nbits = 12\n'
FIRST = '[beams.first]\nshape = "pencil"\n'
# Beams that are a quarter apart in the sine cross where the array factor is 1 / (8 sin(π/16)).
CROSSOVER_DB = 20 * np.log10(8 * np.sin(np.pi / 16))


@pytest.fixture
def files(tmp_path):
    def write(design, aims):
        """`aims` has each beam's u and v."""
        positions = np.array(GRID if "planar" in design else LINE)
        turns = {name: -positions[:, :2] @ aim for name, aim in aims.items()}
        beams = {n: {"codes": (np.rint(t * 4096).astype(int) % 4096).tolist()} for n, t in turns.items()}
        table = {"positions": positions.tolist(), "amplitudes": [1] * len(positions), "beams": beams}
        (tmp_path / "design.toml").write_text(design)
        (tmp_path / "table.json").write_text(json.dumps(table))
        return tmp_path / "design.toml", "--table", tmp_path / "table.json"

    return write


@pytest.fixture
def line_book(files):
    book = '[beams.b]\nshape = "codebook"\ncover = [-20, 20]\ncoverage_loss_db = 4\n'
    aims = {"first": (0, 0), "b-1": (-0.25, 0), "b-2": (0, 0), "b-3": (0.25, 0)}
    return files(LINE_HEAD + FIRST + "angle = 0\n" + book, aims)


@pytest.fixture
def sky_book(files):
    book = '[element]\ngain_dbi = 3\n[beams.b]\nshape = "codebook"\n'
    book += "azimuth = [-12, 14]\nelevation = [-9, 10]\ncount = 4\n"
    corners = [(u, v) for v in (-0.125, 0.125) for u in (-0.125, 0.125)]
    aims = {"first": (0, 0)} | {f"b-{number}": aim for number, aim in enumerate(corners, 1)}
    return files(GRID_HEAD + FIRST + "azimuth = 0\n" + book, aims)


def load(arguments):
    return controller.load_project(arguments[0], arguments[2])


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def lines_of(axes, label):
    return [np.array(line.get_data(), float) for line in axes.lines if line.get_label() == label]


def test_the_best_beam_is_the_nearest_in_the_sine(line_book):
    project = load(line_book)  # the sine of 7.18° is an eighth
    assert [project.best_beam("b", angle) for angle in (-7.3, -7.1, 7.1, 7.3)] == ["b-1", "b-2", "b-2", "b-3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("first", 0), 'no codebook "first"'),
        (("b", float("nan")), "finite"),
        (("b", [0, 1]), "one finite angle"),
        (("b", 120), "not in the cut"),
        (("b", 0, 5), "no elevation"),
    ],
)
def test_best_beam_refuses_what_it_can_not_answer(line_book, arguments, message):
    with pytest.raises(InputError, match=message):
        load(line_book).best_beam(*arguments)


def test_a_lookup_in_a_cut_holds_indices_of_the_whole_table(beamctl, line_book, tmp_path):
    options = ("--format", "bin", "--content", "lookup", "--lookup-step", 7, "--out", tmp_path / "aim.bin")
    assert beamctl("export", *line_book, *options).status == 0
    assert list((tmp_path / "aim.bin").read_bytes()) == [1, 1, 2, 2, 2, 3, 3]  # from -21° to 21°


def test_firmware_finds_the_best_beam_with_the_headers_constants(beamctl, sky_book, tmp_path):
    options = ("--format", "c", "--content", "lookup", "--prefix", "aim", "--out", tmp_path / "aim.h")
    assert beamctl("export", *sky_book, *options).status == 0
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "aim.h"\n'
        "#define AT(a, e) aim_table[(e - AIM_LOOKUP_FIRST_ELEVATION_MDEG) / AIM_LOOKUP_STEP_MDEG]"
        "[(a - AIM_LOOKUP_FIRST_ANGLE_MDEG) / AIM_LOOKUP_STEP_MDEG]\n"
        'int main(void) { printf("%d%d%d%d",'
        "AT(-1000, -1000), AT(1000, -1000), AT(-1000, 1000), AT(14000, 10000)); }\n"
    )
    subprocess.run([program("gcc"), "-Wall", "-Werror", "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"], capture_output=True, text=True).stdout == "1234"


def test_a_book_is_reported_with_its_worst_direction_and_its_members(beamctl, sky_book):
    lines = rows(beamctl("report", *sky_book).out)
    assert f"coverage_loss_db {2 * CROSSOVER_DB:.2f} dB at azimuth 0.0°, elevation 0.0°" in lines
    assert f"edge_gain_dbi {3 + 10 * np.log10(64) - 2 * CROSSOVER_DB:.2f} dBi" in lines
    # A member's peak is found on the book's grid, whose step is 1.2° here.
    peak_deg = next(line for line in lines if line.startswith("b-2 ")).split()[1:3]
    assert (
        list(map(float, peak_deg)) == pytest.approx([7.2, -7.2], abs=0.7)
        and lines[-1] == "All limits are met."
    )


def test_a_sweep_is_judged_as_a_book(beamctl, files, tmp_path):
    aims = {
        "scan-30": (-0.5, 0),
        "scan-15": (-0.25, 0),
        "scan+0": (0, 0),
        "scan+15": (0.25, 0),
        "scan+30": (0.5, 0),
    }
    sweep = files(
        LINE_HEAD + '[beams.scan]\nshape = "pencil"\nangle = { from = -30, to = 30, step = 15 }\n', aims
    )

    def loss_db(*options):
        return json.loads(beamctl("report", *sweep, "--json", *options).out)["codebooks"]["chosen"][
            "coverage_loss_db"
        ]

    assert loss_db("--coverage", "scan*", "--plot", tmp_path / "c.svg") == pytest.approx(
        CROSSOVER_DB, abs=0.01
    )
    assert loss_db("--coverage", "scan+0", "--over", "[0, 7.181]") == pytest.approx(CROSSOVER_DB, abs=0.01)
    assert "Cumulative distribution" in (tmp_path / "c.svg").read_text()
    for options, message in {
        ("scan+0",): "--over",
        ("*", "--over", "[9, 1]"): "backward",
        ("*", "--over", "["): "no region",
    }.items():
        outcome = beamctl("report", *sweep, "--coverage", *options)
        assert outcome.status == 2 and message in outcome.err
    lines = rows(beamctl("report", *sweep).out)
    assert (
        lines[2].startswith("beam sidelobe_db") and lines[3] == "dB ° dB" and lines[-1] == "No limit is set."
    )


def test_more_beams_than_the_chips_hold_get_a_warning(beamctl, tmp_path):
    sweep = '[beams.scan]\nshape = "pencil"\nangle = { from = -60, to = 59, step = 1 }\n'
    book = '[beams.b]\nshape = "codebook"\ncover = [-9, 9]\ncount = 2\n[amplitudes]\ntaper = "uniform"\n'
    device = '[device]\ndriver = "serprog"\nchip = "adar1000"\nbeam_memory = true\n'
    (tmp_path / "design.toml").write_text(LINE_HEAD.replace("12", "6") + sweep + book + device)
    assert (
        beamctl("synth", tmp_path / "design.toml").err.count(
            "122 beams, and the chips' beam memory holds 121"
        )
        == 1
    )


def test_a_pattern_is_taken_at_the_beams_distance(beamctl, files):
    near = files(
        'frequency = "2.99792458 GHz"\n' + LINE_HEAD + FIRST + 'angle = 0\ndistance = "600 mm"\n',
        {"first": (0, 0)},
    )
    for frequency_hz, scale in ((None, 1), (1.1 * 2.99792458e9, 1.1)):
        rays = np.hypot(6 * np.sin(0.3) - SIDE, 6 * np.cos(0.3))
        expected = (6 / rays * np.exp(-2j * np.pi * scale * (rays - 6))).sum()
        assert load(near).pattern("first", np.degrees(0.3), frequency_hz=frequency_hz) == pytest.approx(
            expected, abs=1e-9
        )
    assert "at a distance of 6 λ = 0.6 m" in beamctl("report", *near).out


def test_a_pattern_on_a_lattice_is_the_plain_sum(sky_book):
    project, (azimuth, elevation) = load(sky_book), np.radians([[-40, 3, 71], [12, -55, 8]])
    toward = np.column_stack([np.cos(elevation) * np.sin(azimuth), np.sin(elevation), np.zeros(3)])
    turns = toward @ np.transpose(GRID) + project.table.codes["b-2"] / 4096
    found = project.pattern("b-2", np.degrees(azimuth), np.degrees(elevation))
    assert found == pytest.approx(np.exp(2j * np.pi * turns).sum(axis=1), abs=1e-10)


@pytest.fixture
def masked(files):
    keys = (
        "azimuth = 30\nelevation = 0\nmain_lobe = { azimuth = 30, elevation = 0, radius = 20 }\n"
        "nulls = [{ outline = [[-50, 10], [-30, 10], [-40, 30]], depth_db = -3 }]\n"
        "mask = [{ azimuth = [-20, 10], elevation = [-3, 3], upper_db = -30 }]\n"
    )
    return load(files(GRID_HEAD + FIRST + keys, {"first": (0.5, 0)}))


def test_regions_and_the_worst_excess_are_drawn_where_they_lie(masked):
    by_angle, in_uv = (controller.plot(masked, view).axes[0] for view in ("angles", "uv"))
    ((azimuths, elevations),) = np.radians(lines_of(by_angle, "main lobe"))
    assert np.cos(elevations) * np.cos(azimuths - np.radians(30)) == pytest.approx(np.cos(np.radians(20)))
    ((us, _),) = lines_of(in_uv, "main lobe")
    assert (us.min(), us.max()) == pytest.approx(np.sin(np.radians([10, 50])))
    (null,), (ceiling,) = lines_of(by_angle, "null"), lines_of(by_angle, "mask ceiling")
    assert [*null.min(axis=1), *null.max(axis=1), *ceiling.max(axis=1)] == pytest.approx(
        [-50, 10, -30, 30, 10, 3]
    )
    # The first sidelobe of eight elements is 0.36 from the beam in the sine.
    assert lines_of(in_uv, "worst excess")[0].ravel() == pytest.approx([0.14, 0], abs=0.005)


def test_the_two_cuts_pass_through_the_beam(masked):
    peaks_deg = [lines_of(axes, "predicted")[0] for axes in controller.plot(masked, "cuts").axes]
    assert [angles[levels.argmax()] for angles, levels in peaks_deg] == pytest.approx([30, 0], abs=0.1)


def test_the_map_of_the_elements_shows_the_phase_slope(masked):
    (discs,) = controller.plot(masked, "elements").axes[1].collections
    assert np.asarray(discs.get_offsets()) == pytest.approx(np.array(GRID)[:, :2])
    assert np.asarray(discs.get_array()) == pytest.approx(-180 * np.array(GRID)[:, 0] % 360)


def test_a_null_leaves_a_hole_in_a_books_plot(files):
    book = '[beams.b]\nshape = "codebook"\ncover = [-60, 60]\ncount = 2\n'
    book += "nulls = [{ span = [-1, 1], depth_db = -20 }]\n"
    gains = controller.plot(load(files(LINE_HEAD + book, {"b-1": (-0.5, 0), "b-2": (0.5, 0)}))).axes[0]
    ((angles_deg, best_db),) = lines_of(gains, "best")
    assert np.isnan(best_db[np.abs(angles_deg) < 2]).all() and np.nanmax(best_db) == pytest.approx(
        0, abs=0.02
    )
    assert "hole for a null" in gains.get_legend_handles_labels()[1]


def test_a_view_of_the_sky_is_refused_for_a_cut(line_book):
    with pytest.raises(InputError, match="has a cut"):
        controller.plot(load(line_book), "uv")


def test_a_books_plot_has_the_best_gain_the_winners_and_the_distribution(sky_book):
    gains, winners, shares = controller.plot(load(sky_book)).subfigs[0].axes[:3]
    assert gains.collections[0].get_array().max() == pytest.approx(3 + 10 * np.log10(64), abs=0.05)
    numbers = {text.get_text(): tuple(np.sign(text.get_position())) for text in winners.texts}
    assert numbers == {"1": (-1, -1), "2": (1, -1), "3": (-1, 1), "4": (1, 1)}
    levels, below = shares.lines[0].get_data()
    assert below[-1] == pytest.approx(100) and (np.diff(levels) >= 0).all()
