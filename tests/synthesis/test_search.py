import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from synth.analysis.verdict import evaluate
from synth.design import Amplitudes, Beam, Design, Element, Layout, Null, Search, Shifter
from synth.model import geometry
from synth.search.synthesize import synthesize
from synth.space.coordinates import cut_directions, sky_directions
from synth.space.regions import Window
from tests.support import EXAMPLES, shared_path
from tests.synthesis.designs import (
    array_factor,
    disagreements,
    example,
    figures_of,
    graded,
    line,
    pencil,
    shaped,
)

CASES = "bench16 cosecant24 ramp60 ramp80 ring24 ring24-dipoles ring25 ring50 collinear20 wide256".split()  # noqa: SIM905
CASES += ["pointing16", "band16", "delay24", "masks24", "monopulse20", "yield16"]
QUICK = Search(effort=0.05)


@pytest.mark.parametrize("name", [*CASES, "varactor16", "varactor16-band", "wide16-low", "wide16-high"])
def test_each_case_meets_its_limits_by_the_grader(beamctl, tmp_path, name):
    design = (
        EXAMPLES / f"{name}.toml"
        if name in CASES
        else shared_path(f"{'wide' if 'wide' in name else 'cases'}/{name}.toml")
    )
    assert beamctl("synth", design, "--out", tmp_path / "table.json").status == 0
    rows = graded(design, tmp_path / "table.json")
    assert [row for row in rows if not row[3]] == []
    found = disagreements(json.loads(beamctl("report", design, "--json").out), rows)
    if name == "varactor16-band":  # the states file has frequencies between the grader's, which may be worse
        found = [row for row in found if not 0 < row[3] - row[2] < 0.3]
    assert found == []


@pytest.mark.parametrize("name", ["bench16", "ramp60", "ring25"])
def test_the_table_depends_on_the_seed_and_not_on_the_threads(name):
    def contents(seed, threads):
        table = synthesize(example(name, seed=seed), threads=threads)
        return [part.tolist() for part in (table.positions, table.amplitudes, *table.codes.values())]

    assert contents(1, threads=1) == contents(1, threads=7) != contents(2, threads=2)


def test_a_small_search_finds_the_best_of_all_tables():
    design = line(7, pencil(17, (-3, 39), sidelobe_db=-30), bits=2, search=QUICK)
    angles = np.radians(np.concatenate([[17], np.linspace(-90, -3, 600), np.linspace(39, 90, 400)]))
    steering = np.exp(1j * np.pi * np.outer(np.arange(7), np.sin(angles)))
    fields = np.abs(1j ** np.array(list(itertools.product([0], *[range(4)] * 6))) @ steering)
    best_db = 20 * np.log10((fields[:, 1:].max(axis=1) / (fields[:, 0] + 1e-12)).min())
    assert figures_of(design, synthesize(design))["sidelobe_db"] == pytest.approx(best_db, abs=0.02)


def test_free_amplitudes_reach_dolphs_optimum():
    edge_deg = np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (30 / 20)) / 15))))
    design = line(16, pencil(0, (-edge_deg, edge_deg), sidelobe_db=-29.9), bits=8, uniform=False)
    assert -30.01 < figures_of(design, synthesize(design))["sidelobe_db"] < -29.9


def test_one_hopeless_limit_does_not_spoil_the_others():
    hopeless = pencil(0, (-9, 9), "hopeless", sidelobe_db=-70, loss_db=1)
    sector = shaped("flat-top", (-20, 20), (-35, 35), "sector", sidelobe_db=-14, ripple_db=1.5)
    design = line(16, hopeless, sector, uniform=False, search=Search(effort=0.2))
    report = evaluate(design, synthesize(design))
    assert [(beam, figure.name) for beam, figure in report.misses()] == [("hopeless", "sidelobe_db")]
    assert report.beams["hopeless"].value("sidelobe_db") < -20  # Dolph's limit at this width is -26


