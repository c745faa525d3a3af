"""The Python in the docs, and the contract suite's hardware options, run as a user would run them."""

import re
import subprocess
import sys

import controller
from controller import project as project_module
from tests.bench.rigs import record_latches, write_files
from tests.support import ROOT


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


def run_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def test_a_users_own_ci(tmp_path):
    beams = {"left": range(8), "right": range(8, 16)}
    write_files(tmp_path, beams={k: list(v) for k, v in beams.items()}, amplitudes=[1] * 8)
    for block in blocks("how-to/testing.md", "toml") + blocks("how-to/testing.md", "python"):
        (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block)
    output = run_pytest(tmp_path)
    assert re.search(r"^2 passed", output, re.MULTILINE), output


def test_five_lines_load_open_and_switch(tmp_path, monkeypatch, capsys):
    files = write_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    # The table stands in for the search, which has tests of its own.
    monkeypatch.setattr(
        "controller.api.make_project", lambda source, _: project_module.make_project(source, files.table)
    )
    _, example = blocks("reference/python.md", "python")
    exec(example, {})
    assert len(example.splitlines()) <= 5
    assert capsys.readouterr().out == "(0, 4, 8, 12)\n"


def test_ten_lines_make_a_parameter_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study, _ = blocks("reference/python.md", "python")
    exec(study, {})
    assert len(study.splitlines()) <= 10 and (tmp_path / "scan.png").stat().st_size
    levels_db = [float(level) for level in re.findall(r"sidelobes (\S+) dB", capsys.readouterr().out)]
    assert len(levels_db) == 4 and levels_db[0] > levels_db[-1]


def test_each_public_name_is_there_and_documented():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    for name in controller.__all__:
        assert getattr(controller, name).__name__ == name
        assert f"`{name}" in page


def test_the_contract_suite_can_be_pointed_at_a_bench(files, simulator):
    latches = record_latches(simulator)
    options = {"design": files.design, "table": files.table, "device": simulator.address}
    output = run_pytest(
        ROOT, "tests/bench/test_contract.py", *(f"--hardware-{k}={v}" for k, v in options.items())
    )
    assert re.search(r"^3 passed, 1 skipped", output, re.MULTILINE), output
    assert latches
