"""The simulator's server and its faults, seen from plain sockets and files."""

import contextlib
import os
import socket
import time
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import pytest

from sim.faults import FAULT_NAMES, Faults, StuckBit, parse_faults
from sim.server import Server
from sim.wire import Dice, Lane, send_reply
from tests.native import rig

REPLY = b"0123456789abcdef\n"


@contextlib.contextmanager
def connected(server):
    port = int((server.address or server.serve_tcp()).rpartition(":")[2])
    with (
        socket.create_connection(("127.0.0.1", port), timeout=20) as client,
        client.makefile("rwb", 0) as stream,
    ):
        yield stream


def ask(stream, line):
    stream.write(line + b"\n")
    return stream.readline().strip()


def fates(faults, count=400):
    """Return, for each reply, the pieces in which it leaves and when each is due."""
    dice, results = Dice(faults), []
    for _ in range(count):
        pieces = []
        send_reply(
            SimpleNamespace(put=lambda *piece, pieces=pieces: pieces.append(piece)), REPLY, faults, dice
        )
        results.append(pieces)
    return results


@pytest.mark.parametrize(
    ("fault", "shows"),
    [
        ("drop", lambda pieces: pieces == []),
        ("corrupt", lambda pieces: pieces[0][0] != REPLY and abs(len(pieces[0][0]) - len(REPLY)) <= 1),
        ("split", lambda pieces: len(pieces) > 1 and b"".join(data for data, _ in pieces) == REPLY),
        ("late", lambda pieces: pieces == [(REPLY, 1.5)]),
    ],
)
def test_a_fault_strikes_as_often_as_asked_and_as_its_seed_says(fault, shows):
    faults = Faults(**{fault: 0.25})
    struck = [pieces for pieces in fates(faults) if pieces != [(REPLY, 0.0)]]
    assert 70 <= len(struck) <= 130  # 100, with a standard deviation of 8.7
    assert all(map(shows, struck))
    assert fates(faults) == fates(faults) != fates(Faults(seed=1, **{fault: 0.25}))


def test_a_late_piece_holds_back_those_behind_it():
    lane = Lane(baud=0)
    lane.put(b"late", 1000)
    lane.put(b"prompt")
    assert lane.take() is None


def test_bytes_take_ten_bit_times_in_each_direction():
    with Server(rig.device(), Faults(baud=1200)) as server, connected(server) as stream:
        started = time.monotonic()
        assert ask(stream, b"PHASE?") == b"NONE"
        assert time.monotonic() - started >= (7 + 5) * 10 / 1200


def test_boot_noise_comes_first():
    with Server(rig.device(), Faults(boot_noise=50)) as server, connected(server) as stream:
        stream.write(b"PHASE?\n")
        assert b"".join(stream.read(1) for _ in range(55)).index(b"NONE\n") == 50


def test_a_power_cycle_loses_the_state_and_keeps_the_link():
    with Server(rig.device(), Faults(power_cycle=1)) as server, connected(server) as stream:
        assert ask(stream, b"PHASE 0,1,2,3,4").decode() == rig.digest(1, 2, 3, 4)
        assert ask(stream, b"PHASE?") == b"NONE"


def test_a_disconnect_hangs_up_without_a_reply():
    with Server(rig.device(), Faults(disconnect=1)) as server, connected(server) as stream:
        assert ask(stream, b"PHASE?") == b""


def test_a_corrupt_command_is_what_the_device_hears():
    heard = []
    listener = SimpleNamespace(receive=lambda data: heard.append(data) or [b"\n"])
    with Server(listener, Faults(corrupt_command=1)) as server, connected(server) as stream:
        ask(stream, b"PHASE?")
    assert heard[0] != b"PHASE?\n"


def test_each_network_client_gets_its_own_replies_and_no_half_line():
    with Server(rig.device()) as server, connected(server) as first:
        first.write(b"ATT?\nPHASE 0,1,")
        first.readline()
        with connected(server) as second:
            assert ask(second, b"PHASE?") == b"NONE"
            assert ask(first, b"ATT?") == b"0,0,0,0"


@rig.needs_pty
@pytest.mark.parametrize("fixed_name", [True, False])
def test_pty_clients_come_and_go_as_a_shell_does(fixed_name):
    device = rig.device()
    with Server(device, Faults(baud=9600)) as server:
        path = server.serve_pty(fixed_name)
        for code in range(1, 4):
            descriptor = os.open(path, os.O_WRONLY | os.O_NOCTTY)
            os.write(descriptor, b"PHASE 0,%d,0,0,0\n" % code)
            os.close(descriptor)
            rig.wait_until(lambda code=code: device.outputs.codes[0] == code)
    assert Path(path).parent.exists() != fixed_name


@rig.needs_pty
def test_a_client_that_never_reads_does_not_stall_the_device():
    heard = bytearray()
    talkative = SimpleNamespace(receive=lambda data: heard.extend(data) or [bytes(100_000)])
    with Server(talkative) as server:
        with os.fdopen(os.open(server.serve_pty(), os.O_WRONLY | os.O_NOCTTY), "wb") as port:
            port.write(bytes(200_000))
        rig.wait_until(lambda: len(heard) == 200_000)


def test_an_error_in_the_server_reaches_its_owner():
    def full_disk(outputs):
        raise OSError("No space left on device")

    device = rig.device()
    device.on_latch = full_disk
    with Server(device) as server, connected(server) as stream:
        assert ask(stream, b"PHASE 0,1,2,3,4") == b""
        with pytest.raises(OSError, match="No space"):
            server.wait()


def test_fault_options_as_people_type_them():
    options = [
        "Drop = 5%",
        "late=0.5",
        "late-s=200ms",
        "reset_on_open=2s",
        "stuck_bit=3:2:0",
        "attenuators=no",
    ]
    wanted = Faults(
        seed=9,
        drop=0.05,
        late=0.5,
        late_s=0.2,
        reset_on_open=2,
        stuck_bit=StuckBit(2, 2, 0),
        attenuators=False,
    )
    assert parse_faults(options, seed=9) == wanted
    assert set(FAULT_NAMES) == {field.name for field in fields(Faults)}


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        ("dorp=0.1", "Did you mean drop"),
        ("=", "Choose from"),
        ("drop", "a chance from 0 to 1"),
        ("drop=5", "a chance from 0 to 1"),
        ("late_s=nan", "seconds"),
        ("baud=-1", "a baud rate"),
        ("stuck_bit=0:1", "channels from 1"),
        ("stuck_bit=1", "CHANNEL:BIT"),
        ("stuck_bit=5:0", "a channel that has an element"),
        ("stuck_bit=1:4", "a bit below 4"),
    ],
)
def test_a_bad_fault_option_says_what_is_wanted(option, complaint):
    with pytest.raises(ValueError, match=complaint):
        Server(rig.device(), parse_faults([option]))


def test_options_can_take_away_memory_and_attenuators():
    with (
        Server(rig.device(), parse_faults(["capacity=0", "attenuators=no"])) as server,
        connected(server) as stream,
    ):
        assert {b"beams=0", b"att_max=0"} <= set(ask(stream, b"CAP?").split(b","))
