"""Packed, raw and unseparated frames. The expected bytes are worked out by hand."""

import pytest

from controller.errors import InputError
from tests.chips.rig import Rig, table_of

TABLE = table_of((1, 10, 63), losses_db=[0, 6.5, 12])
ABUTTING = 'separator = ""\n'
BARE = ABUTTING + 'terminator = ""\n'


def text(folder, keys, elements=3, **design):
    return Rig(folder, f'driver = "text"\n{keys}', elements=elements, **design)


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ('set_phases = "P {packed:018b}"', b"P 000001001010111111\n"),
        ('set_phases = "P {packed:05X}"', b"P 012BF\n"),
        ('set_phases = "P {packed}"', b"P 4799\n"),
        ('set_phases = "P {packed:#x}"\nchannels = [3, 2, 1]', b"P 0x3f281\n"),
        ('set_phases = "{bits}"\nseparator = " "', b"0 0 0 0 0 1 0 0 1 0 1 0 1 1 1 1 1 1\n"),
        (ABUTTING + 'set_phases = "P{code:02X}"', b"P010A3F\n"),
        (ABUTTING + 'set_phases = "{code:c}"', b"\x01\x0a\x3f\n"),
        (BARE + 'set_phases = "{code:c}"', b"\x01\x0a\x3f"),
        (BARE + 'set_phases = "\\u00ff\\u00a0{code:c}"', b"\xff\xa0\x01\x0a\x3f"),
        (BARE + 'set_phase = "{element:c}{code:c}"', b"\x01\x01\x02\x0a\x03\x3f"),
        (BARE + 'set_phases = "{code:06b}"\nack = "k"', b"000001001010111111"),
        (BARE + 'set_phase = "<{element},{code}>"\nlatch = "GO"', b"<1,1><2,10><3,63>GO"),
    ],
)
@pytest.mark.parametrize("piece", [1, 100])
def test_frames_as_written_however_they_arrive(tmp_path, keys, sent, piece):
    rig = text(tmp_path, keys).opened()
    rig.wire.on_command = lambda data: [data[at : at + piece] for at in range(0, len(data), piece)]
    rig.driver.switch(TABLE, 0)
    assert (rig.wire.take(), rig.codes) == (sent, (1, 10, 63))


@pytest.mark.parametrize(
    ("keys", "reply"),
    [
        ('set_phases = "P {packed:05X}"', b"#0X012BF\n"),
        ('set_phases = "P {packed}"', b"P=4799\n"),
        (ABUTTING + 'set_phases = "P{code:02X}"', b"P010A3F\n"),
        (BARE + 'set_phases = "P{code:02d}"', b"011063\r\n"),
    ],
)
def test_such_frames_read_back(tmp_path, keys, reply):
    rig = text(tmp_path, keys + '\nget_phases = "?"').opened()
    assert rig.driver.switch(TABLE, 0) == "read back"
    rig.device.power_cycle()
    rig.wire.on_reply = lambda _: reply
    assert rig.driver.read(TABLE).codes == (1, 10, 63)


def test_amplitudes_may_abut_too(tmp_path):
    keys = 'set_phases = "P{code:02d}"\nset_amplitudes = "A{attenuation_db:04.1f}"\nget_amplitudes = "A?"'
    rig = text(tmp_path, ABUTTING + keys).opened()
    rig.driver.switch(TABLE, 0)
    assert b"A00.006.512.0\n" in rig.wire.take()
    assert rig.gains == pytest.approx(TABLE.amplitudes)


@pytest.mark.parametrize(
    ("keys", "design", "message"),
    [
        (ABUTTING + 'set_phases = "P{code}"', {}, "fixed width"),
        ('set_phase = "P {element} {packed}"', {}, "Use set_phases"),
        ('set_phases = "P {packed:04X}"', {}, "18 bits need 5"),
        ('set_phases = "P {packed:c}"', {}, "can't take"),
        ('set_phases = "{code:c}"', {"shifter": "bits = 9"}, "can't hold 9 bits"),
        ('set_phase = "{element:c}{code:c}"\nfirst_channel = 254', {}, "can't hold 256"),
        ('set_phases = "{code:c}"\nget_phases = "?"', {}, "can't read back"),
    ],
)
def test_a_frame_that_cannot_hold_the_design_is_refused(tmp_path, keys, design, message):
    with pytest.raises(InputError, match=message):
        text(tmp_path, keys, **design)
