"""The device and the analyzer, open together, with the device put back as it was found."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from controller.api import SERVICE_SCHEMES
from controller.bench.port import BUILT_IN_SIMULATOR, Port, Trace
from controller.bench.wiring import naming_file
from controller.calibration.probe import analyzer_section, make_analyzer
from controller.errors import BAD_INPUT, DeviceError, InputError
from controller.source import Source
from drivers.analyzers import Analyzer
from drivers.base import BeamTable, Codes, Confidence

Warn = Callable[[str], None]

# A device that does not answer may still be receiving when the write returns.
_UNANSWERED_SETTLE_S = 0.05


@dataclass(frozen=True)
class _Found:
    """What the device held at the start."""

    table: BeamTable
    codes: Codes
    beam: int | None
    amplitudes_known: bool


class Rig:
    """Does no I/O until it is opened. Codes are the device's own, with no offsets."""

    def __init__(
        self, source: Source, device: str | None, analyzer: str | None, trace: Trace | None = None
    ) -> None:
        self.analyzer: Analyzer = make_analyzer(source, analyzer, trace)
        address = (device or source.device.address or "").strip().lower()
        if address == BUILT_IN_SIMULATOR:
            raise InputError(
                "No analyzer can see the built-in simulator. Try `beamctl demo`; or start "
                "`beamctl sim DESIGN --tcp 0 --analyzer 0`, and give the two addresses that it prints."
            )
        if address.startswith(SERVICE_SCHEMES):
            raise InputError(
                "Measuring needs the device itself. Stop the service, and give the device's address."
            )
        self._source = source
        self._settle_s = analyzer_section(source).settle_s
        self._port = Port(source, device, trace)
        self._written = False

    @property
    def sets_amplitudes(self) -> bool:
        return self._port.driver.sets_amplitudes

    def can_hold(self, table: BeamTable) -> bool:
        try:
            self._port.driver.check(table)
        except (*BAD_INPUT, DeviceError):
            return False
        return True

    def read(self, table: BeamTable, codes: Sequence[int]) -> complex:
        """Hold the codes on the table's amplitudes, and read S21."""
        self._written = True
        return self._read_settled(self._port.driver.apply(table, tuple(codes)))

    def read_beam(self, table: BeamTable, beam: int) -> complex:
        self._written = True
        return self._read_settled(self._port.driver.switch(table, beam))

    @contextlib.contextmanager
    def opened(self, usual: BeamTable | None, warn: Warn) -> Iterator[None]:
        """Open both. `usual` is the table that the device is likely to hold, if one is known."""
        with contextlib.closing(self._port), contextlib.closing(self.analyzer), naming_file(self._source):
            self._port.open()
            found = self._look(usual)
            self.analyzer.open()
            self._written = False
            try:
                with _interrupted_by_sigterm():
                    yield
            except BaseException:
                self._port.disconnect()  # an exchange may have been cut short
                raise
            finally:
                if self._written:
                    self._restore(found, warn)

    def _read_settled(self, confidence: Confidence) -> complex:
        unanswered_s = _UNANSWERED_SETTLE_S if confidence is Confidence.SENT else 0.0
        if wait_s := unanswered_s if self._settle_s is None else self._settle_s:
            time.sleep(wait_s)
        return self.analyzer.read()

    def _look(self, usual: BeamTable | None) -> _Found | None:
        table = usual
        if table is None or not self.can_hold(table):
            table = BeamTable((1.0,) * self._source.design.layout.elements, ())
        reading = self._port.driver.read(table)
        if reading is None or reading.codes is None:
            return None
        if reading.amplitudes_match:
            return _Found(table, reading.codes, reading.beam, True)
        if reading.amplitudes is not None and self.can_hold(held := BeamTable(reading.amplitudes, ())):
            return _Found(held, reading.codes, None, True)
        return _Found(table, reading.codes, None, False)

    def _restore(self, found: _Found | None, warn: Warn) -> None:
        remedy = "Choose a beam with `beamctl set`."
        if found is None:
            warn(f"the device told no earlier state to go back to, and holds the last one measured. {remedy}")
            return
        try:
            self._port.open()
            if found.beam is None:
                self._port.driver.apply(found.table, found.codes)
            else:
                self._port.driver.switch(found.table, found.beam)
        except DeviceError as error:
            warn(f"the device could not be put back as it was, and its state is unknown: {error}")
            return
        if not found.amplitudes_known:
            warn(f"the device has its earlier phases again, but could not tell its amplitudes. {remedy}")


@contextlib.contextmanager
def _interrupted_by_sigterm() -> Iterator[None]:
    """Let a CI runner's SIGTERM unwind as Ctrl-C does, so that the device is put back."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
