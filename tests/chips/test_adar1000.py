import cmath
import csv
import math

import pytest

from drivers.base import BeamTable, Confidence
from drivers.chips import adar1000
from drivers.errors import DeviceError, SettingError
from tests.chips.rig import hexes, serprog, spi_frames, table_of
from tests.support import shared_path

TABLE = BeamTable((1.0, 64 / 127, 32 / 127, 1.0, 1.0), ((0, 32, 64, 96, 1), (5, 6, 7, 8, 9)))


def adar(folder, keys="", elements=5, law='gain_law = "proportional"'):
    keys += "" if "gain_" in keys else f"\n{law}"
    return serprog(folder, "adar1000", keys, elements=elements, shifter="bits = 7")


def test_phase_registers_are_the_data_sheets():
    with shared_path("adar1000_phase.csv").open() as file:
        rows = [(int(row["i_reg"], 16), int(row["q_reg"], 16)) for row in csv.DictReader(file)]
    assert list(adar1000.PHASE_REGISTERS) == rows


def test_each_vector_points_near_its_phase():
    for state, registers in enumerate(adar1000.PHASE_REGISTERS):
        vector = complex(*((value & 31) * (1 if value & 32 else -1) for value in registers))
        assert abs(math.remainder(math.degrees(cmath.phase(vector)) - state * 2.8125, 360)) < 3.2


def test_scratchpad_access_of_chip_1():
    assert adar1000.write_access(1, 0x00A, 0xA5).hex(" ") == "20 0a a5"
    assert adar1000.read_access(1, 0x00A).hex(" ") == "a0 0a"


def test_receiving_frames(tmp_path):
    driver = adar(tmp_path, "channels = [6, 5]", elements=2).driver
    table = BeamTable((1.0, 0.5), ((32, 64),))
    assert hexes(driver.startup_frames()) == (
        ["24 01 02", "24 00 55", "20 34 08", "20 35 16", "20 38 60", "20 2e 7f", "20 31 20"]
    )
    assert hexes(driver.table_frames(table)) == ["20 10 c0", "20 11 ff", "20 12 00", "20 13 00"]
    assert hexes(driver.beam_frames(table, (32, 64))) == (
        ["20 14 1f", "20 15 20", "20 16 21", "20 17 3d", "08 28 01"]
    )


def test_transmitting_frames_set_the_boards_bias_before_turning_on(tmp_path):
    driver = adar(tmp_path, 'mode = "TX"\nregisters = [[0x036, 0x16], [0x029, 0x85]]', elements=2).driver
    table = table_of((0, 96))
    assert hexes(driver.startup_frames()) == (
        ["00 29 85", "04 01 02", "04 00 55", "00 36 16", "00 37 06", "00 38 60", "00 2f 7f", "00 31 42"]
    )
    assert hexes(driver.table_frames(table))[0] == "00 1c ff"
    assert hexes(driver.beam_frames(table, (0, 96))) == (
        ["00 20 3f", "00 21 20", "00 22 01", "00 23 1d", "08 28 02"]
    )


@pytest.mark.parametrize("mode", ["rx", "tx"])
def test_every_phase_reaches_the_outputs_and_reads_back(tmp_path, mode):
    rig = adar(tmp_path, f'mode = "{mode}"\nchip_selects = [0, 1]', elements=32).opened()
    for first in range(0, 128, 32):
        table = table_of(tuple(range(first, first + 32)))
        assert rig.driver.switch(table, 0) is Confidence.READ_BACK
        assert rig.codes == rig.driver.read(table).codes == table.beams[0]


@pytest.mark.parametrize(
    ("keys", "register"),
    [("", "c0"), ("gain_step_db = 0.12", "cd"), (f"gain_table_db = {[0.2 * n for n in range(128)]}", "e1")],
)
def test_gain_laws(tmp_path, keys, register):
    rig = adar(tmp_path, keys, elements=2).opened()
    table = table_of((0, 0), losses_db=[0, 6])  # codes 64, 127 - 50 and 127 - 30
    assert hexes(rig.driver.table_frames(table))[1] == f"00 11 {register}"
    rig.driver.switch(table, 0)
    assert rig.gains == pytest.approx(table.amplitudes, abs=0.004)
    assert rig.driver.read(table).amplitudes == pytest.approx(rig.gains)


def test_a_gain_beyond_the_law_is_refused(tmp_path):
    with pytest.raises(SettingError, match=r"reaches 15\.24 dB"):
        adar(tmp_path, "gain_step_db = 0.12", elements=2).driver.check(table_of((0, 0), losses_db=[0, 20]))


def test_the_next_process_reads_and_switches_with_no_reset_and_no_gain_write(tmp_path):
    rig = adar(tmp_path).opened()
    assert rig.driver.read(TABLE).codes is None
    rig.driver.switch(TABLE, 0)
    latched = []
    rig.device.on_latch = latched.append
    driver = rig.new_driver()
    driver.open()
    reading = driver.read(TABLE)
    assert (reading.codes, reading.amplitudes_match, latched) == (TABLE.beams[0], True, [])
    rig.wire.take()
    driver.switch(TABLE, 1)
    frames = spi_frames(rig.wire.take())
    assert not [frame for frame in frames if frame[3:] == "00 81" or frame[:5] in ("00 10", "20 10")]
    assert {outputs.codes for outputs in latched} == {TABLE.beams[1]}
    assert not driver.read(table_of((0,) * 5)).amplitudes_match


