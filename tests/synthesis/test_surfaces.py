"""Feeds, beams at a finite distance, and subarrays."""

import numpy as np
import pytest

import controller
from controller.files.design.reader import read_design
from controller.project import Project
from synth.table import Table
from tests.support import EXAMPLES

GRID = {"layout": "planar", "columns": 8, "rows": 8, "spacing": 0.5}
ANGLES = np.meshgrid(np.linspace(-80, 80, 17), np.linspace(-60, 60, 13))
CODES = np.random.default_rng(0).integers(64, size=64)


def keys(beam=(), array=GRID, **tables):
    beams = {"b": {"shape": "pencil", "azimuth": 20, **dict(beam)}}
    return {"array": array, "shifter": {"bits": 6}, "element": {"kind": "cosine"}, "beams": beams} | tables


def with_codes(design, codes=CODES):
    source = read_design(design)
    return Project(source, Table(source.design.layout.points, np.ones(len(codes)), {"b": codes}))


def test_a_far_feed_tends_to_the_plane_wave():
    source = np.array([np.sin(np.radians(25)), 0, np.cos(np.radians(25))])
    wave = with_codes(keys(feed={"azimuth": 25})).pattern("b", *ANGLES)
    errors = [
        np.abs(
            d * with_codes(keys(feed={"position": list(d * source), "exponent": 4})).pattern("b", *ANGLES)
            - wave
        ).max()
        for d in (100, 10_000)
    ]
    assert errors[1] < errors[0] / 50 and errors[1] < 0.02


def test_a_plane_wave_reflects_off_equal_codes_as_off_a_mirror():
    project = with_codes(keys(feed={"azimuth": 25}, element={}), np.zeros(64, int))
    assert abs(project.pattern("b", -25)) == pytest.approx(64)


def test_a_long_distance_tends_to_the_far_field():
    far = with_codes(keys()).pattern("b", *ANGLES)
    errors = [
        np.abs(with_codes(keys({"distance": d})).pattern("b", *ANGLES) - far).max() for d in (100, 10_000)
    ]
    assert errors[1] < errors[0] / 50 and errors[1] < 0.02


def test_a_focused_beam_adds_in_phase_at_its_point():
    project = controller.load_project(keys({"distance": 5}, amplitudes={"taper": "uniform"}, element={}))
    table, point = project.table, 5 * np.array([np.sin(np.radians(20)), 0, np.cos(np.radians(20))])
    lengths = np.linalg.norm(point - table.positions, axis=1)
    assert (
        abs(np.exp(2j * np.pi * (table.codes["b"] / 64 - lengths)) @ (1 / lengths))
        > 0.97 * (1 / lengths).sum()
    )


@pytest.mark.parametrize("beam", [{}, {"distance": 7}])
def test_sixteen_subarrays_of_four_are_the_sixty_four_elements(beam):
    element = {"kind": "cosine", "subarray": {"columns": 2, "rows": 2, "spacing": 0.5}}
    blocks = with_codes(
        keys(beam, GRID | {"columns": 4, "rows": 4, "spacing": 1.0}, element=element), CODES[:16]
    )
    written = with_codes(keys(beam), CODES[:16].reshape(4, 4).repeat(2, axis=0).repeat(2, axis=1).ravel())
    assert blocks.pattern("b", *ANGLES) == pytest.approx(written.pattern("b", *ANGLES), abs=1e-9)
    for name in ("sidelobe_db", "overshoot_db", "directivity_dbi"):
        assert blocks.figures("b")[name] == pytest.approx(written.figures("b")[name], abs=0.01)


def test_the_report_gives_the_scan_range_that_subarrays_allow():
    report = controller.load_project(EXAMPLES / "subarrays.toml").report
    limit_deg = float(report.notes[0].rpartition(" to ")[2].rstrip("°."))

    def lobe_db(angle_deg):
        sines = np.sin(np.radians(angle_deg)) + np.array([-0.5, 0])
        fields = np.sin(2 * np.pi * sines) / np.sin(np.pi / 2 * sines) * (1 - sines**2) ** 0.25
        return 20 * np.log10(abs(fields[0] / fields[1]))

    assert lobe_db(limit_deg) < -22 < lobe_db(limit_deg + 0.11)
    assert "quantization lobe stands at -21.1°" in report.beams["far"].notes[0]


def test_edge_taper_and_spillover_are_those_of_a_cosine_horn():
    array = {"layout": "planar", "columns": 41, "rows": 41, "spacing": 0.5, "diameter": 20}
    design = keys(array=array, feed={"position": [0, 0, 15], "exponent": 4}, element={})
    count = read_design(design).design.layout.elements
    figures, cosine = with_codes(design, np.zeros(count, int)).report.values()["array"], 15 / np.hypot(15, 10)
    assert figures["edge_taper_db"] == pytest.approx(20 * np.log10(cosine**5), abs=0.001)
    assert figures["spillover_db"] == pytest.approx(-10 * np.log10(1 - cosine**9), abs=0.01)


def test_a_horn_scatters_the_mirror_lobe_of_one_bit():
    def mirror_db(name):
        project = controller.load_project(EXAMPLES / f"{name}.toml")
        return 20 * np.log10(abs(project.pattern("door", -30) / project.pattern("door", 30)))

    assert mirror_db("surface-mirror") == pytest.approx(0, abs=0.01) and mirror_db("surface-ris") < -13


def test_a_surface_goes_from_its_design_to_a_switched_beam(beamctl):
    outcome = beamctl("set", EXAMPLES / "surface-ris.toml", "door", "--device", "sim")
    assert (outcome.status, outcome.out) == (0, "door (read back, simulated)\n")


@pytest.mark.parametrize(
    ("design", "problem"),
    [
        (keys(feed={"position": [0, 0, -5]}), "behind the surface, or in its plane"),
        (keys(feed={"position": [9, 0, 0]}), "behind the surface, or in its plane"),
        (keys(feed={"theta": 90}), "behind the surface, or in its plane"),
        (keys({"distance": 2}), "not outside the aperture"),
        (keys(element={"subarray": {"columns": 2, "spacing": 0.5}}), "blocks of elements 1 and 2 overlap"),
    ],
)
def test_bad_geometry_is_named(design, problem):
    with pytest.raises(controller.InputError, match=problem):
        read_design(design)
