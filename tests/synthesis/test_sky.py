"""Regions, shapes and lattices over the hemisphere."""

import json

import numpy as np
import pytest

import controller
from controller.files.design.reader import read_design
from synth.space.coordinates import pairs
from synth.space.regions import Polygon
from tests.support import EXAMPLES
from tests.synthesis.designs import cophased, figures_of, graded

L_SHAPE = [[-16, -12], [16, -12], [16, -2], [-4, -2], [-4, 14], [-16, 14]]


def panel(beam, side=16, bits=6, **tables):
    array = {"layout": "planar", "columns": side, "rows": side, "spacing": 0.5}
    return {"array": array, "shifter": {"bits": bits}, "beams": {"b": beam}} | tables


def levels_db(project, azimuths_deg, elevations_deg):
    return 20 * np.log10(np.abs(project.pattern("b", *np.meshgrid(azimuths_deg, elevations_deg))))


@pytest.mark.parametrize(
    "name", ["panel16", "terminal", "spoiled32", "footprint32", "surface20", "codebook8"]
)
def test_each_case_meets_its_limits_by_the_grader(beamctl, tmp_path, name):
    design = EXAMPLES / f"{name}.toml"
    assert beamctl("synth", design, "--out", tmp_path / "table.json").status == 0
    rows, report = (
        graded(design, tmp_path / "table.json", "grade_sky.py"),
        json.loads(beamctl("report", design, "--json").out),
    )
    assert [row for row in rows if not row[3]] == []
    ours = {"array": report["array"], **report["beams"], **report.get("codebooks", {})}
    assert [
        row for row in rows if not row[1].startswith("off_") and abs(ours[row[0]][row[1]] - row[2]) > 0.05
    ] == []


def test_a_polygon_knows_its_inside_and_its_distance():
    polygon = Polygon(tuple(map(tuple, L_SHAPE)))
    assert polygon.margin_deg(pairs([-10, 10, 0, -4], [8, -5, 1, 5])) == pytest.approx([6, 3, -3, 0])
    wider = polygon.widened(2)
    assert np.abs(
        polygon.margin_deg(wider.outline(0.5))[wider.bounds.contains(wider.outline(0.5), 2.5)]
    ) == pytest.approx(2)


@pytest.mark.parametrize(("shape", "power"), [("flat-top", 0), ("cosecant", -1), ("ramp", 1)])
def test_a_bare_cover_gives_a_good_beam_along_elevation(shape, power):
    project = controller.load_project(panel({"shape": shape, "azimuth": [-12, 12], "elevation": [10, 35]}))
    elevations_deg = np.linspace(10, 35, 51)
    inside_db = levels_db(project, np.linspace(-12, 12, 49), elevations_deg)
    assert np.ptp(inside_db - 20 * power * np.log10(np.sin(np.radians(elevations_deg)))[:, None]) < 2
    assert levels_db(project, np.arange(-90, 91), np.arange(-90, -8)).max() < inside_db.max() - 20


def test_a_null_takes_a_hole_out_of_a_cover():
    null = {"azimuth": 5, "elevation": 0, "radius": 2, "depth_db": -25}
    beam = {"shape": "flat-top", "cover": {"theta": 0, "radius": 35}, "ripple_db": 3, "nulls": [null]}
    project = controller.load_project(panel(beam))
    rim_db = 20 * np.log10(
        np.abs(project.pattern("b", *(24 * f(np.arange(0, 6.3, 0.05)) for f in (np.cos, np.sin))))
    )
    assert (
        project.report.met
        and np.ptp(rim_db) < 3
        and levels_db(project, [3.2, 5, 6.8], [0]).max() < rim_db.max() - 22
    )


def test_a_null_takes_a_hole_out_of_a_cover_in_a_cut():
    beam = {
        "shape": "flat-top",
        "cover": [-40, 40],
        "ripple_db": 1.5,
        "nulls": [{"span": [9, 11], "depth_db": -35}],
    }
    project = controller.load_project(
        {"array": {"elements": 32, "spacing": 0.5}, "shifter": {"bits": 6}, "beams": {"b": beam}}
    )
    kept_db, null_db = (
        20 * np.log10(np.abs(project.pattern("b", own)))
        for own in (np.r_[-40:1:0.1, 19:40:0.1], np.r_[9:11:0.1])
    )
    assert project.report.met and np.ptp(kept_db) < 1.51 and null_db.max() < kept_db.max() - 34.5


def test_a_custom_beam_has_two_spots():
    spots = [{"azimuth": -25, "elevation": 10, "radius": 4}, {"azimuth": 20, "elevation": -15, "radius": 4}]
    project = controller.load_project(
        panel({"shape": "custom", "mask": [spot | {"lower_db": -2} for spot in spots]})
    )
    first, second, between = np.abs(project.pattern("b", [-25, 20, -2], [10, -15, -2]))
    assert project.report.met and 0.79 < first / second < 1.26 and between < first / 2


