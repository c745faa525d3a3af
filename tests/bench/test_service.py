import asyncio
import math
import socket
from urllib.parse import quote, urlsplit

import pytest

from controller import open_bench
from controller.service import events as events_module
from controller.service import routes
from tests.bench.rigs import BEAMS, TAPER, call, events, record_latches, serving, wait_for, write_files


def test_a_reply_means_that_the_device_holds_the_beam(url, simulator):
    assert call(url, "GET", "/state")[1]["beam"] is None
    status, state = call(url, "PUT", "/beam", {"name": "right"})
    assert (status, state["beam"], state["codes"]) == (200, "right", [0, 12, 8, 4])
    assert simulator.codes == (0, 12, 8, 4)
    assert call(url, "GET", "/state")[1]["beam"] == "right"


def test_steering_and_bare_codes(url, simulator):
    state = call(url, "PUT", "/steer", {"angle_deg": -30})[1]
    assert state["steered"] == {"angle_deg": -30, "elevation_deg": 0}
    assert [(code - simulator.codes[0]) % 16 for code in simulator.codes] == [0, 4, 8, 12]
    state = call(url, "PUT", "/codes", {"codes": [1, 2, 3, 4], "amplitudes": [1, 0.1, 1, 1]})[1]
    assert (state["beam"], state["steered"], simulator.codes) == (None, None, (1, 2, 3, 4))
    assert simulator.gains == pytest.approx([1, 0.1, 1, 1], abs=0.002)


def test_beams_pattern_and_figures(url):
    listed = call(url, "GET", "/beams")[1]
    assert {beam["name"]: tuple(beam["codes"]) for beam in listed["beams"]} == BEAMS
    assert listed["amplitudes"] == list(TAPER)
    pattern = call(url, "GET", "/pattern?beam=ahead")[1]
    # At 30 degrees the pairs lie 45 and 135 degrees of phase from the centre.
    expected_db = 20 * math.log10((math.cos(math.pi / 4) + 0.5 * math.cos(3 * math.pi / 4)) / 1.5)
    at_30 = min(zip(pattern["angles_deg"], pattern["level_db"], strict=True), key=lambda p: abs(p[0] - 30))
    assert at_30[1] == pytest.approx(expected_db, abs=0.1)
    assert call(url, "GET", "/figures?beam=ahead")[1]["figures"]["loss_db"]["value"] == pytest.approx(
        0, abs=0.01
    )


def test_any_name_can_be_asked_for(tmp_path):
    name = "../a b?&é"
    with serving(write_files(tmp_path, beams={name: (1, 2, 3, 4)}).load(), "sim") as url:
        assert call(url, "PUT", "/beam", {"name": name})[1]["beam"] == name
        assert call(url, "GET", f"/figures?beam={quote(name)}")[1]["beam"] == name


BAD_REQUESTS = [
    ("PUT", "/beam", {"name": "lefty"}, 404, "Did you mean 'left'"),
    ("PUT", "/beam", {"name": "\ud800"}, 404, "no beam"),
    ("PUT", "/beam", {"name": 1}, 400, "must be text"),
    ("PUT", "/beam", {"name": None}, 400, "lacks"),
    ("PUT", "/beam", {"beam": "left"}, 400, '"name"'),
    ("PUT", "/beam", {"name": "right", "table": "0"}, 409, "another table"),
    ("PUT", "/beam", b"", 400, "JSON object"),
    ("PUT", "/beam", b'["left"]', 400, "JSON object"),
    ("PUT", "/beam", b"\xff{", 400, "JSON object"),
    ("PUT", "/beam", b"[" * 60000, 400, "JSON object"),
    ("PUT", "/beam", b" " * 70000, 413, "longer"),
    ("PUT", "/beam", [b" " * 10000] * 7, 413, "longer"),
    ("PUT", "/steer", b'{"angle_deg": NaN}', 400, "a number"),
    ("PUT", "/steer", {"angle_deg": 10**400}, 400, "a number"),
    ("PUT", "/steer", {"angle_deg": True}, 400, "a number"),
    ("PUT", "/steer", {"angle_deg": 100}, 400, "-90° to 90°"),
    ("PUT", "/codes", {"codes": [0, 0, 0, -1]}, 400, "0 to 15"),
    ("PUT", "/codes", {"codes": [[0], 0, 0, 0]}, 400, "list of numbers"),
    ("PUT", "/sequence", {"dwell_s": 0}, 400, "dwell"),
    ("PUT", "/sequence", {"dwell_s": 1, "beams": ["up"]}, 400, "no beam"),
    ("GET", "/pattern", None, 400, "beam=NAME"),
    ("GET", "/figures?beam=up", None, 404, "no beam"),
    ("GET", "/array.toml", None, 404, "/state"),
    ("POST", "/beam", {"name": "right"}, 405, ""),
]


