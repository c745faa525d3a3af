"""Turntables that keep to their limits, against the real rotctld where it can show the case."""

from contextlib import closing, contextmanager

import pytest

from controller.bench.simulator import MemoryLink
from drivers.errors import DeviceError
from drivers.positioners import PositionerSettings, Turntable
from drivers.transports import open_link
from tests.measure.rotators import EASYCOMM_1, EASYCOMM_2, GS_232A, Controller, EasyComm, Yaesu, rotctld

LIMITS = {"min_deg": -100, "max_deg": 100}


@contextmanager
def behind_rotctld(model, controller, **keys):
    with rotctld(model, controller) as port:
        settings = PositionerSettings(address=f"socket://127.0.0.1:{port}", **keys)
        with closing(Turntable(settings, lambda link, address: open_link(address, link))) as turntable:
            turntable.open()
            yield turntable


def test_a_yaesu_that_sets_off_the_long_way_round_is_stopped():
    yaesu = Yaesu()
    with behind_rotctld(GS_232A, yaesu, **LIMITS) as turntable:
        with pytest.raises(DeviceError, match=r"zero_deg = 180.*told to stop"):
            turntable.turn_to(-60)
        assert "W300 000" in yaesu.heard
        assert turntable.turn_to(0) == 0
    assert max(yaesu.path) < 15


def test_a_yaesu_that_is_mounted_as_advised_reaches_both_sides():
    yaesu = Yaesu(180, step=30)
    with behind_rotctld(GS_232A, yaesu, zero_deg=180, **LIMITS) as turntable:
        assert [turntable.turn_to(position) for position in (-60, 100, 0)] == [-60, 100, 0]
    assert (min(yaesu.path), max(yaesu.path)) == (120, 280)


def test_an_elevation_that_reads_below_its_limit_stops_no_move():
    with behind_rotctld(EASYCOMM_2, EasyComm()) as turntable:
        assert turntable.turn_to(8) == 8


def test_a_rotator_that_cannot_tell_its_position_needs_a_time_to_wait():
    with pytest.raises(DeviceError, match="settle_s"), behind_rotctld(EASYCOMM_1, EasyComm()):
        pass
    rotator = EasyComm()
    with behind_rotctld(EASYCOMM_1, rotator, settle_s=0.3) as turntable:
        assert turntable.turn_to(8) == 8
    assert rotator.goal == 8


class OldRotctld(Controller):
    """Up to Hamlib 4.5.0, the state is bare numbers with no end mark."""

    def __init__(self, limits=(-30, 120), shown=float, **keys):
        super().__init__(**keys)
        self._limits, self._shown = limits, shown

    def new_connection(self):
        pass

    def answer(self, line):
        if line == "\\dump_state":
            return "".join(f"{value}\n" for value in (0, 1, *map(float, self._limits), 0.0, 90.0, 0))
        if line == "p":
            return f"{self._shown(self.advance())}\n0.0\n"
        self.goal = float(line.split()[1]) if line != "S" else self.path[-1]
        return "RPRT 0\n"


def opened(server, **keys):
    turntable = Turntable(PositionerSettings(address="port", **keys), lambda *_: MemoryLink(server))
    turntable.open()
    return turntable


def test_an_old_rotctld_tells_its_limits():
    turntable = opened(OldRotctld())
    assert (turntable.limits_deg, turntable.turn_to(-12)) == ((-30, 120), -12)


def test_a_reversed_table_has_its_limits_the_other_way_round():
    server = OldRotctld()
    turntable = opened(server, reversed=True, zero_deg=10)
    assert (turntable.limits_deg, turntable.turn_to(20), server.goal) == ((-110, 40), 20, -10)


@pytest.mark.parametrize("keys", [{}, LIMITS])
def test_a_table_that_only_shows_its_angle_from_0_to_360_is_followed(keys):
    server = OldRotctld((-180, 450), lambda angle: angle % 360, azimuth=-60, step=20)
    turntable = opened(server, **keys)
    assert [turntable.turn_to(position) for position in (0, -50, -70, 30)] == [0, -50, -70, 30]


def test_a_whole_turn_is_waited_for():
    server = OldRotctld((-180, 180), azimuth=-180, step=45)
    assert (opened(server).turn_to(180), server.path[-1]) == (180, 180)