def test_a_ring_moves_with_a_sweep():
    beam = {
        "shape": "pencil",
        "theta": 30,
        "phi": {"from": 0, "to": 360, "step": 120},
        "mask": [{"off_axis": [25, 60], "upper_db": [-16, -22]}],
    }
    project = controller.load_project(panel(beam, 10))
    assert list(project.table.codes) == ["b+0", "b+120", "b+240"] and project.report.met
    # Along the line through broadside, the angle off the first beam's axis is 30 less the azimuth.
    azimuths_deg = np.linspace(-30, 5, 200)
    relative_db = 20 * np.log10(np.abs(project.pattern("b+0", azimuths_deg) / project.pattern("b+0", 30)))
    assert (relative_db < np.interp(30 - azimuths_deg, [25, 60], [-16, -22]) + 0.01).all()


def test_a_ring_in_a_cut_lies_on_both_sides():
    beam = {"shape": "pencil", "angle": 10, "nulls": [{"off_axis": [20, 24], "depth_db": -40}]}
    project = controller.load_project(
        {"array": {"elements": 24, "spacing": 0.5}, "shifter": {"bits": 6}, "beams": {"b": beam}}
    )
    assert (
        np.abs(project.pattern("b", np.r_[-14:-10:0.05, 30:34:0.05]) / project.pattern("b", 10)).max()
        < 0.01001
    )


def test_a_sweep_fills_a_cone():
    beams = read_design(panel({"shape": "pencil", "fill": {"radius": 21, "step": 10}})).design.beams
    azimuths, elevations = np.radians([beam.cover.centre for beam in beams]).T
    arcs_deg = np.degrees(np.arccos(np.cos(azimuths) * np.cos(elevations)))
    assert (
        sorted(np.rint(arcs_deg)) == [0] + [10] * 6 + [17] * 6 + [20] * 6
    )  # the first shells of a triangular grid


def test_a_circular_taylor_taper_has_its_sidelobe_level():
    keys = panel(
        {"shape": "pencil", "azimuth": 0}, 40, 12, amplitudes={"taper": "taylor", "sidelobe_db": -30}
    )
    keys["array"] |= {"lattice": "triangular", "diameter": 16}
    design = read_design(keys).design
    table = cophased(design, [0, 0, 1])
    table.amplitudes[:] = design.amplitudes.values
    assert figures_of(design, table)["sidelobe_db"] == pytest.approx(-30.4, abs=0.7)


def test_a_covers_solid_angle_bounds_its_gain():
    beam = {"shape": "flat-top", "cover": {"theta": 0, "radius": 30}, "edge_loss_db": 15}
    report = controller.load_project(
        panel(beam, amplitudes={"taper": "uniform"}, search={"effort": 0.05})
    ).report
    ((_, figure),) = report.misses()
    # By Parseval's theorem, the mean of |field|² over the 2 x 2 period of u and v is the number of elements.
    parseval_db = 10 * np.log10(256 * np.pi * 0.5**2 / 4)
    assert parseval_db - 0.5 < figure.bound < figure.value and "Out of reach" in figure.advice[0]


def test_an_outline_may_come_from_a_file(tmp_path):
    (tmp_path / "area.csv").write_text("azimuth;elevation\n" + "".join(f"{a};{e}\n" for a, e in L_SHAPE))
    covers = [
        read_design(panel({"shape": "flat-top", "cover": {"outline": own}})).design.beams[0].cover
        for own in (L_SHAPE, tmp_path / "area.csv")
    ]
    assert covers[0] == covers[1]


@pytest.mark.parametrize(
    ("beam", "problem"),
    [
        ({"cover": {"outline": [[0, 0], [10, 10], [10, 0], [0, 12]]}}, "crosses itself"),
        ({"cover": {"outline": [[0, 0], [5, 5], [10, 10]]}}, "it is empty"),
        ({"cover": {"theta": 120, "radius": 10}}, "not in front"),
        ({"azimuth": [0, 9], "nulls": [{"off_axis": [120, 150], "depth_db": -30}]}, "is empty"),
        (
            {
                "azimuth": [-9, 9],
                "elevation": [-9, 9],
                "mask": [
                    {"theta": 0, "radius": 5, "lower_db": -1},
                    {"azimuth": [2, 30], "elevation": [0, 1], "upper_db": -3},
                ],
            },
            "at least -1 dB, but item 2 allows at most -3",
        ),
        (
            {"cover": {"theta": 0, "radius": 20}, "main_lobe": {"theta": 5, "radius": 22}},
            "outside its main lobe",
        ),
        ({"azimuth": [0, 9], "edge_gain_dbi": 10}, "Add gain_dbi under"),
    ],
)
def test_a_bad_region_is_named(beam, problem):
    with pytest.raises(controller.InputError, match=problem):
        read_design(panel({"shape": "flat-top"} | beam))


def test_a_diameter_that_keeps_no_element_is_named():
    keys = panel({"shape": "pencil", "azimuth": 0})
    with pytest.raises(controller.InputError, match="keeps no element"):
        read_design(keys | {"array": keys["array"] | {"diameter": 0.3}})
