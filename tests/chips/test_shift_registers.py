"""Words worked out from each part's bit order, and the simulator's reading of them."""

from dataclasses import replace

import pytest

from controller.bench.wiring import driver_settings
from controller.errors import InputError
from drivers.base import BeamTable, Confidence
from drivers.bus.driver import SerprogDriver
from drivers.chips.catalog import ATTENUATORS, SHIFTERS
from drivers.chips.words import AttenuatorChip, ShifterChip, Word
from drivers.errors import SettingError
from tests.chips.rig import hexes, serprog, spi_frames, states_shifter, table_of

EIGHT_BITS = 'bits = 8\nsense = "lag"'


def beam(rig, codes, losses_db=None):
    """Return the frames of a beam, after checking that the simulator ends up holding it."""
    table = table_of(codes, losses_db=losses_db)
    assert rig.opened().driver.switch(table, 0) is Confidence.SENT
    assert rig.codes == codes
    assert rig.gains == pytest.approx(table.amplitudes)
    frames = rig.driver.table_frames(table) + rig.driver.beam_frames(table, codes)
    assert spi_frames(rig.wire.take()) == hexes(frames)
    return frames


def test_pe44820_published_and_opt_vectors(tmp_path):
    rig = serprog(tmp_path, "PE44820", shifter=EIGHT_BITS)
    # 000 D0..D7 OPT A0..A3; the last is the published vector for 8D at address 3.
    assert hexes(beam(rig, (0x40, 0x01, 0xFF, 0x8D))) == ["00 50", "10 08", "1f f4", "16 2c"]


def test_pe44820_follows_the_channel_map_and_spreads_fewer_bits(tmp_path):
    rig = serprog(tmp_path, "pe44820", "channels = [16, 1]", elements=2)
    assert hexes(beam(rig, (1, 16))) == ["00 50", "04 0f"]  # 16/64 of a turn is state 40


def test_pe44820_takes_a_table_of_nine_bit_words(tmp_path):
    rig = serprog(
        tmp_path, "pe44820", elements=2, shifter=states_shifter(tmp_path, ["0x100", "0b1000000", "3"])
    )
    assert hexes(beam(rig, (0, 1))) == ["00 10", "00 48"]


def test_pe44820_settings_that_are_plain_states_get_their_opt(tmp_path):
    rig = serprog(tmp_path, "pe44820", elements=2, shifter=states_shifter(tmp_path, ["0", "064", "128.0"]))
    assert hexes(beam(rig, (1, 2))) == ["00 50", "00 28"]


def test_pe44820_goes_on_to_the_next_chip_select(tmp_path):
    rig = serprog(
        tmp_path, "pe44820", "chip_selects = [0, 2]\ngated_clocks = true", elements=17, shifter=EIGHT_BITS
    )
    last = beam(rig, (0,) * 16 + (0x40,))[-1]
    assert (last.hex(" "), last.select) == ("00 50", 2)


def test_maps_010164_chain_has_no_padding_between_chips(tmp_path):
    # 000000 110011 000001 100000: padding, then the farthest chip first.
    assert hexes(beam(serprog(tmp_path, "MAPS-010164", elements=3), (32, 1, 51))) == ["03 30 60"]


def test_maps_010144_has_two_idle_bits_after_its_four(tmp_path):
    rig = serprog(tmp_path, "maps010144", elements=2, shifter='bits = 4\nsense = "lag"')
    assert hexes(beam(rig, (8, 15))) == ["0f 20"]  # 0000 111100 100000


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", "23 01"),
        ("reverse_chain = true", "01 23"),
        ("lsb_first = true", "c4 80"),
        ("invert = true", "1c 3e"),
        ("pins = [2, 3, 4, 5, 6, 7]", "8c 04"),
        ("pins = [5, 4, 3, 2, 1, 0]", "31 20"),
        ("word_bits = 6", "08 c1"),
        ("channels = [1, 3]", "23 00 01"),
    ],
)
def test_74hc595_wiring(tmp_path, keys, expected):
    assert hexes(beam(serprog(tmp_path, "74HC595", keys, elements=2), (0x01, 0x23))) == [expected]


