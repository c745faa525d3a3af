import pytest

from controller.bench import local
from controller.service import client
from controller.testing import beamctl_simulator  # noqa: F401
from tests.bench.rigs import serving, write_files


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(local, "POLL_S", 0.02)
    monkeypatch.setattr(local, "TICK_S", 0.02)
    monkeypatch.setattr(client, "RETRY_S", 0.02)
    monkeypatch.delenv("BEAMCTL_TOKEN", raising=False)


@pytest.fixture
def files(tmp_path):
    return write_files(tmp_path)


@pytest.fixture
def project(files):
    return files.load()


@pytest.fixture
def simulator(project, beamctl_simulator):  # noqa: F811
    return beamctl_simulator(project)


@pytest.fixture
def url(project, simulator):
    with serving(project, simulator.address) as url:
        yield url
