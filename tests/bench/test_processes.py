"""The commands that run until stopped, in processes of their own."""

import json
import os
import signal
import socket
import time
from datetime import datetime
from urllib.parse import urlsplit

import pytest

from controller import open_bench
from tests.bench.rigs import (
    BEAMS,
    TAPER,
    WAIT_S,
    call,
    events,
    record_latches,
    started,
    wait_for,
    write_files,
)

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and ptys")


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("where", [["--pty"], ["--tcp", 0]])
def test_sim_logs_what_it_latches_in_element_order(beamctl, tmp_path, where):
    files, log = write_files(tmp_path, "channels = [2, 3, 4, 1]"), tmp_path / "held.jsonl"
    with started(["sim", files.design, *where, "--log", log]) as (process, address):
        assert beamctl(*files.command("set", "left", "--device", address)).status == 0
        held = json_lines(log)[-1]
        process.terminate()
        assert (process.wait(WAIT_S), process.stderr.read()) == (0, "")
    assert (held["codes"], held["phases_deg"]) == ([0, 4, 8, 12], [0, 90, 180, 270])
    assert held["gains"] == pytest.approx(TAPER, abs=0.01)


def test_after_kill_9_a_new_service_learns_the_beam_and_leaves_it_alone(beamctl, files, beamctl_simulator):
    simulator = beamctl_simulator(files.design, pty=True)
    serve = files.command("serve", "--device", simulator.address, "--port")
    with started([*serve, 0]) as (process, url), events(url):
        call(url, "PUT", "/beam", {"name": "right"})
        latches = record_latches(simulator)
        for command in (files.command("set", "left", "--device", simulator.address), [*serve, 0]):
            outcome = beamctl(*command)
            assert (outcome.status, f"process {process.pid}" in outcome.err) == (3, True), outcome.err
        process.kill()
        process.wait()
    assert beamctl(*files.command("status", "--device", url)).status == 3
    with started([*serve, urlsplit(url).port]) as (process, url):
        assert call(url, "GET", "/state")[1]["beam"] == "right"
        assert latches == []
        simulator.power_cycle()
        wait_for(lambda: simulator.codes == BEAMS["right"])


def test_sigterm_ends_the_service_with_streams_open_and_clients_stalled(files, project, simulator):
    with started(files.command("serve", "--device", simulator.address, "--port", 0)) as (process, url):
        call(url, "PUT", "/sequence", {"dwell_s": 0.01, "loop": True})
        with events(url) as stream, socket.create_connection(("127.0.0.1", urlsplit(url).port)) as stalled:
            stalled.sendall(b"PUT /beam HTTP/1.1\r\nHost: localhost\r\nContent-Length: 20\r\n\r\n{")
            call(url, "GET", "/state")
            process.terminate()
            assert list(stream)
            assert (process.wait(WAIT_S), process.stdout.read(), process.stderr.read()) == (0, "", "")
    with open_bench(project, simulator.address) as bench:
        assert BEAMS[bench.state.beam] == simulator.codes


def test_the_switch_log_has_each_outcome_with_its_time(tmp_path, files, simulator):
    log, before_s = tmp_path / "switches.jsonl", time.time()
    simulator.unplug()
    serve = files.command("serve", "--device", simulator.address, "--port", 0, "--log", log, "--wait")
    with started(serve) as (_, url):
        simulator.plug()
        call(url, "PUT", "/beam", {"name": "left"})
        simulator.unplug()
        call(url, "PUT", "/beam", {"name": "right"})
        simulator.plug()
        wait_for(lambda: "restore" in log.read_text())
    lines = json_lines(log)
    assert [(line["event"], line.get("beam"), line["ok"]) for line in lines] == [
        ("switch", "left", True),
        ("lost", None, False),
        ("switch", "right", False),
        ("restore", "left", True),
    ]
    assert before_s <= lines[0]["unix_s"] <= lines[-1]["unix_s"] <= time.time()
    assert datetime.fromisoformat(lines[0]["time"]).timestamp() == pytest.approx(lines[0]["unix_s"], abs=1e-5)


@pytest.mark.parametrize(("options", "status"), [(["--loop"], 0), ([], 130)])
def test_ctrl_c_ends_a_sweep_with_its_timing(files, options, status):
    with started(files.command("sweep", "--device", "sim", "--dwell", 3600, *options)) as (process, _):
        process.send_signal(signal.SIGINT)
        assert (process.wait(WAIT_S), process.stdout.read()) == (status, "1 step.\n")


def test_a_token_file_as_an_editor_saves_it(tmp_path, files):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfonly-for-this-test\r\n")
    serve = files.command("serve", "--device", "sim", "--port", 0, "--token-file", tmp_path / "token")
    with started(serve) as (_, url):
        assert call(url, "GET", "/state")[0] == 401
        assert call(url, "GET", "/state", None, {"Authorization": "Bearer only-for-this-test"})[0] == 200


def test_sim_gives_the_analyzers_address_second(files):
    with started(["sim", files.design, "--tcp", 0, "--analyzer", 0, "--hidden-errors", 1]) as (process, _):
        port = process.stdout.readline().split("::")[2]
        with socket.create_connection(("127.0.0.1", int(port)), WAIT_S) as analyzer:
            analyzer.sendall(b"*IDN?\n")
            assert analyzer.recv(100)
