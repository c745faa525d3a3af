"""An electronic sweep that goes round and round, for the screen to show as it comes."""

import threading
from contextlib import closing

import numpy as np

from controller.bench.interface import Bench, BenchState
from controller.bench.port import BUILT_IN_SIMULATOR
from controller.errors import InputError
from controller.measurement import cuts
from controller.measurement.instruments import Hookup, make_receiver
from controller.measurement.probe import find_probe
from controller.measurement.rig import settle_time_s
from controller.tui.background.failures import explain


class LiveSweep:
    """Making one raises for bad input. `run` belongs on the thread that owns the bench."""

    def __init__(self, bench: Bench, hookup: Hookup) -> None:
        project = bench.project
        if bench.state.address.lower() == BUILT_IN_SIMULATOR:
            raise InputError(
                "No receiver can see the built-in simulator. Use `beamctl sim` with --analyzer 0."
            )
        self._bench = bench
        self._receiver = make_receiver(project.source, hookup)
        self._steered = cuts.Steered(project, find_probe(project.source), None)
        self._stopped = threading.Event()
        self.angles_deg = cuts.angles_over(project, cuts.whole_span(project), None)
        self.expected_db, self.received_db = np.full((2, len(self.angles_deg)), np.nan)
        self.points = 0
        self.error: str | None = None

    def stop(self) -> None:
        self._stopped.set()

    def run(self) -> None:
        before = self._bench.state
        try:
            with closing(self._receiver):
                self._sweep()
        except Exception as error:  # nothing on this thread may end the UI
            self.error = explain(error)
        finally:
            if self._bench.state != before:
                self._restore(before)

    def _sweep(self) -> None:
        all_codes = [self._steered.codes(angle_deg) for angle_deg in self.angles_deg.tolist()]
        self.expected_db[:] = [cuts.level_db(self._steered.expected(codes)) for codes in all_codes]
        self._receiver.open()
        # Begin at the peak, which sets the scale, and where a receiver that must find the source can.
        first, source = int(self.expected_db.argmax()), self._bench.project.source
        while not self._stopped.is_set():
            index = (first + self.points) % len(all_codes)
            state = self._bench.apply(all_codes[index].tolist())
            self._stopped.wait(settle_time_s(source, state.confidence))
            self.received_db[index] = cuts.level_db(self._receiver.read())
            self.points += 1

    def _restore(self, before: BenchState) -> None:
        if before.beam is not None:
            self._bench.switch(before.beam)
        elif before.steered is not None:
            self._bench.steer(*before.steered)
        elif before.codes is not None:
            self._bench.apply(before.codes, before.amplitudes)
