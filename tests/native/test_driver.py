"""The native driver, on the simulator and on the firmware's core, with no port between them."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.base import BeamTable, Confidence, Reading
from drivers.errors import DeviceError, SettingError
from sim.faults import Faults, StuckBit
from tests.native import rig
from tests.native.firmware_rig import HostCore
from tests.native.rig import AMPLITUDES, TABLE, framed, seeded

TABLE_OF_THREE_CODES = BeamTable(AMPLITUDES, ((0, 1, 2, 0),))
WRITES = {"TABLE", "DATA", "COMMIT", "BEAM", "PHASE"}


def opened(far_end, shifters=None, **settings):
    driver, link = rig.direct_driver(far_end, shifters, **settings)
    driver.open()
    assert not WRITES & set(link.commands())
    return driver, link


def test_the_table_is_loaded_once_and_a_switch_is_one_line(far_end):
    driver, link = opened(far_end)
    driver.switch(TABLE, 0)
    assert link.commands() == ["TABLE", "DATA", "COMMIT", "BEAM"]
    driver.switch(TABLE, 1)
    driver.apply(TABLE, (1, 1, 2, 2))
    driver.switch(TABLE, 2)
    assert link.commands() == ["BEAM", "PHASE", "BEAM"]
    assert far_end.outputs.codes == (5, 5, 5, 5)
    assert far_end.outputs.gains == pytest.approx(AMPLITUDES)


def test_a_new_driver_learns_the_beam_and_does_not_load_again(far_end):
    twins = BeamTable(AMPLITUDES, ((1, 2, 3, 4), (1, 2, 3, 4)))
    confidence = opened(far_end)[0].switch(twins, 1)
    driver, link = opened(far_end)
    assert driver.read(twins) == Reading((1, 2, 3, 4), True, 1, AMPLITUDES, confidence)
    driver.switch(twins, 0)
    assert link.commands() == ["STATE?", "BEAM"]


def test_a_table_beyond_the_memory_goes_a_beam_at_a_time(far_end):
    large = BeamTable(AMPLITUDES, (*TABLE.beams, (9, 8, 7, 6)))
    driver, link = opened(far_end)
    driver.switch(large, 0)
    link.commands()
    confidence = driver.switch(large, 3)
    assert link.commands() == ["PHASE"]
    assert far_end.outputs.codes == (9, 8, 7, 6)
    assert opened(far_end)[0].read(large) == Reading((9, 8, 7, 6), True, None, AMPLITUDES, confidence)


@pytest.mark.parametrize("capacity", [0, 2])
def test_a_wide_array_fits_the_shortest_lines(tmp_path, capacity):
    core = HostCore(tmp_path, channels=300, bits=16, beams=capacity)
    table = BeamTable((1.0,) * 300, (tuple(range(300)), tuple(range(65535, 65235, -1))))
    driver, link = opened(core, rig.wiring(channels=range(300), bits=16))
    driver.switch(table, 1)
    assert core.outputs.codes == table.beams[1]
    assert max(map(len, link.sent)) <= 64 + len("\n")


@pytest.mark.parametrize("beams", [TABLE.beams, TABLE.beams * 2], ids=["stored", "too large"])
@pytest.mark.parametrize("upset", ["power cycle", "another host"])
def test_a_switch_never_lands_on_another_table(far_end, beams, upset):
    table = BeamTable(AMPLITUDES, beams)
    driver, _ = opened(far_end)
    driver.switch(table, 0)
    if upset == "power cycle":
        far_end.power_cycle()
    else:
        opened(far_end)[0].switch(BeamTable((1, 1, 1, 1), TABLE.beams), 0)
    driver.switch(table, 1)
    assert far_end.outputs.codes == (15, 0, 8, 7)
    assert far_end.outputs.gains == pytest.approx(AMPLITUDES)


def test_other_amplitudes_are_read_back_and_can_be_put_back(far_end):
    opened(far_end)[0].switch(TABLE, 0)
    driver, _ = opened(far_end)
    uniform = BeamTable((1, 1, 1, 1), TABLE.beams)
    found = driver.read(uniform)
    assert (found.codes, found.amplitudes_match, found.beam) == ((1, 2, 3, 4), False, None)
    driver.switch(uniform, 1)
    driver.apply(BeamTable(found.amplitudes, ()), found.codes)
    assert far_end.outputs.gains == pytest.approx(AMPLITUDES)


def test_the_channel_map_is_followed_and_unused_channels_are_turned_down(far_end):
    table = BeamTable((1, 0.1), ((7, 9),))
    driver, _ = opened(far_end, rig.wiring(channels=(2, 0)), device_channels=4)
    driver.switch(table, 0)
    assert far_end.outputs.codes == (9, 0, 7, 0)
    assert far_end.outputs.gains == pytest.approx((0.1, 1e-6, 1, 1e-6))
    far_end.receive(b"PHASE 0,1,2,3,4\n")
    assert driver.read(table).codes == (3, 1)


@pytest.mark.parametrize(
    ("settings", "send", "held"),
    [
        (("0", "0x0C", " 007"), None, "7,12,0,7"),
        (("0", "0x0C", " 007"), "code", "2,1,0,2"),
        (("0", "2.5", "5"), None, "2,1,0,2"),
    ],
)
def test_settings_that_are_whole_numbers_go_in_place_of_codes(far_end, settings, send, held):
    shifters = rig.wiring(code_count=3, settings=(settings,) * 4)
    opened(far_end, shifters, send=send)[0].apply(TABLE_OF_THREE_CODES, (2, 1, 0, 2))
    assert far_end.receive(b"PHASE?\n") == [f"{held}\n".encode()]
    driver, _ = opened(far_end, shifters, send=send)
    assert driver.read(TABLE_OF_THREE_CODES).codes == (2, 1, 0, 2)
    far_end.receive(b"PHASE 0,3,3,3,3\n")
    assert driver.read(TABLE_OF_THREE_CODES).codes is None


def test_the_simulator_decodes_raw_words_back_into_codes():
    shifters = {"bits": 2, "code_count": 3, "settings": (("40", "0x3FF", "7"),) * 4}
    device = rig.device(**shifters)
    opened(device, rig.wiring(**shifters))[0].switch(TABLE_OF_THREE_CODES, 0)
    assert device.outputs.codes == (0, 1, 2, 0)


@pytest.mark.parametrize(
    ("shifters", "amplitudes", "complaint"),
    [
        ({"channels": range(5)}, AMPLITUDES, "4 channels, but the design needs 5"),
        ({"channels": range(3)}, AMPLITUDES, "device_channels = 4"),
        ({"bits": 5}, AMPLITUDES, "4-bit shifters, but the design has 5-bit"),
        ({"settings": (tuple(map(str, range(1, 17))),) * 4}, AMPLITUDES, "too few for the setting 16"),
        ({}, (1, 1, 0.9, 1), "Element 3 needs 0.92 dB.*step_db = 0.5"),
    ],
)
def test_a_design_that_does_not_fit_is_refused_before_any_write(far_end, shifters, amplitudes, complaint):
    driver, link = rig.direct_driver(far_end, rig.wiring(**shifters))
    with pytest.raises(DeviceError, match=complaint):
        driver.open()
        driver.switch(BeamTable(amplitudes, TABLE.beams), 0)
    assert not WRITES & set(link.commands())


def test_amplitudes_beyond_the_attenuators_are_refused_but_0_gets_the_most(tmp_path):
    core = HostCore(tmp_path, att_max=63)
    driver, _ = opened(core)
    with pytest.raises(DeviceError, match=r"Element 2 .* reach 31.5 dB.* 37.58 or less"):
        driver.check(BeamTable((1, 0.01, 1, 1), TABLE.beams))
    driver.switch(BeamTable((1, 0, 1, 1), TABLE.beams), 0)
    assert core.outputs.gains[1] == pytest.approx(10 ** (-31.5 / 20))
    assert "only 31.5 dB down" in driver.notices[0]


def test_a_device_without_attenuators_says_so():
    device = rig.device(attenuators=False)
    driver, _ = opened(device)
    assert driver.switch(TABLE, 0) == Confidence.READ_BACK
    assert not driver.sets_amplitudes
    assert driver.read(TABLE) == Reading((1, 2, 3, 4), True, 0, None, Confidence.READ_BACK)
    assert device.outputs.gains == (1, 1, 1, 1)


def test_a_stuck_bit_is_named_and_its_beam_is_not():
    device = rig.device()
    device.take_faults(Faults(stuck_bit=StuckBit(channel=1, bit=2)))
    driver, _ = opened(device)
    driver.switch(TABLE, 2)
    with pytest.raises(DeviceError, match="channel 2 reads back 6 instead of 2"):
        driver.switch(TABLE, 0)
    assert driver.read(TABLE) == Reading((1, 6, 3, 4), True, None, AMPLITUDES, Confidence.READ_BACK)


def test_a_late_reply_is_not_taken_for_the_next(far_end):
    driver, link = opened(far_end)
    driver.switch(TABLE, 0)
    held_back = []
    link.on_reply = lambda reply: held_back.append(reply) or b""
    with pytest.raises(DeviceError, match="no valid reply to BEAM"):
        driver.switch(TABLE, 1)
    far_end.power_cycle()
    link.input, link.on_command = b"".join(held_back), lambda line: b""
    with pytest.raises(DeviceError, match="no valid reply to BEAM"):
        driver.switch(TABLE, 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"baud": 0},
        {"timeout_s": 0},
        {"timeout_s": 1e9},
        {"boot_s": -1},
        {"device_channels": 3},
        {"send": "setting"},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        rig.direct_driver(None, **settings)


@pytest.mark.parametrize("codes", [(1, 2, 3), (1, 2, 3, 16), (-1, 2, 3, 4)])
def test_codes_that_the_shifters_lack_are_refused(far_end, codes):
    driver, link = opened(far_end)
    with pytest.raises(SettingError, match="4 codes from 0 to 15"):
        driver.apply(TABLE, codes)
    assert link.commands() == []


def test_a_newer_protocol_is_refused():
    driver, link = rig.direct_driver(rig.device())
    link.on_reply = lambda reply: framed("protocol=2", reply[1:5].decode()) if b"protocol" in reply else reply
    with pytest.raises(DeviceError, match="version '2'"):
        driver.open()


def damage(draw, data):
    if draw(st.integers(0, 3)):
        return data
    start = draw(st.integers(0, len(data) - 1))
    return data[:start] + draw(st.binary(max_size=3)) + data[start + draw(st.sampled_from([0, 1, 9, 999])) :]


@seeded
@given(st.data())
def test_whatever_happens_to_the_bytes_only_the_truth_is_reported(far_end, data):
    far_end.power_cycle()
    driver, link = opened(far_end)
    link.on_command = link.on_reply = lambda line: damage(data.draw, line)
    for beam in (0, 1, 1, 2):
        if not data.draw(st.integers(0, 3)):
            far_end.power_cycle()
        with contextlib.suppress(DeviceError):
            driver.switch(TABLE, beam)
            assert far_end.outputs.codes == TABLE.beams[beam]
            assert far_end.outputs.gains == pytest.approx(AMPLITUDES)
        with contextlib.suppress(DeviceError):
            assert driver.read(TABLE).codes in (None, far_end.outputs.codes)
    link.on_command = link.on_reply = lambda line: line
    driver.switch(TABLE, 0)
    assert far_end.outputs.codes == TABLE.beams[0]


@seeded
@given(st.data())
def test_nonsense_in_a_sound_frame_ends_in_a_device_error_at_worst(data):
    nonsense = st.sampled_from(
        ["", "0", "-1", "nan", "inf", "1e-320", "9" * 5000, "NONE", "ERR 5,", "²", "=", "1,2"]
    )

    def spoil(reply):
        fields = reply[6:-7].decode().split(",")
        if not data.draw(st.integers(0, 2)):
            at = data.draw(st.integers(0, len(fields) - 1))
            fields[at] = "".join(fields[at].rpartition("=")[:2]) + data.draw(nonsense)
        return framed(",".join(fields), reply[1:5].decode())

    device = rig.device()
    device.receive(b"PHASE 0,9,9,9,9\n")
    driver, link = rig.direct_driver(device)
    link.on_reply = spoil
    with contextlib.suppress(DeviceError):
        driver.open()
        assert driver.read(TABLE).codes in (None, (9, 9, 9, 9))
        driver.switch(TABLE, 1)
        assert device.outputs.codes == TABLE.beams[1]
