import json
from dataclasses import replace

import numpy as np
import pytest

from synth.analysis.pattern import FLOOR_DB, cut_pattern, sky_pattern
from synth.design import Amplitudes, Beam, Cut, Design, Element, Layout, Null, Shifter
from synth.masks.mask import masks_of
from synth.model import geometry
from synth.space.coordinates import front_directions, sky_angles_deg, sky_directions
from synth.space.regions import Window
from synth.table import Table
from tests.support import EXAMPLES
from tests.synthesis.designs import array_factor, cophased, disagreements, figures_of, graded, line, pencil

PAPERS = sorted((EXAMPLES / "papers").glob("*.toml"))


def steered(design, angle=None):
    angle = design.beams[0].cover.span[0] if angle is None else angle
    return figures_of(design, cophased(design, geometry.directions(design, angle)))


@pytest.mark.parametrize("design", PAPERS, ids=lambda path: path.stem)
def test_the_papers_tables_agree_with_the_grader(beamctl, design):
    table = design.with_suffix(".json")
    report = json.loads(beamctl("report", design, "--table", table, "--json").out)
    assert disagreements(report, graded(design, table)) == []


def test_a_long_uniform_line_has_the_textbook_figures():
    figures = steered(line(100, pencil(0, (-1.15, 1.15)), bits=16))
    assert figures["sidelobe_db"] == pytest.approx(-13.26, abs=0.01)
    assert figures["beamwidth"] == pytest.approx(np.degrees(0.886 / 50), abs=0.002)
    assert figures["directivity_dbi"] == pytest.approx(20, abs=0.001)
    assert figures["loss_db"] == pytest.approx(0, abs=1e-4)


def test_pointing_error_is_the_distance_to_the_peak():
    assert steered(line(16, pencil(20), bits=16), 21.5)["pointing_error"] == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize(
    ("element", "directivity"),
    [
        (Element("cosine", exponent=1), 6),
        (Element("cosine", exponent=0.5), 4),
        (Element("dipole", axis="y", lengths=(0.5, 0.5), feed="current"), 1.641),
    ],
)
def test_one_element_has_its_textbook_directivity(element, directivity):
    design = line(2, pencil(0), element=element, shifter=Shifter(16, failed=(1,)))
    assert steered(design)["directivity_dbi"] == pytest.approx(10 * np.log10(directivity), abs=0.01)


def test_a_lobe_across_the_seam_is_judged_like_any_other():
    def ring(angle):
        beam = pencil(angle, (angle - 17, angle + 17), sidelobe_db=-7)
        return Design(
            Layout("circular", 24, (0.5,) * 24), (beam,), cut=Cut("xy", (-180, 180)), shifter=Shifter(16)
        )

    front, back = steered(ring(0)), steered(ring(180))
    assert back["beamwidth"] == pytest.approx(front["beamwidth"], abs=0.001)
    assert back["sidelobe_db"] == pytest.approx(front["sidelobe_db"], abs=0.001)
    assert front["beamwidth"] == pytest.approx(2 * np.degrees(1.126 / 12), abs=0.05)  # J0 at half power
    design = ring(180)
    drawn = cut_pattern(design, cophased(design, [-1, 0, 0]), design.beams[0], angles_deg=[-170, -160])
    assert np.isnan(drawn.upper_db[0]) and drawn.upper_db[1] == -7


def test_the_flank_of_a_grating_lobe_counts():
    figures = steered(line(8, pencil(35, (21, 52)), spacing=0.6, bits=16))
    assert figures["sidelobe_db"] == pytest.approx(-3.02, abs=0.01)


def test_an_end_fire_beam_has_its_whole_width_or_none():
    design = line(8, pencil(90), spacing=0.25, bits=16)
    assert steered(replace(design, cut=Cut("xz", (0, 180))))["beamwidth"] == pytest.approx(78.0, abs=0.05)
    assert steered(design)["beamwidth"] is None


@pytest.mark.parametrize(
    "beam",
    [Beam("beam", "difference", Window((0, 0))), pencil(90, nulls=(Null(Window((0, 0)), -40),))],
    ids=["notch", "null"],
)
def test_a_drawn_cut_reaches_the_bottom_of_a_dip(beam):
    """Two elements in opposite phase cancel at broadside, but are only 49 dB down at 1/8 degree."""
    table = Table(np.array([[-0.25, 0, 0], [0.25, 0, 0]]), np.ones(2), {"beam": np.array([0, 1])})
    drawn = cut_pattern(line(2, beam, bits=1), table, beam)
    assert drawn.level_db.min() < -90 and drawn.angles_deg[drawn.level_db.argmin()] == pytest.approx(0)
    assert (np.diff(drawn.angles_deg) > 0).all()