def test_a_power_cycle_is_noticed_by_a_read_and_mended_by_a_switch(tmp_path):
    rig = adar(tmp_path).opened()
    for reads_first in (False, True):
        rig.driver.switch(TABLE, 0)
        rig.device.power_cycle()
        assert not reads_first or rig.driver.read(TABLE).codes is None
        rig.driver.switch(TABLE, 1)
        assert (rig.codes, rig.gains) == (TABLE.beams[1], TABLE.amplitudes)


def test_phases_that_were_written_but_never_loaded_are_not_reported(tmp_path):
    rig = adar(tmp_path).opened()
    rig.driver.switch(TABLE, 0)
    rig.wire.on_command = lambda data: [] if bytes.fromhex("08 28 01") in data else [data]
    with pytest.raises(DeviceError):
        rig.driver.switch(TABLE, 1)
    driver = rig.new_driver()
    driver.open()
    assert rig.codes == TABLE.beams[0]
    assert driver.read(TABLE).codes is None


def test_a_write_that_is_always_damaged_is_never_loaded(tmp_path):
    rig = adar(tmp_path).opened()
    rig.driver.switch(TABLE, 0)
    rig.wire.on_command = lambda data: [data.replace(bytes.fromhex("00 14 3e"), bytes.fromhex("00 14 1e"))]
    with pytest.raises(DeviceError, match="reads 1E from register 014 after 3E"):
        rig.driver.switch(TABLE, 1)
    assert rig.codes == TABLE.beams[0]


def test_a_missing_chip_is_named(tmp_path):
    rig = adar(tmp_path)
    del rig.device.bus.chips[1]
    with pytest.raises(DeviceError, match="address 1 of chip select 0 does not answer"):
        rig.driver.open()


def test_without_read_back_nothing_is_read(tmp_path):
    rig = adar(tmp_path, "read_back = false").opened()
    assert rig.driver.read(TABLE) is None
    assert [rig.driver.switch(TABLE, beam) for beam in (0, 1)] == [Confidence.SENT] * 2
    frames = spi_frames(rig.wire.take())
    assert frames.count("20 31 20") == frames.count("00 11 c0") == 1
    assert all(int(frame[:2], 16) < 0x80 for frame in frames)
    assert (rig.codes, rig.gains) == (TABLE.beams[1], TABLE.amplitudes)


@pytest.mark.parametrize(("mode", "codes"), [("rx", [95, 60, 27, 12, 1]), ("tx", [86, 59, 34, 20, 7])])
def test_the_default_gain_codes_are_those_of_analog_devices_fits(tmp_path, mode, codes):
    rig = adar(tmp_path, f'mode = "{mode}"\nregisters = [[0x29, 0x85]]', law="").opened()
    table = table_of((0,) * 5, losses_db=[3, 6, 10, 14, 20.01])
    assert [frame[2] - 0x80 for frame in rig.driver.table_frames(table)[:5]] == codes
    rig.driver.switch(table, 0)
    assert rig.gains == pytest.approx(table.amplitudes, rel=0.04)
    assert rig.driver.notices == ()
    assert f"{mode} gain curve" in rig.driver.open().description


def test_a_taper_below_the_curve_is_set_with_a_warning(tmp_path):
    driver = adar(tmp_path, elements=2, law="").driver
    assert hexes(driver.table_frames(table_of((0, 0), losses_db=[0, 30])))[1] == "00 11 80"
    assert "needs -30.0 dB" in driver.notices[0]


@pytest.mark.parametrize("keys", ["", "read_back = false", "beam_memory = true", "reset = true"])
def test_the_gate_bias_of_outside_amplifiers_is_cleared_only_on_request(tmp_path, keys):
    rig = adar(tmp_path, keys, elements=4)
    chips = rig.device.bus.chips
    chips[1] = type(chips[0])(1)  # on the same select, but not in the design
    for chip in chips.values():
        chip.registers[0x029] = 0x85
    rig.opened().driver.switch(table_of((1, 2, 3, 4)), 0)
    resets = keys == "reset = true"
    assert [chip.registers[0x029] for chip in chips.values()] == [0 if resets else 0x85] * 2
    assert any("drain supply" in notice for notice in rig.driver.notices) == resets


def test_transmitting_with_no_bias_given_is_warned_of(tmp_path):
    assert "gates of outside amplifiers" in adar(tmp_path, 'mode = "tx"').driver.notices[0]


def test_one_damaged_load_still_switches(tmp_path):
    rig, spoiled = adar(tmp_path).opened(), bytes.fromhex("08 28 00")
    rig.driver.switch(TABLE, 0)
    rig.wire.on_command = lambda data: [data.replace(bytes.fromhex("08 28 01"), spoiled, 1)]
    rig.driver.switch(TABLE, 1)
    assert rig.codes == TABLE.beams[1]


def test_phases_that_another_program_wrote_but_never_loaded_are_not_reported(tmp_path):
    rig = adar(tmp_path).opened()
    rig.driver.switch(TABLE, 0)
    for frame in rig.driver.beam_frames(TABLE, TABLE.beams[1])[:-1]:
        rig.device.bus.transfer(0, frame, 0)
    assert (rig.codes, rig.driver.read(TABLE).codes) == (TABLE.beams[0], None)
