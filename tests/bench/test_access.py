"""The rules for other addresses are tested on a service that listens on loopback all the same."""

import pytest

from controller import DeviceError, InputError, open_bench
from controller.service import server
from controller.service.access import Access
from tests.bench.rigs import BEAMS, call, record_latches, serving

TOKEN = "only-for-this-test"


def test_foreign_hosts_and_origins_are_refused(url, simulator):
    latches = record_latches(simulator)
    foreign = [
        {"Host": "page.example"},
        {"Host": "localhost.page.example:80"},
        {"Host": "127.0.0.1:80@page.example"},
        {"Host": ""},
        {"Origin": "http://page.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ]
    for headers in foreign:
        assert call(url, "PUT", "/beam", {"name": "left"}, headers)[0] == 403, headers
        assert call(url, "GET", "/events", None, headers)[0] == 403, headers
    assert latches == []
    for headers in ({"Host": "LocalHost:9000"}, {"Host": "[::1]:9000"}, {"Origin": url}):
        assert call(url, "PUT", "/beam", {"name": "left"}, headers)[0] == 200, headers


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7"])
def test_another_address_needs_a_token(beamctl, files, monkeypatch, host):
    monkeypatch.setattr(server, "listen", lambda *arguments: pytest.fail("it went on to listen"))
    outcome = beamctl(*files.command("serve", "--device", "sim", "--host", host))
    assert (outcome.status, "BEAMCTL_TOKEN" in outcome.err) == (2, True)


@pytest.mark.parametrize(("host", "token"), [("bench.example", TOKEN), ("::1", ""), ("0.0.0.0", "short")])
def test_names_and_weak_tokens_are_refused(host, token):
    with pytest.raises(InputError):
        Access(host, token)


def test_every_route_needs_the_token(project, simulator, monkeypatch):
    with serving(project, simulator.address, Access("0.0.0.0", TOKEN, ["Bench.example"])) as url:
        for path in ("/state", "/health", "/events", "/beams"):
            for offered in ("", TOKEN, f"Bearer {TOKEN}x", "Bearer é"):
                assert call(url, "GET", path, None, {"Authorization": offered})[0] == 401
        right = {"Authorization": f"Bearer {TOKEN}"}
        assert call(url, "GET", "/state", None, right | {"Host": "bench.example:7340"})[0] == 200
        assert call(url, "GET", "/state", None, right | {"Host": "page.example"})[0] == 403

        with pytest.raises(DeviceError, match="BEAMCTL_TOKEN"):
            open_bench(project, url)
        monkeypatch.setenv("BEAMCTL_TOKEN", TOKEN)
        with open_bench(project, url) as bench:
            bench.switch("left")
    assert simulator.codes == BEAMS["left"]