def test_an_exact_null_has_a_finite_floor():
    design = line(2, pencil(90, nulls=(Null(Window((0, 0)), -40),)), bits=1)
    table = Table(np.array([[-0.25, 0, 0], [0.25, 0, 0]]), np.ones(2), {"beam": np.array([0, 1])})
    assert -400 < figures_of(design, table)["null1_db"] < -100
    assert cut_pattern(design, table, design.beams[0], angles_deg=[0, 90]).level_db == pytest.approx(
        [FLOOR_DB, 0]
    )


def test_a_beam_that_is_null_at_its_own_angle_still_gets_a_report():
    table = Table(np.array([[-0.25, 0, 0], [0.25, 0, 0]]), np.ones(2), {"beam": np.array([0, 1])})
    assert figures_of(line(2, pencil(0), bits=1), table)["overshoot_db"] > 100


@pytest.mark.parametrize("height", [0.0, 0.4])
def test_sky_figures_match_a_dense_grid(height):
    random = np.random.default_rng(1)
    points = geometry.grid_points(6, 5, 0.55, 0.5) + random.uniform(-1, 1, (30, 3)) * [0.05, 0.05, height]
    null = Null(Window((-40, -35), (0, 4)), -10)
    beam = Beam("beam", "pencil", Window((25, 25), (-15, -15)), Window((8, 46), (-36, 4)), nulls=(null,))
    design = Design(Layout("points", 30, points=points), (beam,), cut=None, shifter=Shifter(16))
    table = cophased(design, sky_directions(25, -15))
    azimuth, elevation = np.meshgrid(*[np.arange(-90, 90.1, 0.5)] * 2)
    a, e = np.radians(azimuth).ravel(), np.radians(elevation).ravel()
    directions = np.column_stack([np.cos(e) * np.sin(a), np.sin(e), np.cos(e) * np.cos(a)])
    level_db = 20 * np.log10(array_factor(table, "beam", 16, directions).reshape(azimuth.shape) / 30)
    figures = figures_of(design, table)
    outside = (azimuth <= 8) | (azimuth >= 46) | (elevation <= -36) | (elevation >= 4)
    in_null = (np.abs(azimuth + 37.5) <= 2.5) & (np.abs(elevation - 2) <= 2)
    assert figures["sidelobe_db"] == pytest.approx(level_db[outside].max(), abs=0.02)
    assert figures["null1_db"] == pytest.approx(level_db[in_null].max(), abs=0.02)
    assert figures["pointing_error"] < 0.1
    assert sky_pattern(design, table, beam, size=(361, 361)).level_db == pytest.approx(level_db, abs=0.02)


def test_a_grid_is_as_wide_as_its_shorter_side_allows():
    layout = Layout("planar", 200, points=geometry.grid_points(20, 10, 0.5, 0.5))
    design = Design(layout, (Beam("beam", "pencil", Window((0, 0), (0, 0))),), cut=None, shifter=Shifter(16))
    assert steered(design)["beamwidth"] == pytest.approx(10.21, abs=0.02)  # ten elements, half a wave apart


@pytest.mark.parametrize(("azimuth", "elevation"), [(0, 0), (30, 45), (-45, 30)])
def test_the_default_main_lobe_holds_the_whole_lobe_off_axis(azimuth, elevation):
    layout = Layout("planar", 256, points=geometry.grid_points(16, 16, 0.5, 0.5))
    beam = Beam("beam", "pencil", Window((azimuth, azimuth), (elevation, elevation)))
    design = Design(layout, (beam,), cut=None, shifter=Shifter(16), amplitudes=Amplitudes((1.0,) * 256))
    table = cophased(design, sky_directions(azimuth, elevation))
    assert figures_of(design, table)["sidelobe_db"] == pytest.approx(-13.15, abs=0.02)  # of 16 equal elements


def test_the_default_main_lobe_of_a_small_grid_hides_no_sidelobe():
    layout = Layout("planar", 24, points=geometry.grid_points(4, 6, 0.5, 0.5))
    beam = Beam("beam", "pencil", Window((10, 10), (-25, -25)))
    design = Design(layout, (beam,), Element("cosine", 0.0), None, Shifter(16), Amplitudes((1.0,) * 24))
    table = cophased(design, sky_directions(10, -25))
    assert figures_of(design, table)["sidelobe_db"] == pytest.approx(-11.30, abs=0.02)  # of 4 equal elements
    u, v = np.meshgrid(*[np.linspace(-0.7, 0.7, 29)] * 2)
    angles = sky_angles_deg(front_directions(np.column_stack([u.ravel(), v.ravel()])))
    inside = masks_of(design)[0].main_lobe.contains(angles)
    # The first nulls are one over the aperture from the peak, in the direction cosines.
    assert inside.tolist() == ((np.abs(u - 0.1574) < 1 / 2) & (np.abs(v + 0.4226) < 1 / 3)).ravel().tolist()
