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
from controller.files.design.reader import read_design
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


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_ci_runs_the_readmes_test_command():
    (command,) = (block for _, block in blocks(PAGES[0]) if "pytest" in block)
    assert command in (ROOT / ".ci" / "run").read_text()
