"""Paths and outside programs that several test modules need."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "controller" / "examples"
BEAMCTL = [sys.executable, "-m", "controller"]

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
needs_windows = pytest.mark.skipif(os.name != "nt", reason="needs Windows")


def shared_path(relative):
    """Return reference data that is kept beside the checkout, since it may not be copied into it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        unavailable(f"the reference data {relative} is not beside the checkout")
    return path


def unavailable(reason):
    """Skip the test; in CI, which has every outside program and the reference data, fail it."""
    (pytest.fail if os.environ.get("BEAMCTL_REQUIRE_TOOLS") else pytest.skip)(reason)


def program(name):
    """Return the path of an outside program."""
    search_path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
    return shutil.which(name, path=search_path) or unavailable(f"{name} is not installed")
