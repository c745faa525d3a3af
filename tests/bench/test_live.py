"""Live nulls and shapes, on a bench of one's own and through the service. Depths come from the simulator."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.soak import FAULTS, soak_with_nulls
from controller import Bench, BenchState, DeviceError, InputError, Sweep, open_bench
from controller.bench import adapter, kernels
from controller.bench.restore import put_back
from controller.cli import run
from synth.search import adapt
from tests.bench.rigs import call, record_latches, serving, started, wait_for
from tests.ui.rig import grid_files, line_files

# Sixteen equal elements have a sidelobe of -21 dB at 26°, and one at 40° when they are steered to 12°.
NULL = {"span": [25.5, 26.5], "depth_db": -40}
OTHER_NULL = {"span": [-41, -40], "depth_db": -40}
SECTOR = {"shape": "flat-top", "cover": [-20, 20]}


@pytest.fixture
def files(tmp_path):
    return line_files(tmp_path, 16, [0, 12, 26], "loss_db = 1")


@pytest.fixture(params=["local", "served", "served with another table"])
def bench(request, project, simulator, tmp_path):
    if request.param == "local":
        with open_bench(project, simulator.address, watch=True) as bench:
            yield bench
        return
    (folder := tmp_path / "other").mkdir()
    served = project if request.param == "served" else line_files(folder, 16, [-30]).load()
    with serving(served, simulator.address) as url, open_bench(project, url, watch=True) as bench:
        yield bench


class Gate:
    """Holds up every search while it is shut."""

    def __init__(self):
        self.opened, self.reached, self.searches = threading.Event(), threading.Event(), 0
        self._adapt = adapt.adapt

    def __call__(self, design, table, beam, codes, progress):
        self.searches += 1
        self.reached.set()
        while not self.opened.wait(0.01):
            progress("Searching", 0.0)
        return self._adapt(design, table, beam, codes)


@pytest.fixture
def gate(monkeypatch):
    monkeypatch.setattr(adapt, "adapt", gate := Gate())
    yield gate
    gate.opened.set()


@pytest.fixture
def aside():
    with ThreadPoolExecutor() as threads:
        yield threads.submit


def levels_db(simulator, span, distance=1e7):
    """Return the field of what the shifters hold, against sixteen elements in phase."""
    angles = np.radians(np.linspace(*span, 101))[:, None]
    paths = np.hypot(distance * np.sin(angles) - (np.arange(16) - 7.5) / 2, distance * np.cos(angles))
    fields = np.exp(1j * np.radians(simulator.phases_deg) - 2j * np.pi * (paths - distance)).mean(axis=1)
    return 20 * np.log10(np.abs(fields))


def depth_db(simulator, null, aim_deg):
    return levels_db(simulator, null["span"]).max() - levels_db(simulator, (aim_deg, aim_deg))[0]


def own(project, beam):
    return tuple(project.table.codes[beam].tolist())


def test_nulls_stay_as_beams_change_until_they_are_cleared(bench, simulator, project):
    bench.switch("scan+0")
    assert depth_db(simulator, NULL, 0) > -22
    state = bench.set_nulls([NULL])
    assert (state.beam, state.adapted_from, state.nulls) == (None, "scan+0", (NULL,))
    assert state.codes == simulator.codes and state.live["met"]
    assert state.live["figures"]["null1_db"] == pytest.approx(depth_db(simulator, NULL, 0), abs=0.05)
    assert depth_db(simulator, NULL, 0) < -39.99 and levels_db(simulator, (0, 0))[0] > -0.5
    assert abs(np.angle(np.exp(1j * np.radians(simulator.phases_deg)).sum(), deg=True)) < 1  # as it was

    assert bench.switch("scan+12").adapted_from == "scan+12"
    assert depth_db(simulator, NULL, 12) < -39.99
    assert bench.steer(-8).steered == (-8, 0)
    assert depth_db(simulator, NULL, -8) < -39.99
    bench.switch("scan+12")
    state = bench.set_nulls([])
    assert (state.beam, state.adapted_from, state.nulls, state.live) == ("scan+12", None, (), None)
    assert simulator.codes == own(project, "scan+12")


def test_a_null_on_the_aim_is_not_applied(bench, simulator, project):
    bench.set_nulls([NULL])
    state = bench.switch("scan+26")
    assert (state.beam, simulator.codes) == ("scan+26", own(project, "scan+26"))
    assert state.live["null_figures"] == [None] and "Null 1 is not applied" in " ".join(state.notices)
    assert bench.set_nulls([NULL, OTHER_NULL]).live["null_figures"] == [None, "null1_db"]
    assert depth_db(simulator, OTHER_NULL, 26) < -39.99


def test_a_null_takes_a_hole_out_of_a_live_shape(bench, simulator):
    state = bench.shape(SECTOR | {"cover": [-45, 45]})
    assert (state.beam, state.adapted_from, state.shape["cover"]) == (None, None, [-45, 45])
    assert np.ptp(levels_db(simulator, (-45, 45))) < 6
    bench.set_nulls([NULL | {"depth_db": -25}])
    assert levels_db(simulator, NULL["span"]).max() - levels_db(simulator, (-45, 45)).max() < -24.9
    assert bench.set_nulls([]).codes == state.codes == simulator.codes


def test_given_codes_are_held_as_they_are_and_any_state_can_be_put_back(bench, simulator, project):
    bench.set_nulls([NULL])
    for before in (bench.switch("scan+0"), bench.steer(5, distance=20), bench.shape(SECTOR)):
        given = bench.apply(own(project, "scan+12"))
        assert (given.beam, given.live, simulator.codes) == ("scan+12", None, own(project, "scan+12"))
        assert put_back(bench, before).live == before.live and simulator.codes == before.codes
    assert put_back(bench, given).beam == "scan+12"


def test_steering_focuses_at_a_distance(bench, simulator):
    assert bench.steer(10, distance=8).distance == 8
    assert levels_db(simulator, (10, 10), distance=8)[0] > -0.01
    assert levels_db(simulator, (10, 10))[0] < -3
    for distance, words in ((2, "not outside the aperture"), ("1 m", "needs a frequency")):
        with pytest.raises(InputError, match=words):
            bench.steer(10, distance=distance)


def test_a_new_table_keeps_the_nulls(bench, simulator, tmp_path):
    bench.switch("scan+12")
    bench.set_nulls([NULL])
    (folder := tmp_path / "new").mkdir()
    state = bench.replace_project(line_files(folder, 16, [12, -5]).load())
    assert (state.adapted_from, state.nulls) == ("scan+12", (NULL,))
    assert depth_db(simulator, NULL, 12) < -39.99


def test_a_sequence_adapts_all_of_its_beams_first_and_only_once(bench, simulator, gate):
    gate.opened.set()
    bench.set_nulls([OTHER_NULL])
    searches = []
    Sweep(bench, dwell_s=0.001).run(lambda state: searches.append((gate.searches, state.adapted_from)))
    Sweep(bench, dwell_s=0.001).run()
    assert searches == [(3, "scan+0"), (3, "scan+12"), (3, "scan+26")] and gate.searches == 3


def test_a_search_blocks_nothing_and_gives_way_to_a_newer_request(bench, simulator, project, gate, aside):
    bench.switch("scan+0")
    slow = aside(bench.shape, SECTOR)
    gate.reached.wait()
    assert bench.refresh().beam == "scan+0"
    assert bench.switch("scan+12").beam == "scan+12"
    with pytest.raises(DeviceError, match="newer request"):
        slow.result()
    state = bench.refresh()
    assert (state.beam, state.waiting_for, simulator.codes) == ("scan+12", None, own(project, "scan+12"))


def test_nulls_reach_a_beam_that_was_switched_to_during_their_search(url, project, simulator, gate, aside):
    with open_bench(project, url) as bench:
        bench.switch("scan+0")
        older = aside(bench.set_nulls, [OTHER_NULL])
        wait_for(lambda: bench.refresh().waiting_for == "search")
        newer = aside(bench.set_nulls, [NULL])
        with pytest.raises(DeviceError, match="newer request"):
            older.result()
        assert bench.switch("scan+12").beam == "scan+12"
        gate.opened.set()
        assert (newer.result().adapted_from, bench.state.nulls) == ("scan+12", (NULL,))
        assert depth_db(simulator, NULL, 12) < -39.99


def test_the_device_keeps_what_it_had_if_a_search_or_a_write_fails(project, simulator, gate, monkeypatch):
    with open_bench(project, simulator.address) as bench:
        bench.switch("scan+0")
        latches = record_latches(simulator)
        with monkeypatch.context() as patch, pytest.raises(DeviceError, match="given up"):
            patch.setattr(adapter, "LONGEST_SEARCH_S", 0.05)
            bench.set_nulls([NULL])
        assert (bench.state.beam, bench.state.link, bench.state.nulls, latches) == ("scan+0", "up", (), [])
        gate.opened.set()
        simulator.unplug()
        with pytest.raises(DeviceError):
            bench.set_nulls([NULL])
        simulator.plug()
        assert (bench.switch("scan+0").beam, bench.state.nulls) == ("scan+0", ())


def test_the_state_says_when_a_request_waits_for_the_compiler(url, monkeypatch, aside):
    compiled, are_ready = threading.Event(), kernels.are_ready
    monkeypatch.setattr(kernels, "are_ready", lambda wait_s: compiled.wait(wait_s) and are_ready(wait_s))
    call(url, "PUT", "/beam", {"name": "scan+0"})
    request = aside(call, url, "PUT", "/nulls", {"nulls": [NULL]})
    try:
        wait_for(lambda: call(url, "GET", "/state")[1]["waiting_for"] == "compiler")
        assert call(url, "PUT", "/beam", {"name": "scan+12"})[1]["beam"] == "scan+12"
    finally:
        compiled.set()
    status, state = request.result()
    assert (status, state["adapted_from"], state["waiting_for"]) == (200, "scan+12", None)


def test_a_running_sequence_takes_new_nulls_and_goes_on(url):
    call(url, "PUT", "/sequence", {"dwell_s": 0.005, "loop": True})
    assert call(url, "PUT", "/nulls", {"nulls": [OTHER_NULL]})[0] == 200
    wait_for(lambda: call(url, "GET", "/state")[1]["adapted_from"] == "scan+26")
    assert call(url, "DELETE", "/nulls")[1]["nulls"] == []
    wait_for(lambda: call(url, "GET", "/state")[1]["beam"] == "scan+12")


def test_a_sequence_that_is_being_prepared_holds_up_no_command(url, project, gate, aside):
    call(url, "PUT", "/nulls", {"nulls": [OTHER_NULL]})
    request = aside(call, url, "PUT", "/sequence", {"dwell_s": 0.005, "loop": True})
    gate.reached.wait()
    assert call(url, "PUT", "/codes", {"codes": own(project, "scan+0")})[1]["beam"] == "scan+0"
    assert (request.result()[0], request.result()[1]["search_ended"]) == (503, True)


def test_adapted_codes_are_restored_and_logged(files, simulator, tmp_path):
    log = tmp_path / "log.jsonl"
    with started(files.command("serve", "--device", simulator.address, "--port", 0, "--log", log)) as (
        _,
        url,
    ):
        assert run(files.command("set", "scan+0", "--null", 26, "--device", url)) == 0
        adapted = simulator.codes
        assert depth_db(simulator, NULL, 0) < -39.99
        simulator.power_cycle()
        wait_for(lambda: '"restore"' in log.read_text())
        assert simulator.codes == adapted
        assert run(files.command("set", "scan+0", "--clear-nulls", "--device", url)) == 0
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    restored = next(line for line in lines if line["event"] == "restore")
    for line in (lines[0], restored):
        assert (line["beam"], line["adapted_from"], line["nulls"]) == (None, "scan+0", [NULL])
        assert tuple(line["codes"]) == adapted
    assert lines[-1]["beam"] == "scan+0" and "nulls" not in lines[-1]


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/nulls", {}, 'lacks "nulls"'),
        ("/nulls", {"nulls": [3]}, "nulls"),
        ("/nulls", {"nulls": [{"span": [30, 20], "depth_db": -40}]}, "backward"),
        ("/nulls", {"nulls": [{"span": [100, 110], "depth_db": -40}]}, "outside the cut"),
        ("/nulls", {"nulls": [{"span": [20, float("nan")], "depth_db": -40}]}, "span"),
        ("/nulls", {"nulls": [{"span": [20, 21], "depth_db": 0}]}, "not below the beam"),
        ("/nulls", {"nulls": [NULL] * 1000}, "limit"),
        ("/shape", {"shape": "pencil", "angel": 3}, "angle"),
        ("/shape", {"shape": "pencil", "angle": {"from": 0, "to": 20, "step": 10}}, "several beams"),
        ("/shape", {"shape": "custom", "mask": "mask.csv"}, "file"),
        ("/steer", {"angle_deg": 0, "distance": -1}, "distance"),
    ],
)
def test_bad_bodies_change_nothing(url, simulator, tmp_path, monkeypatch, path, body, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mask.csv").write_text("angle_deg,upper_db,lower_db\n-10,0,-3\n10,0,-3\n")
    latches = record_latches(simulator)
    status, reply = call(url, "PUT", path, body)
    assert (status, latches) == (400, []) and words in reply["error"]


def test_set_places_a_null_over_the_sky(tmp_path, capsys):
    files = grid_files(tmp_path)
    assert run(files.command("set", "ahead", "--null", "-28,0", "--null-depth", -35, "--device", "sim")) == 0
    first, null = capsys.readouterr().out.splitlines()
    assert first.startswith("ahead, with 1 live null") and float(null.split()[2]) <= -35
    assert run(files.command("set", "ahead", "--null", "28", "--device", "sim")) == 2
    assert "AZIMUTH,ELEVATION" in capsys.readouterr().err


def test_a_depth_without_its_minus_sign_is_refused(files, capsys):
    assert run(files.command("set", "scan+0", "--null", 30, "--null-depth", 45, "--device", "sim")) == 2
    assert "Did you mean -45?" in capsys.readouterr().err


def test_a_null_at_the_end_of_the_cut_keeps_its_width(files, capsys):
    assert run(files.command("set", "scan+0", "--null", 90, "--null-width", 4, "--device", "sim")) == 0
    assert "span = [86.0, 90.0]" in capsys.readouterr().out
    assert run(files.command("set", "scan+0", "--null", 95, "--device", "sim")) == 2


def test_the_service_names_the_best_member_of_a_book(tmp_path, beamctl_simulator):
    files = line_files(tmp_path, 16, [-6, 6])
    book = 'beams.book = { shape = "codebook", cover = [-9, 9], count = 2 }\n'
    files.design.write_text(book + files.design.read_text().partition("[beams")[0])
    files.table.write_text(files.table.read_text().replace("scan-6", "book-1").replace("scan+6", "book-2"))
    with serving(project := files.load(), beamctl_simulator(project).address) as url:
        assert call(url, "GET", "/best?book=book&angle_deg=4") == (200, {"beam": "book-2", "index": 1})
        assert call(url, "GET", "/best?book=other&angle_deg=4")[0] == 404
        for query in ("", "angle_deg=nan", "angle_deg=left", "angle_deg=4&elevation_deg=9"):
            assert call(url, "GET", f"/best?book=book&{query}")[0] == 400


def test_a_bench_from_before_live_beams_still_sweeps(project):
    class Own(Bench):
        project = None

        def switch(self, beam):
            return BenchState("up", beam)

    bench = Own()
    bench.project = project
    assert Sweep(bench, dwell_s=0.001).run().steps == 3
    with pytest.raises(NotImplementedError, match="Own has no live nulls"):
        bench.set_nulls([NULL])


def test_eight_clients_with_nulls_coming_and_going_hear_no_false_beam(tmp_path):
    tally = soak_with_nulls(tmp_path, 400, FAULTS)
    assert (tally.false_claims, tally.unrecovered) == (0, 0)
    assert tally.claims > tally.adapted > 0
