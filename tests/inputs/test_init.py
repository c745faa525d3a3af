from pathlib import Path

import pytest

from controller.examples import example_names, example_path
from controller.files.design.document import KEYS
from controller.files.design.reader import read_design
from tests.support import ROOT


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_starter_is_written(beamctl):
    outcome = beamctl("init")
    assert (outcome.status, outcome.out) == (0, "array.toml\n")
    assert read_design(Path("array.toml")).design.layout.elements == 16


def test_nothing_is_overwritten(beamctl):
    Path("ring24.json").write_text("mine")
    for arguments in (["ring24.json"], ["--example", "papers/ring24"]):
        outcome = beamctl("init", *arguments)
        assert outcome.status == 2
        assert "already exists" in outcome.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"ring24.json": "mine"}


def test_paper_comes_with_its_table(beamctl):
    assert beamctl("init", "mine.toml", "--example", "papers/ring24").out.split() == [
        "mine.toml",
        "mine.json",
    ]


def test_unknown_example_suggests_the_nearest(beamctl):
    outcome = beamctl("init", "--example", "gird")
    assert outcome.status == 2
    assert 'Did you mean "grid"?' in outcome.err


@pytest.mark.parametrize("name", example_names())
def test_examples_are_read_with_no_warning(name):
    assert read_design(example_path(name)).warnings == ()


def test_every_key_is_documented():
    page = "".join((ROOT / "docs/reference" / n).read_text("utf-8") for n in ("design-file.md", "figures.md"))
    keys = {key for keys in KEYS.values() for key in keys} - set(KEYS) - {"analyzer", "export", "positioner"}
    assert {key for key in keys if f"`{key}`" not in page} == set()


def test_a_file_named_like_an_example_points_to_the_option(beamctl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "beamctl init --example terminal" in beamctl("init", "terminal").err
    assert "--example" not in beamctl("init", "mine.toml").err
