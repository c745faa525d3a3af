import json

import pytest

from controller import DeviceError, open_bench
from tests.bench.rigs import write_files

DRIVER = """
import json
from dataclasses import dataclass
from pathlib import Path

from drivers.base import Confidence, Driver, Identity, Reading


@dataclass(frozen=True)
class Settings:
    file: Path


class FileDriver(Driver):
    settings_type = Settings
    sets_amplitudes = False

    def __init__(self, settings, wiring, connect):
        super().__init__(settings, wiring, connect)
        self.file = settings.file

    def open(self):
        return Identity("a file")

    def check(self, table):
        pass

    def apply(self, table, codes):
        self.file.write_text(json.dumps(codes))
        return Confidence.SENT

    def read(self, table):
        return Reading(tuple(json.loads(self.file.read_text())), amplitudes_match=True)

    def close(self):
        pass
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    (tmp_path / "acme_shifter.py").write_text(DRIVER)
    metadata = tmp_path / "acme_shifter-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-shifter\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[beamctl.drivers]\nacme = acme_shifter:FileDriver\n")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "held.json").write_text("[0, 0, 0, 0]")
    return write_files(tmp_path, 'driver = "acme"\naddress = "unused"\nfile = "held.json"')


def test_an_installed_driver_serves_the_commands(beamctl, files, tmp_path):
    assert beamctl(*files.command("set", "left")).out == "left (sent)\n"
    assert json.loads((tmp_path / "held.json").read_text()) == [0, 4, 8, 12]
    assert json.loads(beamctl(*files.command("status", "--json")).out)["beam"] == "left"


def test_a_driver_with_no_simulator_says_so(beamctl, files):
    outcome = beamctl(*files.command("set", "left", "--device", "sim"))
    assert (outcome.status, "no simulator" in outcome.err) == (2, True)


def test_a_drivers_own_exception_leaves_the_state_unknown(project, tmp_path):
    with open_bench(project) as bench:
        assert bench.state.beam == "ahead"
        (tmp_path / "held.json").unlink()
        with pytest.raises(DeviceError, match="unknown"):
            bench.refresh()
        assert bench.state.beam is None