def test_74hc595_gives_a_deep_shifter_two_registers(tmp_path):
    rig = serprog(tmp_path, "74hc595", elements=2, shifter="bits = 12")
    assert hexes(beam(rig, (0xABC, 0x001))) == ["00 01 0a bc"]


def test_pe43711_takes_quarter_decibels_lowest_bit_first(tmp_path):
    rig = serprog(tmp_path, "74hc595", 'attenuator = "pe43711"\ngated_clocks = true')
    frames = beam(rig, (0, 0, 0, 0), losses_db=[0, 0.25, 12.5, 31.75])[:-1]
    assert [(frame.select, frame.hex()) for frame in frames] == [(1, "00"), (2, "80"), (3, "4c"), (4, "fe")]


def test_pe4302_takes_half_decibels_highest_bit_first(tmp_path):
    rig = serprog(
        tmp_path, "pe44820", 'attenuator = "pe4302"\nattenuator_selects = [7, 5, 3, 1]\ngated_clocks = true'
    )
    frames = beam(rig, (0, 0, 0, 0), losses_db=[0, 0.5, 16, 31.5])[:4]
    assert [(frame.select, frame.hex()) for frame in frames] == [(7, "00"), (5, "01"), (3, "20"), (1, "3f")]


@pytest.mark.parametrize(
    ("keys", "expected"), [("", ["0d 00 02 01"]), ("attenuator_selects = [1]", ["0d 00", "02 01"])]
)
def test_parallel_attenuators_share_the_chain_or_have_their_own(tmp_path, keys, expected):
    keys = f'attenuator = "pe4302"\nattenuator_wiring = "parallel"\n{keys}'
    assert hexes(beam(serprog(tmp_path, "74hc595", keys, elements=2), (1, 2), [0, 6.5])) == expected


@pytest.mark.parametrize(
    ("address", "expected"),
    [(None, ["03 10"]), (Word.plain(2), ["40", "61"])],  # 11000 10000; 10000 00 and 11000 01
)
def test_a_new_part_needs_only_its_entry_in_the_catalog(tmp_path, monkeypatch, address, expected):
    word = Word.plain(5, lsb_first=True)
    monkeypatch.setitem(SHIFTERS, "acme5", ShifterChip("ACME5", bits=5, word=word, address=address))
    monkeypatch.setitem(ATTENUATORS, "pad4", AttenuatorChip("PAD4", 2, Word(4, (0, 1, 2, 3), invert=True)))
    rig = serprog(tmp_path, "acme5", 'attenuator = "pad4"', elements=2, shifter="bits = 5")
    assert hexes(beam(rig, (1, 3), losses_db=[0, 6])) == ["0f", "0c", *expected]


def test_amplitudes_are_written_once_a_connection(tmp_path):
    rig = serprog(tmp_path, "74hc595", 'attenuator = "pe4302"', elements=2).opened()
    table = table_of((1, 2), (3, 4), losses_db=[0, 1])
    rig.driver.switch(table, 0)
    rig.driver.switch(table, 1)
    assert spi_frames(rig.wire.take()) == ["00", "02", "02 01", "04 03"]
    rig.opened().driver.switch(table, 1)
    assert spi_frames(rig.wire.take()) == ["00", "02", "04 03"]


@pytest.mark.parametrize(
    ("chip", "keys", "design", "message"),
    [
        ("pe44820", "", {"elements": 17}, "reaches 16 PE44820"),
        ("adar1000", "", {"elements": 17}, "reaches 16 ADAR1000"),
        ("maps-010144", "", {}, "has 4 bits, but the design's shifter has 6"),
        ("adar1000", "", {"shifter": "bits = 8"}, "has 7 bits"),
        ("74hc595", 'attenuator = "pe4302"', {"amplitudes": "step_db = 0.25"}, "steps of 0.5 dB"),
        ("74hc595", "word_bits = 5", {}, "5-bit word"),
        ("74hc595", "pins = [0, 1, 2, 3, 4, 4]", {}, "a different place"),
        ("74hc595", "pins = []", {}, "a different place"),
        ("74hc595", 'attenuator = "pe4302"\nattenuator_selects = [1]', {}, "needs 4"),
        ("74hc595", 'attenuator = "pe4302"\nattenuator_selects = [0, 1, 2, 3]', {}, "each used once"),
        ("pe44820", "invert = true", {}, "invert .* has no effect"),
        ("pe44820", 'mode = "tx"', {}, "mode .* has no effect"),
        ("adar1000", "registers = [[0, 1]]", {}, "pairs of an address"),
        ("pe4482", "", {}, "one of: adar1000, .*pe44820"),
        ("pe44820", "timeout_s = 1e9", {}, "timeout_s"),
    ],
)
def test_what_does_not_fit_is_refused_by_the_constructor(tmp_path, chip, keys, design, message):
    with pytest.raises(InputError, match=message):
        serprog(tmp_path, chip, keys, **design)


