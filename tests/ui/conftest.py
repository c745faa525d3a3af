import pytest

from controller.bench import local
from controller.testing import beamctl_simulator  # noqa: F401
from controller.tui.background import tables
from tests.bench.rigs import write_files


@pytest.fixture(autouse=True)
def quick_and_plain(monkeypatch):
    monkeypatch.setattr(local, "POLL_S", 0.05)
    monkeypatch.setattr(tables, "POLL_S", 0.03)
    for name in ("NO_COLOR", "TEXTUAL_THEME", "COLORFGBG", "BEAMCTL_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
def files(tmp_path):
    return write_files(tmp_path)


@pytest.fixture
def simulator(files, beamctl_simulator):  # noqa: F811
    return beamctl_simulator(files.load())
