import os
import re
import subprocess
import sys
import tomllib

import click
import pytest

from controller.cli import cli
from tests.support import BEAMCTL, ROOT

COMMANDS = cli.list_commands(click.Context(cli))


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_and_a_place_in_the_manual(beamctl, name):
    assert f"beamctl {name}" in beamctl(name, "--help").out.partition("Example")[2]
    assert f"`{name}`" in (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")


def test_the_help_lists_every_command_once_under_its_task_and_cuts_no_summary(beamctl, monkeypatch):
    monkeypatch.setattr("controller.cli._COMMANDS_BY_TASK", {"Switch beams": ("set", "not-installed")})
    listing = beamctl("--help").out.partition("Switch beams:\n")[2].partition("Example")[0]
    listed = re.findall(r"^  ([a-z]+)  ", listing, re.MULTILINE)
    assert listed == ["set", *(name for name in COMMANDS if name != "set")]
    assert "Other commands:" in listing and "..." not in listing


def test_the_version_is_the_projects(beamctl):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert beamctl("--version").out == f"beamctl {version}\n"


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("beamctl sy", "plain,synth"),
        ("beamctl export a --format ih", "plain,ihex"),
        ("beamctl synth a", "file,a"),
    ],
)
def test_the_shell_can_complete(words, offered):
    asked = {"_BEAMCTL_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert subprocess.check_output(BEAMCTL, env=os.environ | asked, text=True).split() == [offered]


def test_no_module_needs_posix_to_be_imported():
    script = """
import builtins, importlib, pkgutil, sys, types
ours, real = ("controller", "drivers", "sim", "synth"), builtins.__import__

def guarded(name, scope=None, *rest, **named):
    is_ours = (scope or {}).get("__name__", "").split(".")[0] in ours
    if is_ours and name in ("fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"):
        raise ImportError(f"{scope['__name__']} imports {name}")
    return real(name, scope, *rest, **named)

def import_all():
    for package in ours:
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)

import_all()  # other packages load for this platform; then ours load again as if on Windows
for name in [name for name in sys.modules if name.split(".")[0] in ours]:
    del sys.modules[name]
builtins.__import__, sys.platform, sys.modules["msvcrt"] = guarded, "win32", types.ModuleType("msvcrt")
import_all()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
