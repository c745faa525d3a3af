"""The ADAR1000's beam memory, over SPI and under iiod."""

import contextlib
import random

import pytest

from controller.errors import InputError
from drivers.base import BeamTable
from drivers.errors import DeviceError, SettingError
from tests.chips.rig import Rig, hexes, spi_frames, table_of

DEVICES = {
    "serprog": 'driver = "serprog"\nchip = "adar1000"',
    "serprog-tx": 'driver = "serprog"\nchip = "adar1000"\nmode = "tx"',
    "spidev": 'driver = "spidev"\nchip = "adar1000"',
    "phaser": 'driver = "phaser"',
}
each_device = pytest.mark.parametrize("device", DEVICES)


def memory_rig(folder, device="serprog", elements=8):
    return Rig(folder, DEVICES[device] + "\nbeam_memory = true", elements=elements, shifter="bits = 7")


def random_table(beams, elements=8, seed=0):
    dice = random.Random(seed)
    codes = [tuple(dice.randrange(128) for _ in range(elements)) for _ in range(beams)]
    return table_of(*codes, losses_db=[n % 7 for n in range(elements)])


def test_frames_follow_the_memory_map(tmp_path):
    driver, table = memory_rig(tmp_path, elements=2).driver, BeamTable((1.0, 1.0), ((0, 0), (0, 32)))
    assert "00 38 20" in hexes(driver.startup_frames())
    # Position 1 starts at 1010, and channel 2 four bytes on: gain, I and Q.
    assert {"10 14 ff", "10 15 21", "10 16 3d", "10 18 00"} <= set(hexes(driver.table_frames(table)))
    assert hexes(driver.beam_frames(table, (0, 32))) == ["08 39 81", "08 0a 00", "08 28 01"]


@pytest.mark.parametrize("device", ["serprog", "serprog-tx"])
def test_exported_frames_alone_switch_the_chips(tmp_path, device):
    rig, table = memory_rig(tmp_path, device), random_table(121)
    driver = rig.driver
    for frame in (
        driver.startup_frames() + driver.table_frames(table) + driver.beam_frames(table, table.beams[120])
    ):
        rig.device.bus.transfer(frame.select, frame, 0)
    assert (rig.codes, rig.gains) == (table.beams[120], pytest.approx(table.amplitudes, abs=0.01))
    with pytest.raises(SettingError, match=r"122 beams.* holds 121"):
        driver.table_frames(random_table(122))


def test_no_chip_drives_against_the_host_during_a_switch(tmp_path):
    rig = memory_rig(tmp_path, elements=16).opened()
    rig.driver.switch(random_table(2, 16), 1)
    assert rig.device.bus.clashes == 0


def test_a_loss_of_power_on_the_second_chip_select_is_seen(tmp_path):
    keys = DEVICES["serprog"] + "\nbeam_memory = true\nchip_selects = [0, 1]"
    rig, table = Rig(tmp_path, keys, elements=20, shifter="bits = 7").opened(), random_table(2, 20)
    rig.driver.switch(table, 0)
    rig.device.bus.chips[4].write(0, 0x81)  # a reset of the one chip there
    rig.driver.switch(table, 1)
    assert rig.codes == table.beams[1]


def test_a_switch_of_16_elements_sends_a_tenth_of_1110_bytes(tmp_path):
    rig, table = memory_rig(tmp_path, elements=16).opened(), random_table(12, 16)
    rig.driver.switch(table, 0)
    for beam in range(12):
        rig.wire.take()
        rig.driver.switch(table, beam)
        assert len(rig.wire.take()) <= 111
        assert rig.codes == table.beams[beam]


@pytest.mark.parametrize("device", ["serprog", "phaser"])
def test_the_next_process_finds_the_table_and_does_not_load_it(tmp_path, device):
    rig, table = memory_rig(tmp_path, device).opened(), random_table(5)
    rig.driver.switch(table, 3)
    rig.driver = rig.new_driver()
    assert rig.opened().driver.read(table).codes == table.beams[3]
    rig.driver.switch(table, 1)
    sent = rig.wire.take()
    assert rig.codes == table.beams[1]
    if device == "phaser":
        assert sent.count(b"beam_pos_save ") == sent.count(b"\r\n120, ") == 2
    else:
        assert not [frame for frame in spi_frames(sent) if int(frame[:2], 16) & 0x90 == 0x10]


