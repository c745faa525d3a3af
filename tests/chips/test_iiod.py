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


def test_a_receiver_can_pinch_off_its_power_amplifiers(tmp_path):
    rig = board(tmp_path, 'startup = [["pa_bias_on", 133], ["pa_bias_off", 200]]').opened()
    rig.driver.switch(TABLE, 0)
    gates = {(it["pa_bias_on"], it["pa_bias_off"]) for chip in rig.device.chips for it in chip.channels["tx"]}
    assert (gates, rig.codes) == ({(133, 200)}, (1, 2, 3))


@pytest.mark.parametrize("keys", ["", "beam_memory = true"])
def test_chips_that_another_program_turned_round_hold_no_beam(tmp_path, keys):
    rig = board(tmp_path, keys).opened()
    rig.driver.switch(TABLE, 0)
    rig.device.chips[1].own["tr_spi"] = 1
    assert rig.driver.read(TABLE).codes is None
    rig.driver.switch(TABLE, 1)
    assert rig.codes == (4, 5, 6)


@pytest.mark.parametrize(("startup", "is_pin"), [("", True), ('startup = [["tr_source", 0]]', False)])
def test_a_pin_that_sets_the_direction_is_named(tmp_path, startup, is_pin):
    rig = board(tmp_path, f'mode = "tx"\n{startup}').opened()
    rig.device.chips[1].own["tr_source"] = 1
    rig.driver.switch(TABLE, 0)
    assert any("TR pin" in notice for notice in rig.driver.notices) == is_pin
    assert (rig.codes[2] is None) == is_pin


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
