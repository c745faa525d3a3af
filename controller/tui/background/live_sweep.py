"""An electronic sweep that goes round and round, for the screen to show as it comes."""

import threading

from controller.bench.interface import Bench
from controller.measurement.electronic_sweep import ElectronicSweep
from controller.measurement.instruments import Hookup
from controller.measurement.probe import find_probe
from controller.measurement.rig import Rig
from controller.measurement.trace import Trace, angles_over
from controller.tui.background.failures import explain


class LiveSweep:
    """Making one raises for bad input. `run` belongs on the thread that owns the bench."""

    def __init__(self, bench: Bench, hookup: Hookup) -> None:
        project = bench.project
        self._bench, self._stopped = bench, threading.Event()
        self._rig = Rig(project.source, hookup, turns=False, wait=self._stopped.wait)
        self._probe = find_probe(project.source)
        self.trace = Trace.unread("", angles_over(project, project.design.domain.span, None))
        self.points = 0
        self.error: str | None = None

    def stop(self) -> None:
        self._stopped.set()

    def run(self) -> None:
        try:
            sweep = ElectronicSweep(self._bench.project, self._probe, self.trace.angles_deg)
            self.trace = sweep.trace
            # Begin at the peak, which sets the scale, and where a receiver that must find the source can.
            first = int(self.trace.expected_db.argmax())
            with self._rig.opened(self._bench, lambda warning: None):  # the screen shows what is held
                while not self._stopped.is_set():
                    sweep.read_point(self._rig, (first + self.points) % len(self.trace.angles_deg))
                    self.points += 1
        except Exception as error:  # nothing on this thread may end the UI
            self.error = explain(error)