@each_device
def test_more_beams_than_the_memory_holds_and_codes_outside_the_table(tmp_path, device):
    rig, table = memory_rig(tmp_path, device).opened(), random_table(125)
    for codes in [*(table.beams[n] for n in (124, 120, 0, 121, 120, 119, 118)), (9,) * 8, table.beams[120]]:
        rig.driver.apply(table, codes)
        reading = rig.driver.read(table)
        assert (rig.codes, reading.codes, reading.amplitudes_match) == (codes, codes, True)
        assert rig.gains == pytest.approx(table.amplitudes, abs=0.01)


@each_device
@pytest.mark.parametrize("reads_first", [False, True])
def test_a_power_cycle_empties_the_memory_and_it_is_loaded_again(tmp_path, device, reads_first):
    rig, table = memory_rig(tmp_path, device).opened(), random_table(3)
    rig.driver.switch(table, 0)
    rig.device.power_cycle()
    assert not reads_first or rig.driver.read(table).codes is None
    for beam in (0, 2):
        rig.driver.switch(table, beam)
        assert rig.codes == table.beams[beam]


@each_device
@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_power_cycle_at_any_moment_of_a_switch_is_seen_by_it_or_the_next_read(tmp_path, device, is_loaded):
    rig, table = memory_rig(tmp_path, device, elements=2), random_table(2, 2)
    for moment in range(1000):
        rig.device.power_cycle()
        rig.opened()
        if is_loaded:
            rig.driver.switch(table, 0)
        writes = iter(range(1000))
        rig.wire.on_command = lambda data, writes=writes, moment=moment: (
            (next(writes) == moment and rig.device.power_cycle()) or [data]
        )
        with contextlib.suppress(DeviceError):
            rig.driver.switch(table, 1)
        rig.wire.on_command = lambda data: [data]
        assert rig.opened().driver.read(table).codes in (None, rig.codes)
        if next(writes) <= moment:
            break
    assert moment > 1


@each_device
def test_another_programs_table_is_never_taken_for_ours(tmp_path, device):
    rig, ours, theirs = memory_rig(tmp_path, device).opened(), random_table(3), random_table(3, seed=1)
    rig.driver.switch(ours, 1)
    other = rig.new_driver()
    other.open()
    other.switch(theirs, 1)
    if device.startswith("serprog"):  # nobody else can write while a serial port is held
        assert rig.driver.read(ours).codes == theirs.beams[1]
    for beam in (2, 1):
        rig.driver.switch(ours, beam)
        assert rig.codes == ours.beams[beam]


@pytest.mark.parametrize("frame", ["10 01 1f", "08 39 81"])
def test_a_memory_write_or_a_fetch_that_was_never_loaded_names_nothing(tmp_path, frame):
    rig, table = memory_rig(tmp_path, elements=2).opened(), table_of((0, 0), (64, 0))
    rig.driver.switch(table, 0)
    rig.device.bus.transfer(0, bytes.fromhex(frame), 0)  # either makes the chip show the second beam
    assert (rig.codes, rig.driver.read(table).codes) == ((0, 0), None)


def test_a_damaged_fetch_is_never_loaded(tmp_path):
    rig, table = memory_rig(tmp_path).opened(), random_table(4)
    rig.driver.switch(table, 0)
    rig.wire.on_command = lambda data: [data.replace(bytes.fromhex("08 39 81"), bytes.fromhex("08 39 83"))]
    with pytest.raises(DeviceError, match="do not fetch position 1"):
        rig.driver.switch(table, 1)
    assert rig.codes == table.beams[0]


def test_the_memory_needs_read_back(tmp_path):
    with pytest.raises(InputError, match="needs read_back"):
        Rig(tmp_path, DEVICES["serprog"] + "\nbeam_memory = true\nread_back = false")
