import pickle

import numpy as np
import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design
from drivers.base import BeamTable, Confidence
from drivers.errors import DeviceError, SettingError
from drivers.phaser.pickles import read_numbers
from tests.chips.rig import Rig
from tests.support import EXAMPLES

TABLE = BeamTable((32 / 127, *[1.0] * 7), (tuple(range(8)), tuple(range(120, 128))))


def phaser(folder, keys="", elements=8, shifter="bits = 7", law="proportional"):
    return Rig(folder, f'driver = "phaser"\ngain_law = "{law}"\n{keys}', elements=elements, shifter=shifter)


def test_a_switch_writes_phases_then_latches_and_nothing_else(tmp_path):
    rig = phaser(tmp_path).opened()
    rig.driver.switch(TABLE, 1)
    for driver in (rig.driver, rig.new_driver()):
        if driver is not rig.driver:
            driver.open()
        rig.wire.take()
        assert driver.switch(TABLE, 0) is Confidence.ACKNOWLEDGED
        sent = rig.wire.take()
        assert sent.count(b"WRITE") == 10
        assert b"WRITE iio:device3 INPUT voltage3 phase 9\r\n2.812500\0" in sent  # element 2, on adar1000_1
        assert b"\0WRITE iio:device4 rx_load_spi 2\r\n1\0WRITE iio:device3 rx_load_spi 2\r\n1\0READ" in sent
        assert (rig.codes, rig.gains) == (TABLE.beams[0], TABLE.amplitudes)


def test_opening_and_reading_write_nothing(tmp_path):
    rig = phaser(tmp_path)
    assert rig.driver.open().simulated
    assert rig.driver.read(TABLE).codes is None
    assert b"WRITE" not in rig.wire.take()


def test_a_power_cycle_is_mended_by_the_next_switch(tmp_path):
    rig = phaser(tmp_path).opened()
    rig.driver.switch(TABLE, 0)
    rig.device.power_cycle()
    rig.driver.switch(TABLE, 1)
    assert (rig.codes, rig.gains) == (TABLE.beams[1], TABLE.amplitudes)


def test_gains_are_read_in_either_kernel_drivers_format(tmp_path):
    rig = phaser(tmp_path).opened()
    rig.driver.switch(TABLE, 0)
    rig.wire.on_reply = lambda reply: reply.replace(b"4\n127\0", b"13\n-0.127000 dB\0")
    reading = rig.driver.read(TABLE)
    assert (reading.amplitudes_match, reading.amplitudes) == (True, TABLE.amplitudes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(b"attenuation", b"attenuatiom", "no attribute attenuation"), (b"1000_0", b"1000_7", "no device BEAM0")],
)
def test_another_device_or_revision_is_refused(tmp_path, old, new, message):
    rig = phaser(tmp_path)
    rig.wire.on_reply = lambda reply: reply.replace(old, new)
    with pytest.raises(DeviceError, match=message):
        rig.driver.open()


@pytest.mark.parametrize(
    ("design", "message"), [({"elements": 9}, "has 8 elements"), ({"shifter": "bits = 8"}, "has 7 bits")]
)
def test_a_design_that_does_not_fit(tmp_path, design, message):
    with pytest.raises(InputError, match=message):
        phaser(tmp_path, **design)


def test_calibration_is_added_on_the_wire_and_taken_off_when_read(tmp_path):
    files = {
        "phase_cal_val": [np.float64(-5.0), *[0] * 7],
        "gain_cal_val": [1.0, np.float64(0.9), *[1] * 6],
        "channel_cal_val": [0.0, 1.5],
    }
    for name, values in files.items():
        (tmp_path / f"{name}.pkl").write_bytes(pickle.dumps(values))
    rig = phaser(tmp_path, 'calibration = "."').opened()
    rig.driver.switch(TABLE, 0)
    sent = rig.wire.take()
    assert b"device3 INPUT voltage2 phase 11\r\n354.375000\0" in sent
    assert b"device3 INPUT voltage3 hardwaregain 4\r\n114\0" in sent
    reading = rig.driver.read(TABLE)
    assert rig.codes == reading.codes == TABLE.beams[0]
    assert rig.gains == reading.amplitudes == TABLE.amplitudes
    assert "0.00 and 1.50 dB" in rig.driver.notices[0]


def test_on_the_gain_curve_the_calibration_scales_the_amplitude(tmp_path):
    (tmp_path / "gain_cal_val.pkl").write_bytes(pickle.dumps([1.0, 10 ** (-6 / 20), *[1.0] * 6]))
    rig = phaser(tmp_path, 'calibration = "."', law="curve").opened()
    rig.driver.switch(TABLE, 0)
    assert b"device3 INPUT voltage3 hardwaregain 3\r\n60\0" in rig.wire.take()  # the fit's code for -6 dB
    assert rig.gains == pytest.approx(TABLE.amplitudes, abs=0.01)


@pytest.mark.parametrize("keys", ["", "beam_memory = true"])
def test_a_kernel_that_misreads_the_kits_phase_table_is_no_fault(tmp_path, keys):
    rig = phaser(tmp_path, keys)
    for chip in rig.device.chips:
        chip.has_table_file = True
    for beam in (0, 1):  # one has state 0 and the other state 127, which both show as 0
        rig.opened().driver.switch(TABLE, beam)
        driver = rig.new_driver()
        driver.open()
        assert rig.codes == rig.driver.read(TABLE).codes == driver.read(TABLE).codes == TABLE.beams[beam]


def test_the_example_has_the_kits_own_sign_of_angle():
    # The kit's scripts call it a positive angle when the phase rises with the element's number.
    source = read_design(EXAMPLES / "phaser.toml")
    positions = np.arange(8) - 3.5
    phases = dict(zip(source.device.channels, -positions * np.sin(np.radians(20)), strict=True))
    assert source.design.shifter.sense == "lead"
    assert all(phases[channel] < phases[channel + 1] for channel in range(7))


def test_a_calibration_folder_with_no_pickles_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"no folder with phase_cal_val\.pkl"):
        phaser(tmp_path, 'calibration = "."')


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize(
    "values",
    [
        [1, -2.0, 300],
        (np.float64(1), np.float32(-2), np.int64(300)),
        np.array([1.0, -2.0, 300.0]),
        np.array([1, -2, 300], dtype=">i4"),
    ],
)
def test_pickles_of_numbers(tmp_path, values, protocol):
    path = tmp_path / "cal.pkl"
    path.write_bytes(pickle.dumps(values, protocol))
    assert read_numbers(path, 3) == (1.0, -2.0, 300.0)


def test_a_pickle_cannot_run_code(tmp_path):
    class MakesFile:
        def __reduce__(self):
            return open, (str(tmp_path / "made"), "w")

    path = tmp_path / "cal.pkl"
    path.write_bytes(pickle.dumps([MakesFile()]))
    with pytest.raises(SettingError, match="not a pickle of plain numbers"):
        read_numbers(path, 1)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("values", [[1.0], [1.0, float("nan")], ["1", "2"], {1: 2}, [1j, 2], [10**400, 1]])
def test_other_pickles_are_refused(tmp_path, values):
    path = tmp_path / "cal.pkl"
    path.write_bytes(pickle.dumps(values))
    with pytest.raises(SettingError, match=r"cal\.pkl"):
        read_numbers(path, 2)
