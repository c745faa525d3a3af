"""Analogue shifters behind DACs. Words are worked out from each part's format."""

import pytest

from controller.errors import InputError
from drivers.errors import DeviceError
from tests.chips.rig import Rig, hexes, states_shifter, table_of

VOLTS = "voltage_limits = [0, 4]\ndac_volts = [0, 4.096]\n"
MCP4725 = 'driver = "i2c"\nchip = "mcp4725"\n'
SPI = 'driver = "spidev"\nchip = "dac"\n'


def dacs(folder, keys, settings=("0", "1.0", "3.3")):
    return Rig(folder, keys, elements=2, shifter=states_shifter(folder, settings))


def switched(rig, codes):
    table = table_of(codes)
    rig.opened().driver.switch(table, 0)
    assert rig.codes == codes
    return rig.driver.beam_frames(table, codes)


def test_mcp4725_takes_the_top_four_bits_and_then_the_low_eight(tmp_path):
    rig = dacs(tmp_path, MCP4725 + VOLTS + "i2c_addresses = [0x62, 0x60]")
    frames = switched(rig, (1, 2))  # 1000 and 3300 steps of 1 mV
    assert [(frame.select, frame.hex()) for frame in frames] == [(0x62, "03e8"), (0x60, "0ce4")]
    assert rig.driver.read(table_of((0, 0))).codes == (1, 2)
    rig.device.bus.transfer(0x60, bytes.fromhex("1ce4"), 0)  # the same count, but powered down
    assert rig.driver.read(table_of((0, 0))).codes is None


def test_a_missing_mcp4725_is_found_before_any_write(tmp_path):
    rig = dacs(tmp_path, MCP4725 + VOLTS)
    rig.device.bus.selects.remove(0x61)
    with pytest.raises(DeviceError, match=r"i2c 61.*No chip answers"):
        rig.driver.open()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('dac_word = "a011 dddd dddd dddd"', ["33 e8", "bc e4"]),  # MCP4922
        ('dac_word = "11aaaaaa dddddddd dddddd00"\nfirst_address = 8', ["c8 3e 80", "c9 ce 40"]),  # AD5371
        ('dac_word = "0000 dddddddddddd"\nchip_selects = [0, 1]', ["03 e8", "0c e4"]),
        (
            'dac_word = "000a dddddddddddd"\ndac_latch = "10100000 00000011"\n'
            'dac_startup = ["1000000000000001"]',
            ["03 e8", "1c e4", "a0 03"],
        ),
    ],
)
def test_an_spi_dac_is_described_by_its_word(tmp_path, keys, expected):
    assert hexes(switched(dacs(tmp_path, SPI + VOLTS + keys), (1, 2))) == expected


def test_rounding_never_passes_the_limit_and_an_amplifier_may_invert(tmp_path):
    # Steps of -1 V from 16 V: 9.6 V is nearest to 10 V, which is over the limit.
    keys = 'dac_word = "000a dddd"\nvoltage_limits = [0, 9.6]\ndac_volts = [16, 0]'
    assert hexes(switched(dacs(tmp_path, SPI + keys, ["9.6", "2"]), (0, 1))) == ["07", "1e"]


@pytest.mark.parametrize(
    ("keys", "settings", "message"),
    [
        (MCP4725, ["0", "1"], "needs voltage_limits"),
        (MCP4725 + VOLTS, ["0", "4.01"], "not within voltage_limits"),
        (MCP4725 + VOLTS, ["0", "MAX"], "not within voltage_limits"),
        (MCP4725 + VOLTS, ["1", "1.0001"], "one DAC step"),
        (MCP4725 + "voltage_limits = [0, 12]\ndac_volts = [0, 5]", ["0", "6"], "beyond dac_volts"),
        (MCP4725 + VOLTS + "i2c_addresses = [0x60]", ["0", "1"], "uses channel 2"),
        (MCP4725 + VOLTS + "i2c_addresses = [0x50, 0x60]", ["0", "1"], "0x60 to 0x67"),
        ('driver = "serprog"\nchip = "mcp4725"', ["0", "1"], 'Set driver to "i2c"'),
        (SPI + VOLTS + 'dac_word = "dddd dddd dddd"', ["0", "1"], "whole bytes"),
        (SPI + VOLTS + 'dac_word = "0000 dddddddddddd"', ["0", "1"], "a chip select for each"),
    ],
)
def test_what_could_harm_or_mislead_is_refused(tmp_path, keys, settings, message):
    with pytest.raises(InputError, match=message):
        dacs(tmp_path, keys, settings)
