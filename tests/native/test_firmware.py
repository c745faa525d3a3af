"""The real binary on simavr, driven by the real driver, with the bytes on its SPI pins checked."""

import contextlib
import json
import random
import subprocess

import pytest

from drivers.base import BeamTable, Confidence
from sim.server import Server
from tests.native import firmware_rig, rig
from tests.native.firmware_rig import ATTENUATOR_LATCH, PHASE_LATCH, Board
from tests.support import program


@pytest.fixture(scope="session")
def simavr_host(tmp_path_factory):
    return firmware_rig.build_simavr_host(tmp_path_factory.mktemp("simavr"))


@pytest.fixture
def make_board(simavr_host, tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            contextlib.closing(Board(simavr_host, tmp_path, **settings))
        )


@rig.needs_pty
def test_the_driver_loads_and_switches_it_over_a_serial_port(make_board):
    board = make_board(CHANNELS=4, BITS=4, ATT_MAX=63)
    assert board.take_latched() == [(ATTENUATOR_LATCH, "00 00 00 00"), (PHASE_LATCH, "00 00 00 00")]
    with Server(board) as server, contextlib.closing(rig.driver_at(server.serve_pty())) as driver:
        identity = driver.open()
        assert "atmega328p" in identity.description
        assert not identity.simulated
        assert driver.read(rig.TABLE).codes is None
        assert driver.switch(rig.TABLE, 0) == Confidence.ACKNOWLEDGED
        # The farthest channel goes first. 3, 0.5, 0 and 6 dB are 6, 1, 0 and 12 steps.
        assert board.take_latched() == [(ATTENUATOR_LATCH, "06 01 00 0c"), (PHASE_LATCH, "04 03 02 01")]
        driver.switch(rig.TABLE, 1)
        driver.apply(rig.TABLE, (9, 10, 11, 12))
        assert board.take_latched() == [(PHASE_LATCH, "07 08 00 0f"), (PHASE_LATCH, "0c 0b 0a 09")]


def test_the_beam_outlasts_the_reset_that_opening_the_port_causes(make_board):
    board = make_board(CHANNELS=4, BITS=4, ATT_MAX=63)
    driver, _ = rig.direct_driver(board)
    driver.open()
    driver.switch(rig.TABLE, 1)
    held = board.take_latched()[-2:]
    board.restart()
    assert board.take_latched() == held
    driver.open()
    reading = driver.read(rig.TABLE)
    assert (reading.codes, reading.amplitudes_match) == ((15, 0, 8, 7), True)


@pytest.mark.parametrize(
    ("settings", "codes", "wire"),
    [
        # 000000 (padding) 101010 000001 111111
        ({"BITS": 6, "PHASE_FIELD": 6}, (63, 1, 42), "02 a0 7f"),
        # 000000 (padding) 1000 00, 0001 00, 1111 00
        ({"BITS": 4, "PHASE_FIELD": 6, "PHASE_SHIFT": 2}, (15, 1, 8), "02 01 3c"),
        ({"BITS": 16}, (0xFFFF, 0x0102, 0x8000), "80 00 01 02 ff ff"),
    ],
)
def test_fields_are_packed_with_the_padding_first(make_board, settings, codes, wire):
    board = make_board(CHANNELS=3, **settings)
    driver, _ = rig.direct_driver(board, rig.wiring(channels=range(3), bits=settings["BITS"]))
    driver.open()
    driver.switch(BeamTable((1, 1, 1), (codes,)), 0)
    assert not driver.sets_amplitudes
    assert board.latched[-1] == (PHASE_LATCH, wire)


def test_attenuators_that_take_the_low_bit_first(make_board):
    board = make_board(CHANNELS=4, BITS=4, ATT_MAX=127, ATT_STEP_MDB=250, ATT_LSB_FIRST=1)
    driver, _ = rig.direct_driver(board)
    driver.open()
    driver.switch(rig.TABLE, 0)
    assert board.latched[-2] == (ATTENUATOR_LATCH, "30 40 00 18")  # 12, 2, 0 and 24, each reversed


@pytest.mark.parametrize(("channels", "beams", "stored"), [(16, 68, True), (16, 69, False), (256, 2, False)])
def test_a_full_memory_leaves_room_for_the_stack(make_board, channels, beams, stored):
    board = make_board(CHANNELS=channels, BITS=8, ATT_MAX=63)
    stream = random.Random(1)
    table = BeamTable((1,) * channels, tuple(tuple(stream.randbytes(channels)) for _ in range(beams)))
    driver, _ = rig.direct_driver(board, rig.wiring(channels=range(channels), bits=8))
    driver.open()
    driver.switch(table, beams - 1)
    assert board.latched[-1] == (PHASE_LATCH, bytes(table.beams[-1][::-1]).hex(" "))
    assert driver.read(table).beam == (beams - 1 if stored else None)
    assert board.unused_ram_bytes() > 100


