"""The manual, run as written.

A TOML block that starts with `# NAME.toml` is saved under that name, and `sh` blocks run in order beside
those files. `console` blocks need hardware or a terminal, so only their options are checked.
"""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

from controller.cli import cli
from controller.examples import example_path
from controller.files.design.reader import read_design
from synth.masks.metrics import COMMON
from synth.masks.shapes import SHAPES
from tests.support import ROOT, program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def file_name(block):
    match = re.match(r"# (\S+\.toml)\n", block)
    return match and match[1]


@pytest.mark.parametrize("page", [p for p in PAGES if "sh" in dict(blocks(p))], ids=lambda page: page.stem)
def test_the_commands_run(page, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, block in blocks(page):
        if language == "toml" and file_name(block):
            (tmp_path / file_name(block)).write_text(block, encoding="utf-8")
        if language == "sh":
            command = [program("bash"), "-eo", "pipefail", "-c", block]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, block + done.stderr


@each_page
def test_the_designs_are_valid(page, tmp_path):
    for language, block in blocks(page):
        tables = tomllib.loads(block) if language == "toml" else {}
        if "array" in tables and "beams" in tables:
            (tmp_path / "design.toml").write_text(block, encoding="utf-8")
            assert read_design(tmp_path / "design.toml", uncalibrated=True).warnings == ()


@each_page
def test_commands_that_are_not_run_use_real_options(page):
    text = "".join(block for language, block in blocks(page) if language not in ("sh", "toml", "python"))
    for name, rest in re.findall(r"^(?:\$ |\t)?beamctl ([a-z]+) ([^#|&\n]*)", text, re.MULTILINE):
        command = cli.get_command(click.Context(cli), name)
        known = {flag for param in command.params for flag in (*param.opts, *param.secondary_opts)}
        assert {word.split("=")[0] for word in shlex.split(rest.rstrip("\\")) if word[:2] == "--"} <= known


def links(page):
    """Return the file and the anchor of each link and image."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in found]


@each_page
def test_the_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_index_lists_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(PAGES[0])}


def test_every_picture_is_shown_and_small():
    shown = {path for page in PAGES for path, _ in links(page) if path.suffix == ".png"}
    assert shown == set((ROOT / "docs").rglob("*.png"))
    assert [path.name for path in shown if path.stat().st_size > 100_000] == []


def test_each_picture_of_the_gallery_is_of_an_example_that_it_links_to():
    paths = [path for path, _ in links(ROOT / "docs/gallery.md")]
    names = [path.stem for path in paths if path.parent.name == "gallery"]
    assert names and {example_path(name) for name in names} <= set(paths)


def test_every_figure_is_defined():
    page = (ROOT / "docs/reference/figures.md").read_text(encoding="utf-8")
    names = {metric.name for metric in (*COMMON, *(m for shape in SHAPES.values() for m in shape.metrics))}
    assert {name for name in names - {"count"} if f"`{name}`" not in page} == set()


def test_ci_runs_the_readmes_test_command():
    (command,) = (block for _, block in blocks(PAGES[0]) if "pytest" in block)
    assert command in (ROOT / ".ci" / "run").read_text()
