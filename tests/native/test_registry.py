import subprocess
import sys

import pytest

from drivers.errors import SettingError
from drivers.native import NativeDriver
from drivers.registry import driver_class, driver_names
from sim.registry import device_class
from tests.support import ROOT


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Another maker's package, as pip leaves it."""
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(
        "[beamctl.drivers]\nAcme = drivers.native:NativeDriver\nbroken = absent:Driver\nodd = os:getcwd\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


def test_an_installed_driver_is_found(installed):
    assert driver_class("acme") is NativeDriver
    assert {"Acme", "native", "text", "serprog", "phaser"} <= set(driver_names())


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("nope", "Choose one of: Acme"), ("broken", "failed to load"), ("odd", "not a subclass")],
)
def test_a_driver_that_can_not_be_had_says_why(installed, name, complaint):
    with pytest.raises(SettingError, match=complaint):
        driver_class(name)


def test_a_driver_without_a_simulator_says_so():
    with pytest.raises(ValueError, match="'acme' has no simulator"):
        device_class("acme")


def test_the_built_in_simulator_needs_no_heavy_or_pty_module():
    script = """
import sys
from drivers.link import LinkSettings
from drivers.registry import driver_class
from drivers.transports import open_link
from sim.registry import device_class
from sim.server import Server
driver_class("native"), device_class("native")
with Server(None) as server:
    open_link(server.serve_tcp(), LinkSettings()).close()
print(*sorted({"numpy", "pyvisa", "serial", "termios", "tty", "pty", "drivers.text"} & set(sys.modules)))
"""
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == []
