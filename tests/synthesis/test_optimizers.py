import importlib
import json
from dataclasses import replace

import numpy as np
import pytest

from synth.analysis.verdict import evaluate
from synth.design import Layout, Range, Search
from synth.errors import DesignError
from synth.search.optimizers import abc, apso, de, mpso, optimizer_names, pso, settings_of
from synth.search.synthesize import synthesize
from tests.support import EXAMPLES
from tests.synthesis.designs import line, pencil

PUBLISHED = optimizer_names()[1:]


class Bowl:
    """An objective whose least value is at 0.3 in every dimension."""

    size, best_cost = 4, np.inf

    def population(self, members, random):
        return random.random((int(members), self.size))

    def steps(self, wanted, points_each):
        return int(wanted)

    def __call__(self, points):
        assert points.min() >= 0 and points.max() <= 1
        costs = ((points - 0.3) ** 2).sum(axis=1)
        if costs.min() < self.best_cost:
            self.best_cost, self.best_point = costs.min(), points[costs.argmin()].copy()
        return costs


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_finds_the_bottom_of_a_bowl(name):
    bowl, module = Bowl(), importlib.import_module(f"synth.search.optimizers.{name}")
    module.minimize(bowl, settings_of(Search(), name), np.random.default_rng(0))
    # mpso blends positions with velocities, so it never settles.
    assert bowl.best_point == pytest.approx([0.3] * 4, abs=0.08 if name == "mpso" else 0.005)


def test_steps_follow_the_published_formulas():
    own, leader, halves = np.array([[0.6, 1.0]]), np.array([0.1, 1.0]), np.full((3, 1, 2), 0.5)
    x, v = np.array([[0.5, 0.95]]), np.array([[0.1, 0.3]])
    pso.step(x, v, own, leader, halves, 0.5, 2.0, 1.0, 0.2)
    assert [*x[0], *v[0]] == pytest.approx([0.45, 1.0, -0.05, -0.2])  # the second is clamped, then bounces

    x, v = np.array([[0.5, 0.5]]), np.array([[0.1, 0.3]])
    mpso.step(x, v, own, leader, halves * [[[0.5]], [[1.5]], [[0.8]]], 0.5, 2.0, 1.0)
    assert [*v[0], *x[0]] == pytest.approx([0.4, 0.775, 0.475, 0.56875])  # the first is drawn afresh

    x = np.array([[0.5, 0.5]])
    apso.step(x, leader, np.array([[1.0, -2.0]]), 0.1, 0.25)
    assert x[0] == pytest.approx([0.5, 0.425])

    x, trials = np.array([[0.1, 0.1], [0.5, 0.5], [0.4, 0.4], [0.2, 0.2]]), np.empty((4, 2))
    de.step(x, np.tile([1, 2, 3], (4, 1)), np.ones(4, int), np.full((2, 4, 2), 0.95), 0.8, 0.9, trials)
    assert trials[0] == pytest.approx([0.1, 0.66])

    abc.step(x, np.array([1]), np.array([[0.9], [0.0], [1.0]]), trials)
    assert trials[0] == pytest.approx([0.5, 0.6])


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_meets_a_modest_design(name):
    design = line(12, pencil(20, (4, 37), sidelobe_db=-18), bits=4, uniform=False, search=Search(name))
    assert evaluate(design, synthesize(design)).met


def test_settings_and_the_local_search_take_effect():
    def sidelobe_db(steps, polish):
        search = Search("pso", effort=0.002, polish=polish, settings={"pso": {"steps": steps}})
        design = line(12, pencil(20, (4, 37), sidelobe_db=-40), uniform=False, search=search)
        return evaluate(design, synthesize(design)).beams["beam"].value("sidelobe_db")

    assert sidelobe_db(1, polish=False) > max(sidelobe_db(100, polish=False), sidelobe_db(1, polish=True)) + 3


def test_free_gaps_stay_in_their_range():
    search = Search("de", effort=0.02, settings={"de": {"steps": 5}})
    layout = Layout("linear", 6, Range(0.4, 0.7, each=True), symmetric=True)
    gaps = np.diff(synthesize(replace(line(6, pencil(0), search=search), layout=layout)).positions[:, 0])
    assert gaps == pytest.approx(gaps[::-1]) and gaps.min() > 0.3999 and gaps.max() < 0.7001


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (Search("spo"), "pso"),
        (Search(settings={"pso": {"particle": 3}}), "Did you mean particles"),
        (Search(settings={"de": {"members": 2}}), r"\[search.de\] members is 2"),
        (Search(settings={"abc": {"cycles": 2.5}}), "whole number"),
    ],
)
def test_wrong_settings_are_named(search, message):
    with pytest.raises(DesignError, match=message):
        synthesize(line(4, pencil(0), search=search))


def test_compare_shows_what_searching_the_codes_buys(beamctl, tmp_path):
    chosen = ["--optimizer", "auto", "--optimizer", "rounded", "--bits", "4,8", "--seeds", 2, "--work", 0.1]
    outcome = beamctl(
        "compare", EXAMPLES / "cosecant24.toml", *chosen, "--json", "--plot", tmp_path / "c.svg"
    )
    runs = {(run["optimizer"], run["bits"]): run["met"] for run in json.loads(outcome.out)["runs"]}
    assert runs == {("auto", 4): 2, ("rounded", 4): 0, ("auto", 8): 2, ("rounded", 8): 2}
    assert "continuous, then rounded" in (tmp_path / "c.svg").read_text()
    assert (
        "Fewest bits that met every limit: 4."
        in beamctl("compare", EXAMPLES / "cosecant24.toml", *chosen).out
    )
    assert beamctl("compare", EXAMPLES / "cosecant24.toml", "--bits", "6-3").status == 2