DESIGN = """
[array]
layout = "linear"
elements = 4
spacing = 0.5
[shifter]
bits = 4
[amplitudes]
step_db = 0.5
[beams.left]
shape = "pencil"
angle = -20
[beams.right]
shape = "pencil"
angle = 20
[device]
channels = [2, 1, 3, 4]
"""


@pytest.fixture
def exported(tmp_path, beamctl):
    """Return the arguments that name a design and its table, and the header made from them."""
    design, table, header = tmp_path / "array.toml", tmp_path / "table.json", tmp_path / "beams.h"
    design.write_text(DESIGN)
    beams = {"left": {"codes": [1, 2, 3, 4]}, "right": {"codes": [15, 0, 8, 7]}}
    positions = [[x, 0, 0] for x in (-0.75, -0.25, 0.25, 0.75)]
    table.write_text(json.dumps({"positions": positions, "amplitudes": rig.AMPLITUDES, "beams": beams}))
    outcome = beamctl("export", design, "--table", table, "--format", "c", "--wired", "--out", header)
    assert outcome.status in (0, 1), outcome.err  # these codes make poor beams
    return [design, "--table", table], header


def test_with_an_exported_header_the_select_pins_switch_it(make_board, exported, beamctl):
    project, header = exported
    board = make_board(TABLE=header, ATT_MAX=63)
    assert board.take_latched()[-2:] == [(ATTENUATOR_LATCH, "06 01 0c 00"), (PHASE_LATCH, "04 03 01 02")]
    board.select(1, briefly=True)
    board.select(0)
    board.select(2)  # no such beam
    board.select(0x81)
    assert board.take_latched() == []
    board.select(1)
    assert board.take_latched() == [(PHASE_LATCH, "07 08 0f 00")]
    with Server(board) as server:
        outcome = beamctl("status", *project, "--device", server.serve_tcp(0), "--json")
    assert json.loads(outcome.out)["beam"] == "right"


def test_the_select_pins_take_away_a_host_table_with_other_amplitudes(make_board, exported):
    board = make_board(TABLE=exported[1], ATT_MAX=63)
    driver, _ = rig.direct_driver(board)
    driver.open()
    driver.switch(rig.TABLE, 0)
    board.select(1)
    assert not driver.read(rig.TABLE).amplitudes_match
    driver.switch(rig.TABLE, 0)
    assert board.latched[-2:] == [(ATTENUATOR_LATCH, "06 01 00 0c"), (PHASE_LATCH, "04 03 02 01")]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({}, "give ATT_MAX"),
        ({"ATT_MAX": 63, "BITS": 6}, "other CHANNELS or BITS"),
        ({"ATT_MAX": 31, "ATT_STEP_MDB": 1000}, "no multiple"),
        ({"ATT_MAX": 11}, "more attenuation"),
        ({"ATT_MAX": 63, "PHASE_FIELD": 3}, "does not fit"),
    ],
)
def test_a_header_that_does_not_fit_the_board_stops_the_build(tmp_path, exported, settings, complaint):
    command = firmware_rig.make_command(tmp_path, TABLE=exported[1], **settings)
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode != 0
    assert complaint in result.stderr


def test_the_parser_stays_in_bounds_under_the_sanitizers(tmp_path):
    sources = [*firmware_rig.CORE, *(firmware_rig.FIRMWARE / "host").glob("*.c")]
    flags = [
        *firmware_rig.HOST_FLAGS,
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        "-DREPLAY",
    ]
    firmware_rig.run(program("gcc"), *flags, "-o", tmp_path / "replay", *sources)
    words = [
        b"\nTABLE 3\n",
        b"\nDATA 0",
        b"\nDATA 12",
        b"\nPHASE 0",
        b"\nCOMMIT",
        b"\nBEAM 2",
        b" IF 00000000",
        b"\n",
    ]
    words += [b",1,2,3,4"] * 4 + [
        b",999999999",
        b",",
        b" " * 20,
        b"@0000 ",
        b" #0000",
        b"\0",
        rig.framed("CAP?"),
    ]
    traffic = b"".join(random.Random(2).choices(words, k=200_000))
    environment = {
        "ASAN_OPTIONS": "detect_leaks=0"
    }  # the core allocates nothing, and containers forbid the check
    result = subprocess.run(
        [tmp_path / "replay"], input=traffic, capture_output=True, env=environment, check=False
    )
    assert result.returncode == 0, result.stderr.decode()
