"""Each preset against a transcript written from the box's documented commands."""

import time

import pytest

from controller.errors import InputError
from drivers.base import Confidence
from drivers.errors import DeviceError
from tests.chips.rig import Rig, states_shifter, table_of

TWO_BOXES = 'addresses = ["first", "second"]\n'
AT_2_GHZ = {"top": 'frequency = "2 GHz"'}
VOLTS = ["0", "3.2", "11.5"]


class Transcript:
    """A box that expects just these lines, in order."""

    def __init__(self, *pairs):
        self.pairs = list(pairs)

    def receive(self, data):
        expected, reply = self.pairs.pop(0)
        assert data.decode() == expected
        return [reply.encode()]


def preset(folder, name, keys="", elements=2, **design):
    return Rig(folder, f'driver = "text"\npreset = "{name}"\n{keys}', elements=elements, **design)


def play(rig, codes, *pairs):
    """Switch with the first box held to the transcript, and any others simulated."""
    rig.opened().wire.device = transcript = Transcript(*pairs)
    confidence = rig.driver.switch(table_of(codes), 0)
    assert transcript.pairs == []
    return confidence


def test_colby_pdl100a_is_set_in_picoseconds_and_answers_in_seconds(tmp_path):
    rig = preset(tmp_path, "Colby PDL-100A", TWO_BOXES, **AT_2_GHZ)
    fine = ("ERR?\n", "0\n")
    # A quarter of the 500 ps period; 1/64 of it is 7.8 ps, and the line has steps of 0.5 ps.
    pairs = fine, ("DEL 125.0 PS;*OPC?\n", "1\n"), fine, ("DEL?\n", "1.250000e-10\n")
    assert play(rig, (16, 1), *pairs) is Confidence.READ_BACK
    assert b"DEL 8.0 PS;*OPC?\n" in rig.wires[1].take()
    assert rig.codes[1] == 1


def test_colby_on_rs232_echoes_and_prompts(tmp_path):
    def exchange(line, answer=""):
        return f"{line}\r\n", f"{line}\r\n{answer}\r\nCommand[ 125.00ps |S|0]:"

    rig = preset(tmp_path, "colby-pdl100a-serial", TWO_BOXES, **AT_2_GHZ)
    pairs = [exchange("ERR?", "0"), exchange("DEL 125.0 PS"), exchange("ERR?", "0")]
    assert play(rig, (16, 1), *pairs, exchange("DEL?", "1.25e-10")) is Confidence.READ_BACK
    with pytest.raises(DeviceError, match="reports the error '4'"):
        rig.wire.device = rig.device.boxes[0]
        play(rig, (16, 1), *pairs[:2], exchange("ERR?", "4"))


def test_colby_xt100_is_asked_separately_whether_it_is_done(tmp_path):
    rig = preset(tmp_path, "colby-xt100", TWO_BOXES, **AT_2_GHZ)
    assert play(rig, (32, 1), ("DEL 250.0 PS\n", ""), ("*OPC?\n", "1\r\n")) is Confidence.ACKNOWLEDGED


@pytest.mark.parametrize(
    ("keys", "design", "message"),
    [
        (TWO_BOXES, {"shifter": "bits = 6"}, 'Set sense = "lag"'),
        (TWO_BOXES, {"shifter": 'bits = 12\nsense = "lag"'}, "same value for two codes"),
        (TWO_BOXES, {"elements": 3}, "needs 3 entries"),
        ("", {}, "a box for each element"),
    ],
)
def test_a_design_that_delay_lines_cannot_hold(tmp_path, keys, design, message):
    with pytest.raises(InputError, match=message):
        preset(tmp_path, "colby-xt100", keys, **AT_2_GHZ, **design)


def test_keysight_outputs_go_on_only_after_their_voltages_are_read_back(tmp_path):
    keys = TWO_BOXES + 'voltage_limits = [0, 12]\nchannels = [3, 5]\nerror_query = ""'
    rig = preset(tmp_path, "keysight-e36312a", keys, shifter=states_shifter(tmp_path, VOLTS))
    confidence = play(
        rig,
        (1, 2),
        ("OUTP? (@3)\n", "0\n"),
        ("VOLT 3.2, (@3)\n", ""),
        ("VOLT? (@3)\n", "+3.20000000E+00\n"),
        ("OUTP 1, (@3)\n", ""),
        ("OUTP? (@3)\n", "1\n"),
    )
    assert confidence is Confidence.READ_BACK
    assert b"VOLT 11.5, (@2)\n" in rig.wires[1].take()


