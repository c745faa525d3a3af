import threading
from types import SimpleNamespace

import pytest

from controller import DeviceError, InputError, Sweep, open_bench
from controller.bench import sequence
from tests.bench.rigs import BEAMS, record_latches, wait_for


class SlowBench:
    """A bench and a clock in one, where each switch takes a given time and each sleep 1 ms too long."""

    def __init__(self, project, durations_s):
        self.project, self.durations_s = project, iter(durations_s)
        self.now_s, self.starts_s = 0.0, []

    def switch(self, beam):
        self.starts_s.append(self.now_s)
        self.now_s += next(self.durations_s)

    def sleep(self, seconds):
        self.now_s += seconds + 0.001 if seconds else 0


@pytest.fixture
def slow_bench(project, monkeypatch):
    def make(durations_s):
        bench = SlowBench(project, durations_s)
        monkeypatch.setattr(
            sequence, "time", SimpleNamespace(perf_counter=lambda: bench.now_s, sleep=bench.sleep)
        )
        return bench

    return make


def test_the_clock_does_not_drift(slow_bench):
    bench = slow_bench([0.5] + [0.002, 0.004] * 500)
    timing = Sweep(bench, ["left"] * 1001, dwell_s=0.01).run()
    assert bench.starts_s[-1] == pytest.approx(0.5 + 1000 * 0.01 + 0.001)
    assert (timing.steps, timing.overruns) == (1001, 0)
    assert (timing.mean_late_ms, timing.jitter_ms, timing.worst_late_ms) == pytest.approx((4, 1, 5))


def test_a_stall_is_counted_and_made_up_for(slow_bench):
    bench = slow_bench([0, 0.025, 0, 0, 0, 0])
    timing = Sweep(bench, ["left"] * 6, dwell_s=0.01).run()
    assert bench.starts_s == pytest.approx([0, 0.011, 0.036, 0.036, 0.041, 0.051])
    assert timing.overruns == 2


def test_a_loop_goes_round_until_it_is_stopped(project, simulator):
    with open_bench(project, simulator.address) as bench:
        bench.switch("ahead")
        latches = record_latches(simulator)
        sweep = Sweep(bench, ["left", "right"], dwell_s=0.001, loop=True)
        timing = sweep.run(lambda state: sweep.timing.steps == 5 and sweep.stop())
    assert timing.steps == 5
    assert [outputs.codes for outputs in latches] == [BEAMS["left"], BEAMS["right"]] * 2 + [BEAMS["left"]]


def test_stopping_does_not_wait_for_the_dwell(project):
    with open_bench(project, "sim") as bench:
        sweep = Sweep(bench, dwell_s=3600)
        thread = threading.Thread(target=sweep.run, daemon=True)
        thread.start()
        wait_for(lambda: sweep.timing.steps)
        sweep.stop()
        wait_for(lambda: not thread.is_alive())
        assert bench.state.beam == "ahead"


def test_a_failed_switch_ends_the_sweep(project, simulator):
    with open_bench(project, simulator.address) as bench:
        sweep = Sweep(bench, dwell_s=0.001, loop=True)
        with pytest.raises(DeviceError):
            sweep.run(lambda state: simulator.unplug())
    assert sweep.timing.steps == 1


@pytest.mark.parametrize(
    ("beams", "dwell_s"), [([], 1), (["left", "up"], 1), (None, 0), (None, float("nan")), (None, 1e9)]
)
def test_a_bad_sweep_is_refused_before_it_starts(project, beams, dwell_s):
    with pytest.raises(InputError):
        Sweep(SlowBench(project, []), beams, dwell_s=dwell_s)
