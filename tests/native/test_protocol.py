"""The protocol as its page describes it, on the simulator and on the firmware's core."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.native import rig
from tests.native.rig import crc16, digest, framed, seeded
from tests.support import ROOT

VALUES = (12, 0, 1, 6, 1, 2, 3, 4, 15, 0, 8, 7)  # the attenuators, then two beams
TABLE_ID = digest(*VALUES)


def say(far_end, *lines):
    """Type the lines, and return the last reply."""
    replies = far_end.receive("".join(f"{line}\n" for line in lines).encode("latin-1"))
    assert len(replies) == len(lines)
    return replies[-1].decode().removesuffix("\n")


def load(far_end):
    assert (
        say(far_end, "TABLE 2", "DATA 0,12,0,1,6,1,2", "DATA 6,3,4,15,0,8,7", f"COMMIT {TABLE_ID}")
        == TABLE_ID
    )


def test_the_reference_crc_gives_the_catalogue_check_value():
    assert crc16(b"123456789") == 0x29B1


def test_the_sessions_on_the_protocol_page_are_true(far_end):
    page = (ROOT / "docs/reference/native-protocol.md").read_text(encoding="utf-8")
    exchanges = re.findall(r"^> (.*)\n(.*)$", page, re.MULTILINE)
    assert len(exchanges) > 5
    assert [(line, say(far_end, line)) for line, _ in exchanges] == exchanges


def test_it_states_what_it_is(far_end):
    assert len(say(far_end, "*IDN?").split(",")) == 4
    fields = {name: float(value) for name, value in (f.split("=") for f in say(far_end, "CAP?").split(","))}
    wanted = {"protocol": 1, "channels": 4, "bits": 4, "beams": 3, "att_step_db": 0.5, "att_max": 240}
    assert fields.items() >= wanted.items()


def test_at_power_up_it_claims_no_table_and_no_phases(far_end):
    assert say(far_end, "STATE?") == f"table=NONE,beam=NONE,phase=NONE,att={digest(0, 0, 0, 0)}"
    assert say(far_end, "PHASE?") == "NONE"
    assert say(far_end, "BEAM 0").startswith("ERR 5,")


@pytest.mark.parametrize(
    "typed", [b"PHASE 0,1,2,3,4\n", b"phase 0, 1, 2, 3, 4\r", b"\r\n  Phase  0,01,2,3,4 \r\n"]
)
def test_codes_typed_by_hand_reach_the_channels_in_order(far_end, typed):
    assert far_end.receive(typed) == [f"{digest(1, 2, 3, 4)}\n".encode()]
    assert far_end.outputs.codes == (1, 2, 3, 4)
    assert say(far_end, "PHASE?") == "1,2,3,4"


def test_phases_in_several_lines_latch_together_at_the_last(far_end):
    assert say(far_end, "PHASE 0,9,8") == "OK"
    assert far_end.outputs.codes == (0, 0, 0, 0)
    assert say(far_end, "PHASE 3,6").startswith("ERR 6,")
    assert say(far_end, "PHASE 2,7,6") == digest(9, 8, 7, 6)
    assert far_end.outputs.codes == (9, 8, 7, 6)


def test_a_switch_sets_the_phases_and_leaves_the_amplitudes(far_end):
    load(far_end)
    gains = far_end.outputs.gains
    assert gains == pytest.approx(rig.AMPLITUDES)
    assert say(far_end, f"BEAM 1 IF {TABLE_ID}") == digest(15, 0, 8, 7)
    assert (far_end.outputs.codes, far_end.outputs.gains) == ((15, 0, 8, 7), gains)
    assert (
        say(far_end, "STATE?")
        == f"table={TABLE_ID},beam=1,phase={digest(15, 0, 8, 7)},att={digest(12, 0, 1, 6)}"
    )
    assert say(far_end, "ATT?") == "12,0,1,6"


@pytest.mark.parametrize(
    "upload",
    [
        ["DATA 0,9,9,9,9,5,5,5", "COMMIT"],
        ["DATA 0,9,9,9,9,5,5,5,5", f"COMMIT {digest(9, 9, 9, 9, 5, 5, 5, 4)}"],
        ["DATA 0,9,9,9", "DATA 4,5,5,5,5", "COMMIT"],
        ["DATA 0,9,9,9,9,5,5,5,16", "COMMIT"],
        ["DATA 0,9,9,9,241,5,5,5,5", "COMMIT"],
        ["DATA 0,9,9,9,9,5,5,5,5,5", "COMMIT"],
    ],
)
def test_a_table_that_is_not_whole_has_no_effect(far_end, upload):
    load(far_end)
    say(far_end, "BEAM 0")
    before = far_end.outputs
    assert say(far_end, "TABLE 1", *upload).startswith("ERR 7,")
    assert say(far_end, "BEAM 0").startswith("ERR 5,")
    assert far_end.outputs == before


def test_every_line_of_an_upload_may_be_repeated(far_end):
    lines = ["TABLE 2", "DATA 0,12,0,1,6,1,2", "DATA 6,3,4,15,0,8,7", f"COMMIT {TABLE_ID}", "BEAM 0"]
    for line in lines:
        assert say(far_end, line) == say(far_end, line)
    assert far_end.outputs.codes == (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("BEAM 1 IF 00000000", 5),
        ("PHASE 0,1,1,1,1 IF 00000000", 5),
        ("BEAM 2", 4),
        ("BEAM -1", 4),
        ("BEAM", 4),
        ("BEAM 1,1", 4),
        ("BEAM 1 IF", 4),
        ("BEAM 65537", 4),
        ("BEAM 4294967297", 4),
        ("BEAM 1\0", 4),
        ("PHASE 0,1,1,1,16", 4),
        ("PHASE 0,1,1,1,257", 4),
        ("PHASE 0,1,1,1,1,1", 4),
        ("PHASE 0,1,,1,1", 4),
        ("PHASE 0,1 1,1,1,1", 4),
        ("PHASE 0,1,1,1,1,", 4),
        ("PHASE 0", 4),
        ("TABLE 4", 4),
        ("DATA 0,1", 6),
        ("COMMIT 00000000", 6),
        ("STATE? 1", 4),
        ("BEAMS 1", 3),
        ("\xff\xfe", 3),
        ("BEAM 1" + " " * 5000, 2),
        ("@00A7 BEAM 1", 1),
        ("BEAM 1 #0000", 1),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_refused_line_changes_nothing(far_end, line, error):
    load(far_end)
    before = (say(far_end, "BEAM 0", "STATE?"), far_end.outputs)
    assert say(far_end, line).startswith(f"ERR {error},")
    assert (say(far_end, "STATE?"), far_end.outputs) == before


def test_a_framed_line_gets_a_framed_reply_with_its_tag(far_end):
    assert far_end.receive(framed("PHASE 0,1,2,3,4", "BEEF")) == [framed(digest(1, 2, 3, 4), "BEEF")]
    assert far_end.receive(framed("NOPE")) == [framed("ERR 3,unknown command")]


def test_no_flipped_bit_lost_byte_or_lost_end_makes_a_framed_line_act(far_end):
    line = framed("PHASE 0,1,2,3,14")[:-1]
    for at in range(len(line)):
        flips = [line[:at] + bytes([line[at] ^ 1 << bit]) + line[at + 1 :] for bit in range(8)]
        for damaged in [*flips, line[:at] + line[at + 1 :], line[:at], line[at + 1 :]]:
            assert all(reply.startswith(b"ERR") for reply in far_end.receive(damaged + b"\n"))
    assert say(far_end, "PHASE?") == "NONE"


def test_a_restart_keeps_the_outputs_and_a_power_cycle_does_not(far_end):
    load(far_end)
    say(far_end, "BEAM 1")
    before = far_end.outputs
    far_end.restart()
    assert far_end.outputs == before
    assert say(far_end, "STATE?").startswith(f"table=NONE,beam=NONE,phase={digest(15, 0, 8, 7)},")
    far_end.power_cycle()
    assert far_end.outputs.codes == (0, 0, 0, 0)
    assert say(far_end, "PHASE?") == "NONE"


numbers = st.lists(st.sampled_from([0, 0, 0, 1, 2, 3, 4, 8, 15, 16, 240, 241, 70000]), max_size=9)
commands = st.one_of(
    st.sampled_from(
        ["STATE?", "PHASE?", "ATT?", "COMMIT", f"COMMIT {TABLE_ID}", "TABLE 0", "BEAM 1", "DATA 0,1,2,3,4"]
    ),
    st.builds(
        lambda name, values, guard: f"{name} {','.join(map(str, values))}"[:32] + guard,
        st.sampled_from(["TABLE", "DATA", "BEAM", "PHASE", "phase", "COMMIT"]),
        numbers,
        st.sampled_from(["", "", " ", f" IF {TABLE_ID}", " if 0000000a"]),
    ),
)


@st.composite
def lines(draw):
    command = draw(commands)
    line = bytearray(framed(command) if draw(st.booleans()) else command.encode() + b"\n")
    for _ in range(draw(st.sampled_from([0, 0, 0, 1, 2]))):
        at = draw(st.integers(0, len(line) - 2))
        line[at : at + draw(st.integers(0, 1))] = draw(st.binary(max_size=1))
    return bytes(line)


@seeded
@given(st.lists(lines(), min_size=5, max_size=25), st.integers(1, 40))
def test_simulator_and_firmware_agree_on_any_traffic_split_anywhere(host_core, traffic, piece):
    simulator = rig.device()
    host_core.power_cycle()
    load(simulator)
    load(host_core)
    for line in traffic:
        pieces = [line[start : start + piece] for start in range(0, len(line), piece)]
        assert [reply for part in pieces for reply in simulator.receive(part)] == host_core.receive(line)
        assert simulator.outputs == host_core.outputs


@seeded
@given(st.binary(max_size=300))
def test_it_answers_again_after_any_noise(far_end, noise):
    assert far_end.receive(noise + b"\n" + framed("PHASE 0,4,3,2,1"))[-1] == framed(digest(4, 3, 2, 1))
