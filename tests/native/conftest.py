import pytest

from tests.native import rig
from tests.native.firmware_rig import HostCore


@pytest.fixture(scope="session")
def host_core(tmp_path_factory):
    return HostCore(tmp_path_factory.mktemp("core"))


@pytest.fixture(params=["simulator", "firmware"])
def far_end(request):
    """Each implementation of the protocol, just powered up: 4 channels, 4 bits, 3 beams, 240 steps."""
    if request.param == "simulator":
        return rig.device()
    core = request.getfixturevalue("host_core")
    core.power_cycle()
    return core
