import http.server
import socket
import threading
from urllib.parse import urlsplit

import pytest

from controller import DeviceError, InputError, open_bench
from controller.service import connection
from tests.bench.rigs import BEAMS, call, record_latches, serving, wait_for, write_files


def test_another_clients_switch_and_a_lost_link_show_at_once(project, url, simulator):
    with open_bench(project, url, watch=True) as watcher, open_bench(project, url) as other:
        assert other.switch("right").beam == "right"
        wait_for(lambda: watcher.state.beam == "right")
        other.steer(10)
        wait_for(lambda: watcher.state.steered == (10, 0))
        simulator.unplug()
        wait_for(lambda: watcher.state.link == "down")
        assert watcher.state.codes is None
        with pytest.raises(DeviceError, match="unknown"):
            other.refresh()
        simulator.plug()
        wait_for(lambda: watcher.state.steered == (10, 0))
        assert watcher.state.codes == simulator.codes


def test_clients_outlive_a_restart_with_another_table(tmp_path, project, simulator):
    with serving(project, simulator.address) as url:
        watcher, script = open_bench(project, url, watch=True), open_bench(project, url)
        script.switch("left")
        wait_for(lambda: watcher.state.beam == "left")
    with watcher, script:
        wait_for(lambda: watcher.state.link == "down")
        assert watcher.state.beam is None
        other = write_files(tmp_path, beams={"right": (1, 1, 1, 1)}, name="other").load()
        with serving(other, simulator.address, port=urlsplit(url).port):
            script.switch("right")
            assert simulator.codes == BEAMS["right"]
            wait_for(lambda: watcher.state.beam == "right")


def test_a_client_with_other_codes_names_only_what_the_device_holds(tmp_path, url, simulator):
    mine = write_files(tmp_path, beams={"left": (1, 2, 3, 4), "port": BEAMS["right"]}, name="mine").load()
    call(url, "PUT", "/beam", {"name": "left"})
    with open_bench(mine, url) as bench:
        assert (bench.state.beam, bench.state.codes) == (None, BEAMS["left"])
        call(url, "PUT", "/beam", {"name": "right"})
        assert bench.refresh().beam == "port"
        assert (bench.switch("left").beam, simulator.codes) == ("left", (1, 2, 3, 4))
        assert call(url, "GET", "/state")[1]["beam"] is None
        assert bench.steer(30).steered == (30, 0)


def test_a_client_with_other_amplitudes_names_only_what_the_device_holds(tmp_path, url, simulator):
    call(url, "PUT", "/beam", {"name": "left"})
    with open_bench(write_files(tmp_path, amplitudes=(1, 1, 1, 1), name="mine").load(), url) as bench:
        assert bench.state.beam is None
        assert (bench.switch("left").beam, simulator.gains) == ("left", (1, 1, 1, 1))
        assert call(url, "GET", "/state")[1]["beam"] is None
        call(url, "PUT", "/beam", {"name": "left"})
        assert bench.refresh().beam is None


def test_a_client_with_other_shifters_is_refused(tmp_path, beamctl, url, simulator):
    latches = record_latches(simulator)
    files = write_files(tmp_path, shifter="bits = 6", name="mine")
    for command in (files.command("set", "left"), files.command("status")):
        outcome = beamctl(*command, "--device", url)
        assert (outcome.status, "16 codes each" in outcome.err) == (3, True)
    assert latches == []


def test_accepting_a_new_table_reaches_the_device(tmp_path, project, url, simulator):
    with open_bench(project, url) as bench:
        bench.switch("left")
        state = bench.replace_project(write_files(tmp_path, beams={"left": (1, 2, 3, 4)}, name="new").load())
    assert (state.beam, simulator.codes) == ("left", (1, 2, 3, 4))


def test_proxies_in_the_environment_are_not_used(project, url, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        monkeypatch.delenv("no_proxy", raising=False)
        monkeypatch.delenv("NO_PROXY", raising=False)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        with open_bench(project, url) as bench:
            assert bench.switch("left").beam == "left"


def test_a_silent_service_is_given_up(project, monkeypatch):
    monkeypatch.setattr(connection, "HEARTBEAT_S", 0.05)
    monkeypatch.setattr(connection, "SILENCE_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(DeviceError, match="timed out"):
        open_bench(project, f"http://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("page", [b"<html>", b"[]", b'{"beam": "left"}'])
def test_another_web_server_is_no_service(project, page):
    class Page(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + page)

    with http.server.HTTPServer(("127.0.0.1", 0), Page) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(DeviceError, match="Check the URL"):
            open_bench(project, f"http://127.0.0.1:{server.server_port}")


@pytest.mark.parametrize("address", ["http://", "http://127.0.0.1:port", "http://[::1", "http://a b"])
def test_a_malformed_url_is_bad_input(project, address):
    with pytest.raises(InputError, match="URL"):
        open_bench(project, address)