@pytest.mark.parametrize(("highest_v", "range_v"), [(10, 10), (12, 30)])
def test_yokogawa_takes_the_least_range_and_is_started_once(tmp_path, highest_v, range_v):
    keys = TWO_BOXES + f"voltage_limits = [0, {highest_v}]"
    rig = preset(tmp_path, "yokogawa-gs200", keys, shifter=states_shifter(tmp_path, VOLTS[:2])).opened()
    table = table_of((1, 0), (0, 1))
    assert rig.driver.read(table).codes is None  # the outputs are off
    rig.driver.switch(table, 0)
    rig.opened().driver.switch(table, 1)
    assert [line for line in rig.wire.take().decode().splitlines() if "?" not in line] == [":SOUR:LEV 0"]
    rig.device.power_cycle()
    rig.driver.switch(table, 0)
    assert [line for line in rig.wire.take().decode().splitlines() if "?" not in line] == (
        ["SOUR:FUNC VOLT", f":SOUR:RANG {range_v}", ":SOUR:LEV 3.2", "OUTPUT 1"]
    )
    assert rig.codes == (1, 0)


@pytest.mark.parametrize(
    ("keys", "setting", "message"),
    [
        ("", "1", "needs voltage_limits"),
        ("voltage_limits = [0, 12]", "12.01", "not within voltage_limits"),
        ("voltage_limits = [0, 12]", "-0.1", "not within voltage_limits"),
        ("voltage_limits = [0, 12]", "MAX", "not within voltage_limits"),
        ("voltage_limits = [0, 12]", "nan", "not within voltage_limits"),
        ("voltage_limits = [0, 12]", "1_0", "not within voltage_limits"),
        ('voltage_limits = [0, 11.9]\nset_phase = "V {element} {setting:.0f}"', "11.8", "sent as '12'"),
        ('voltage_limits = [0, 12]\nset_phase = "V {element} {setting:0<3}"', "5", "sent as '500'"),
        ('voltage_limits = [0, 12]\nset_phase = "V {element} {code}"', "1", "must send {setting}"),
        ("voltage_limits = [12, 0]", "1", "lowest, highest"),
    ],
)
def test_nothing_passes_the_voltage_limits(tmp_path, keys, setting, message):
    with pytest.raises(InputError, match=message):
        preset(tmp_path, "keysight-e36312a", keys, shifter=states_shifter(tmp_path, ["0", setting]))


def test_a_supply_is_given_time_to_reach_its_set_point(tmp_path, monkeypatch):
    waits_s = []
    monkeypatch.setattr(time, "sleep", waits_s.append)
    rig = preset(
        tmp_path, "keysight-e36312a", "voltage_limits = [0, 6]", shifter=states_shifter(tmp_path, VOLTS[:2])
    )
    rig.opened().driver.switch(table_of((0, 1)), 0)
    assert sum(waits_s) >= 0.5


def test_the_first_output_of_an_e36312a_ends_at_6_volts(tmp_path):
    with pytest.raises(InputError, match=r"11.5 V for channel 1.*0 to 6 V"):
        preset(
            tmp_path, "keysight-e36312a", "voltage_limits = [0, 12]", shifter=states_shifter(tmp_path, VOLTS)
        )


def test_open_source_ris_has_element_1_in_the_top_bit(tmp_path):
    rig = preset(tmp_path, "open-source-ris", elements=256, shifter="bits = 1")
    digits = "A" + "0" * 62 + "1"
    pairs = (f"!0x{digits}\n", "#OK\n"), ("?Pattern\n", f"#0X{digits}\n")
    assert play(rig, (1, 0, 1, *[0] * 252, 1), *pairs) is Confidence.READ_BACK


def test_openris_gets_the_1025_bytes_that_its_server_waits_for(tmp_path):
    """A cell has one bit for each of two polarizations, side by side."""
    frame, codes = "011 1 0 0 1 1" + " 0" * 506, (1, 0, 1, *[0] * 253)
    assert len(frame) == 1025
    rig = preset(tmp_path, "openris", elements=256, shifter="bits = 1").opened()
    rig.driver.switch(table_of(codes), 0)
    assert (rig.wire.take(), rig.codes) == (frame.encode(), codes)
    with pytest.raises(DeviceError):
        play(rig, codes, (frame, "b"))
    with pytest.raises(InputError, match=r"bits = 1.*each of two polarizations"):
        preset(tmp_path, "openris", elements=256, shifter="bits = 2")


def test_the_mega_gets_16_bare_bytes(tmp_path):
    codes = (0, 10, 13, 255, *range(128, 140))
    rig = preset(tmp_path, "mega-pe44820", "boot_s = 0", elements=16, shifter="bits = 8").opened()
    rig.driver.switch(table_of(codes), 0)
    assert (rig.wire.take(), rig.codes) == (bytes(codes), codes)
    with pytest.raises(InputError, match="16 elements and bits = 8"):
        preset(tmp_path, "mega-pe44820", elements=16)