def test_bad_requests_are_explained_and_change_nothing(url, simulator):
    call(url, "PUT", "/beam", {"name": "left"})
    latches = record_latches(simulator)
    for method, path, body, expected, words in BAD_REQUESTS:
        status, reply = call(url, method, path, body)
        assert (status, words in reply["error"]) == (expected, True), (path, reply)
    assert latches == []


def test_events_begin_with_the_whole_state_and_tell_of_each_switch(url):
    call(url, "PUT", "/beam", {"name": "left"})
    with events(url) as stream:
        first = next(stream)
        assert (first["beam"], first["codes"], first["link"]) == ("left", [0, 4, 8, 12], "up")
        for name in ("right", "ahead"):
            call(url, "PUT", "/beam", {"name": name})
        assert next(event for event in stream if event["beam"] == "right")["codes"] == [0, 12, 8, 4]
        assert next(event for event in stream if event["beam"] == "ahead")["codes"] == [0, 0, 0, 0]
    wait_for(lambda: call(url, "GET", "/health")[1]["streams"] == 0)


def test_the_number_of_streams_is_bounded(url, monkeypatch):
    monkeypatch.setattr(routes, "MOST_STREAMS", 1)
    with events(url) as stream:
        next(stream)
        assert call(url, "GET", "/events")[0] == 503


def test_a_stream_that_is_not_read_keeps_only_the_latest_states(project, monkeypatch):
    monkeypatch.setattr(events_module, "QUEUE_LENGTH", 2)

    async def fall_behind(bench):
        stream = events_module.Events(bench, lambda state: state.beam).stream()
        await anext(stream)
        for name in ["ahead", "left"] * 20 + ["ahead", "right"]:
            bench.switch(name)
        return [await anext(stream), await anext(stream)]

    with open_bench(project, "sim") as bench:
        assert asyncio.run(fall_behind(bench)) == ['data: "ahead"\n\n', 'data: "right"\n\n']


def test_a_half_sent_request_holds_up_no_one(url):
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as stalled:
        stalled.sendall(b"PUT /beam HTTP/1.1\r\nHost: localhost\r\nContent-Length: 20\r\n\r\n{")
        assert call(url, "PUT", "/beam", {"name": "left"})[0] == 200
        stalled.setblocking(False)
        with pytest.raises(BlockingIOError):
            stalled.recv(1)


def test_a_sequence_runs_until_a_switch_takes_over(url, simulator):
    assert call(url, "GET", "/sequence")[1]["running"] is False
    started = call(url, "PUT", "/sequence", {"beams": ["left", "right"], "dwell_s": 0.002, "loop": True})[1]
    assert started["running"] and started["steps"] >= 1
    assert call(url, "PUT", "/beam", {"name": "up"})[0] == 404
    wait_for(lambda: call(url, "GET", "/sequence")[1]["steps"] > started["steps"] + 20)
    call(url, "PUT", "/beam", {"name": "ahead"})
    ended = call(url, "GET", "/sequence")[1]
    assert (ended["running"], ended["jitter_ms"] > 0, simulator.codes) == (False, True, BEAMS["ahead"])

    call(url, "PUT", "/sequence", {"beams": ["right", "left"], "dwell_s": 3600})
    assert call(url, "DELETE", "/sequence")[1]["running"] is False
    assert simulator.codes == BEAMS["right"]


def test_an_unplugged_device_is_unknown_and_then_restored(url, simulator):
    call(url, "PUT", "/beam", {"name": "left"})
    simulator.unplug()
    status, state = call(url, "GET", "/state")
    assert (status, state["link"], state["confidence"]) == (200, "down", "unknown")
    assert (state["beam"], state["codes"]) == (None, [])
    assert call(url, "GET", "/health")[1]["link"] == "down"
    for path, body in (("/beam", {"name": "right"}), ("/sequence", {"dwell_s": 1})):
        status, reply = call(url, "PUT", path, body)
        assert (status, "unknown" in reply["error"]) == (503, True)
    simulator.power_cycle()
    simulator.plug()
    assert wait_for(lambda: call(url, "GET", "/state")[1]["beam"]) == "left"
    assert simulator.codes == BEAMS["left"]
    assert simulator.gains == pytest.approx(TAPER, abs=0.01)