@pytest.mark.parametrize("setting", ["0.5", "512", "-1", "1;2", "0"])
def test_a_setting_must_be_a_word_of_its_own(tmp_path, setting):
    with pytest.raises(InputError, match="setting"):
        serprog(tmp_path, "pe44820", shifter=states_shifter(tmp_path, ["0", setting]))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (table_of((0, 0), losses_db=[0, 32]), "Element 2 needs 32.00 dB.* reaches 31.5"),
        (table_of((0, 0), losses_db=[0, 1.2]), "Set step_db = 0.5"),
        (table_of((0, 64)), "codes from 0 to 63"),
        (table_of((0, -1)), "codes from 0 to 63"),
        (BeamTable((1.0, float("nan")), ((0, 0),)), "amplitudes from 0 to 1"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_before_any_write(tmp_path, table, message):
    rig = serprog(tmp_path, "74hc595", 'attenuator = "pe4302"', elements=2).opened()
    for call in (rig.driver.check, lambda table: rig.driver.switch(table, 0)):
        with pytest.raises(SettingError, match=message):
            call(table)
    assert rig.wire.take() == b""


def test_an_unexpected_sense_is_warned_of_and_changes_no_bit(tmp_path):
    lead, lag = (serprog(tmp_path, "pe44820", shifter=f'bits = 8\nsense = "{s}"') for s in ("lead", "lag"))
    assert beam(lead, (1, 2, 3, 4)) == beam(lag, (1, 2, 3, 4))
    assert 'set sense = "lag"' in lead.driver.notices[0]
    assert lag.driver.notices == ()


@pytest.mark.parametrize(
    ("chip", "keys", "is_hazard"),
    [
        ("74hc595", 'attenuator = "pe4302"', True),
        ("74hc595", 'attenuator = "pe4302"\ngated_clocks = true', False),
        ("74hc595", 'attenuator = "pe4302"\nattenuator_wiring = "parallel"\nattenuator_selects = [1]', False),
        ("pe44820", "chip_selects = [0, 1]\nchannels = [1, 17]", True),
        ("pe44820", "", False),
    ],
)
def test_open_latches_on_a_shared_clock_follow_other_frames_and_are_warned_of(
    tmp_path, chip, keys, is_hazard
):
    rig = serprog(tmp_path, chip, keys, elements=2).opened()
    table = table_of((5, 9), losses_db=[0, 6] if "attenuator" in keys else None)
    rig.driver.switch(table, 0)
    holds = rig.codes == (5, 9) and rig.gains == pytest.approx(table.amplitudes)
    assert (not holds, any("gated_clocks" in it for it in rig.driver.notices)) == (is_hazard, is_hazard)


def test_declared_bits_decide_the_states_when_a_states_file_lists_only_the_first(tmp_path):
    rig = serprog(tmp_path, "maps-010164")
    settings, wiring = driver_settings(rig.source), replace(rig.driver.wiring, code_count=32, measured=True)
    codes = (0, 5, 11, 17)
    frames = SerprogDriver(settings, wiring, None).beam_frames(table_of(codes), codes)
    assert hexes(frames) == ["44 b1 40"]  # 010001 001011 000101 000000
    with pytest.raises(SettingError, match="setting column"):
        SerprogDriver(settings, replace(wiring, bits=5, code_count=16), None)
