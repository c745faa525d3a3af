"""Any set of ADAR1000s under iiod."""

import pytest

from controller.errors import InputError
from drivers.errors import DeviceError
from tests.chips.rig import Rig, table_of

TABLE = table_of((1, 2, 3), (4, 5, 6))


def board(folder, keys=""):
    keys = f'driver = "iiod"\nchips = ["left", "right"]\nchannels = [4, 3, 5]\n{keys}'
    return Rig(folder, keys, elements=3, shifter="bits = 7")


def test_channels_count_through_the_chips_and_the_boards_bias_is_left_alone(tmp_path):
    rig = board(tmp_path).opened()
    rig.driver.switch(TABLE, 0)
    sent = rig.wire.take()
    assert b"WRITE iio:device3 INPUT voltage3 phase 9\r\n2.812500\0" in sent
    assert b"WRITE iio:device4 INPUT voltage0 phase 9\r\n8.437500\0" in sent
    assert not [line for line in sent.split(b"\r\n") if b"WRITE" in line and b"bias" in line]
    assert rig.codes == rig.driver.read(TABLE).codes == (1, 2, 3)


def test_a_transmitter_that_has_lost_its_bias_is_not_turned_on(tmp_path):
    rig = board(tmp_path, 'mode = "tx"').opened()
    rig.driver.switch(TABLE, 0)
    rig.device.power_cycle()
    with pytest.raises(DeviceError, match="no bias current"):
        rig.driver.switch(TABLE, 1)
    assert [chip.own["tx_en"] for chip in rig.device.chips] == [0, 0]


def test_the_designs_bias_goes_out_before_the_transmitter_is_on(tmp_path):
    rig = board(tmp_path, 'mode = "tx"\nstartup = [["pa_bias_on", 133], ["bias_current_tx", 45]]').opened()
    rig.device.power_cycle()
    rig.driver.switch(TABLE, 1)
    sent = rig.wire.take()
    assert sent.index(b"device4 OUTPUT voltage3 pa_bias_on 4\r\n133") < sent.index(b"WRITE iio:device3 tx_en")
    assert rig.codes == (4, 5, 6)


def test_a_missing_label_is_named_beside_those_that_are_there(tmp_path):
    rig = board(tmp_path)
    rig.wire.on_reply = lambda reply: reply.replace(b"right", b"BEAM7")
    with pytest.raises(DeviceError, match="no device right; it has left, BEAM7"):
        rig.driver.open()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('driver = "iiod"', "label of each"),
        ('driver = "iiod"\nchips = ["one"]\nchannels = [1, 2, 3, 5]', "uses channel 5"),
        ('driver = "phaser"\nmode = "tx"', "only receives"),
    ],
)
def test_keys_that_do_not_fit(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        Rig(tmp_path, keys)
