"""Seeded property tests of both ends of each protocol, with bytes split and damaged."""

import contextlib
import pickle
import random
import time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from drivers.base import BeamTable
from drivers.errors import DeviceError, SettingError
from drivers.phaser.pickles import read_numbers
from tests.chips.rig import Rig

TEXT = 'driver = "text"\nset_phase = "PH {element},{code}"\nset_amplitude = "AMP {element},{amplitude}"\n'
READABLE = TEXT + 'get_phase = "PH? {element}"\nget_amplitude = "AMP? {element}"\nboot_s = 0\n'
SERPROG = 'driver = "serprog"\nboot_s = 0\ntimeout_s = 0.001\n'
VERIFIED = {
    "text": READABLE + 'error_query = "ERR?"\nlatch = "GO"\nstartup = "ON"\nready = [["ON?", "1"]]',
    "text-prompt": READABLE + 'echo = true\nprompt = "> "\nterminator = "\\r\\n"',
    "adar1000": SERPROG + 'chip = "adar1000"',
    "adar1000-spidev": 'driver = "spidev"\nchip = "adar1000"',
    "phaser": 'driver = "phaser"',
    "phaser-memory": 'driver = "phaser"\nbeam_memory = true',
}
UNVERIFIED = {
    "text-plain": TEXT,
    "pe44820": SERPROG + 'chip = "pe44820"',
    "maps": SERPROG + 'chip = "maps-010164"\nattenuator = "pe43711"\ngated_clocks = true',
}
ALL = VERIFIED | UNVERIFIED

seeded = settings(
    derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
beams = st.lists(st.tuples(*[st.integers(0, 63)] * 4), min_size=1, max_size=4)
seeds = st.integers(0, 2**32)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)


def make_rig(folder, name):
    return Rig(folder, ALL[name] + "\nchannels = [6, 1, 3, 2]")


def split(data, dice):
    cuts = sorted(dice.randint(0, len(data)) for _ in range(4))
    return [data[start:end] for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True)]


def damage(data, dice, chance=1.0):
    """Change, drop or add one byte."""
    if not data or dice.random() >= chance:
        return data
    at = dice.randrange(len(data))
    flipped = bytes([data[at] ^ 1 << dice.randrange(8)])
    return data[:at] + dice.choice([flipped, b"", dice.randbytes(1) + data[at : at + 1]]) + data[at + 1 :]


def reconnect(rig, name):
    if name.startswith("phaser"):  # over TCP, nothing outlasts the connection
        rig.device.new_connection()
    rig.driver.open()


def recover(rig, name, table):
    rig.wire.on_command, rig.wire.on_reply = lambda data: [data], lambda data: data
    for _ in range(600):  # a damaged length can leave a bridge waiting for 4096 bytes
        with contextlib.suppress(DeviceError):
            reconnect(rig, name)
            rig.driver.switch(table, 0)
            break
    assert (rig.codes, rig.gains) == (table.beams[0], pytest.approx(table.amplitudes))


@pytest.mark.parametrize("name", ALL)
@seeded
@given(beams=beams, seed=seeds)
def test_any_beam_arrives_however_the_bytes_are_split(tmp_path, name, beams, seed):
    rig, dice, table = make_rig(tmp_path, name), random.Random(seed), BeamTable((1.0,) * 4, tuple(beams))
    rig.wire.on_command = lambda data: split(data, dice)
    rig.driver.open()
    for index, codes in enumerate(beams):
        rig.driver.switch(table, index)
        assert rig.codes == codes
        assert name in UNVERIFIED or rig.driver.read(table).codes == codes


@pytest.mark.parametrize("name", ALL)
@seeded
@given(beams=beams, seed=seeds, spoils_commands=st.booleans())
def test_damage_gives_an_error_or_the_right_beam_and_then_recovery(
    tmp_path, name, beams, seed, spoils_commands
):
    rig, dice, table = make_rig(tmp_path, name), random.Random(seed), BeamTable((1.0,) * 4, tuple(beams))
    if spoils_commands:
        rig.wire.on_command = lambda data: [damage(data, dice, 0.2)]
    else:
        rig.wire.on_reply = lambda data: damage(data, dice, 0.02)
    for index, codes in enumerate(beams):
        with contextlib.suppress(DeviceError):
            reconnect(rig, name)
            rig.driver.switch(table, index)
            # A chip that can't be read takes a damaged command with no sign of it.
            assert rig.codes == codes or (spoils_commands and name in UNVERIFIED)
            rig.driver.read(table)
    recover(rig, name, table)


@pytest.mark.parametrize("name", ALL)
@seeded
@given(noise=st.binary(max_size=200))
def test_noise_at_either_end_raises_nothing_but_device_errors(tmp_path, name, noise):
    rig, table = make_rig(tmp_path, name).opened(), BeamTable((1.0,) * 4, ((1, 2, 3, 4),))
    rig.device.receive(noise + b"\r\n")
    rig.wire.on_reply = lambda data: noise + b"\n"
    for call in (lambda: rig.driver.read(table), lambda: rig.driver.switch(table, 0), rig.driver.open):
        with contextlib.suppress(DeviceError):
            call()
    recover(rig, name, table)


@pytest.mark.parametrize("protocol", [0, 2, 4, 5])
def test_a_damaged_pickle_gives_numbers_or_a_message(tmp_path, protocol):
    dice, path = random.Random(protocol), tmp_path / "cal.pkl"
    whole = pickle.dumps([1, 2.5, np.float64(3), np.array([4.0])], protocol)
    for _ in range(300):
        path.write_bytes(damage(damage(whole, dice), dice, 0.5))
        try:
            assert len(read_numbers(path, 4)) == 4
        except SettingError as error:
            assert "cal.pkl" in str(error)