@pytest.mark.parametrize(
    ("shape", "cover", "power"),
    [("flat-top", (-20, 20), 0), ("cosecant", (8, 40), -1), ("ramp", (-35, -10), 1)],
)
def test_a_shape_with_no_limits_gets_a_good_pattern(shape, cover, power):
    design = line(24, Beam("beam", shape, Window(cover)), uniform=False)
    table, angles = synthesize(design), np.arange(-90, 90, 0.1)
    field = array_factor(table, "beam", 6, cut_directions("xz", angles))
    inside = (angles >= cover[0]) & (angles <= cover[1])
    far = (angles < cover[0] - 14) | (angles > cover[1] + 14)
    assert np.ptp(20 * np.log10(field[inside] / np.abs(np.sin(np.radians(angles[inside]))) ** power)) < 1
    assert 20 * np.log10(field[far].max() / field[inside].max()) < -20


@pytest.mark.parametrize(("spacing", "angle"), [(0.5, 20), (0.5, 62), (0.8, 40)])
def test_a_pencil_with_no_limits_points_true_and_keeps_its_gain(spacing, angle):
    design = line(16, pencil(angle), spacing=spacing)
    figures = figures_of(design, synthesize(design))
    assert figures["loss_db"] < 0.3
    assert figures["pointing_error"] < 0.06 * np.degrees(1 / (16 * spacing * np.cos(np.radians(angle))))


def test_amplitudes_keep_to_their_range_steps_and_symmetry():
    design = line(11, pencil(15, (-2, 33), sidelobe_db=-22), amplitudes=Amplitudes(None, 3, 1.5))
    amplitudes = synthesize(replace(design, layout=replace(design.layout, symmetric=True))).amplitudes
    steps = 20 * np.log10(amplitudes) / 1.5
    assert steps == pytest.approx(steps.round()) and steps.max() == 0 and 1 / 3 <= amplitudes.min() < 0.6
    assert amplitudes.tolist() == amplitudes[::-1].tolist()


def test_the_others_make_up_for_failed_and_stuck_elements():
    healthy = line(24, pencil(20, (11, 29), sidelobe_db=-19), uniform=False)
    damaged = replace(healthy, shifter=Shifter(6, failed=(9,), stuck=((3, 40), (15, 7))))
    table = synthesize(damaged)
    assert table.codes["beam"][[3, 15]].tolist() == [40, 7]
    assert evaluate(damaged, table).met and not evaluate(damaged, synthesize(healthy)).met


def test_limits_hold_over_the_whole_sky():
    null = Null(Window((-42, -38), (-2, 2)), -35)
    beam = Beam(
        "beam",
        "pencil",
        Window((20, 20), (10, 10)),
        Window((-3, 47), (-13, 35)),
        {"sidelobe_db": -20, "beamwidth": 20},
        (null,),
    )
    layout = Layout("planar", 64, points=geometry.grid_points(8, 8, 0.5, 0.5))
    design = Design(layout, (beam,), Element(), None, Shifter(4))
    table = synthesize(design)
    azimuth, elevation = (angles.ravel() for angles in np.meshgrid(*[np.arange(-90, 91)] * 2))
    level = array_factor(table, "beam", 4, sky_directions(azimuth, elevation))
    level /= level[(azimuth == 20) & (elevation == 10)]
    assert evaluate(design, table).met
    assert level[(np.abs(azimuth - 22) >= 25) | (np.abs(elevation - 11) >= 24)].max() < 10 ** (-20 / 20)
    assert level[(np.abs(azimuth + 40) <= 2) & (np.abs(elevation) <= 2)].max() < 10 ** (-35 / 20)


def test_a_hard_limit_is_not_met_by_giving_up_the_shape_or_the_gain():
    sector = shaped("flat-top", (-10, 10), (-16, 16), "sector", sidelobe_db=-40)
    design = line(24, sector, pencil(10, (4, 16), sidelobe_db=-50), spacing=0.4, uniform=False, search=QUICK)
    beams = evaluate(design, synthesize(design)).beams
    assert beams["sector"].value("ripple_db") < 4.5 and beams["beam"].value("loss_db") < 7.5


@pytest.mark.parametrize(("sidelobe_db", "is_wide"), [(-30, False), (-75, True)])
def test_free_amplitudes_stay_within_30_db_unless_the_limits_need_more(sidelobe_db, is_wide):
    """Dolph's taper spans 12 dB for the first level, and 45 dB for the second, from 14.6° on."""
    design = line(24, pencil(0, (-15, 15), sidelobe_db=sidelobe_db), bits=12, uniform=False)
    table = synthesize(design)
    assert evaluate(design, table).met and (table.amplitudes.min() < 10 ** (-30.01 / 20)) == is_wide
