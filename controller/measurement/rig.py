"""The device, the receiver and any turntable, open together, with the device put back as it was found."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from controller.api import SERVICE_SCHEMES
from controller.bench.port import BUILT_IN_SIMULATOR, Port
from controller.bench.wiring import naming_file
from controller.errors import BAD_INPUT, DeviceError, InputError
from controller.files.tables.states_file import SAME_FREQUENCY
from controller.measurement.instruments import Hookup, make_positioner, make_receiver
from controller.measurement.probe import analyzer_section
from controller.source import Source
from drivers.base import BeamTable, Codes, Confidence

Warn = Callable[[str], None]

# A device that does not answer may still be receiving when the write returns.
_UNANSWERED_SETTLE_S = 0.05


def settle_time_s(source: Source, confidence: str) -> float:
    """Return how long to wait between a switch and its reading."""
    stated_s = analyzer_section(source).settle_s
    return (_UNANSWERED_SETTLE_S if confidence == Confidence.SENT else 0.0) if stated_s is None else stated_s


@dataclass(frozen=True)
class _Found:
    """What the device held at the start."""

    table: BeamTable
    codes: Codes
    beam: int | None
    amplitudes_known: bool


class Rig:
    """Does no I/O until it is opened. Codes are the device's own, with no offsets."""

    def __init__(self, source: Source, hookup: Hookup) -> None:
        self.receiver = make_receiver(source, hookup)
        self.positioner = make_positioner(source, hookup)
        self.readings = 0
        address = (hookup.device or source.device.address or "").strip().lower()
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
        self._settle_s = {confidence: settle_time_s(source, confidence) for confidence in Confidence}
        self._port = Port(source, hookup.device, hookup.trace)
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

    def hold(self, table: BeamTable, codes: Sequence[int]) -> None:
        """Hold the codes on the table's amplitudes, and wait until they have settled."""
        self._written = True
        self._settle(self._port.driver.apply(table, tuple(codes)))

    def hold_beam(self, table: BeamTable, beam: int) -> None:
        self._written = True
        self._settle(self._port.driver.switch(table, beam))

    def read(self, count: int = 1) -> list[complex]:
        values = []
        for _ in range(count):
            values.append(self.receiver.read())
            self.readings += 1
        return values

    def tune(self, ratio: float) -> None:
        """Measure at so many times the design's frequency."""
        if self.receiver.can_tune and self._source.frequency_hz:
            self.receiver.tune(ratio * self._source.frequency_hz)

    def turn_to(self, position_deg: float) -> float:
        """Return the position reached. With no turntable, the only one is 0."""
        if self.positioner is None:
            return 0.0
        self.check_reach([position_deg])
        return self.positioner.turn_to(position_deg)

    def can_reach(self, position_deg: float) -> bool:
        low_deg, high_deg = (0.0, 0.0) if self.positioner is None else self.positioner.limits_deg
        return low_deg - 1e-9 <= position_deg <= high_deg + 1e-9

    def check_reach(self, positions_deg: Iterable[float]) -> None:
        for position_deg in positions_deg:
            if self.positioner is not None and not self.can_reach(position_deg):
                low_deg, high_deg = self.positioner.limits_deg
                raise InputError(
                    f"{self._source.path}: position {position_deg:g}° is outside the turntable's limits, "
                    f"{low_deg:g}° to {high_deg:g}°. Ask for other angles, or check [positioner]."
                )

    @contextlib.contextmanager
    def opened(self, usual: BeamTable | None, warn: Warn) -> Iterator[None]:
        """Open all. `usual` is the table that the device is likely to hold, if one is known."""
        with contextlib.ExitStack() as stack, naming_file(self._source):
            stack.callback(self._port.close)
            self._port.open()
            found = self._look(usual)
            for instrument in (self.receiver, self.positioner):
                if instrument is not None:
                    stack.callback(instrument.close)
                    instrument.open()
            self._written = False
            try:
                with _interrupted_by_sigterm():
                    yield
            except BaseException:
                self._port.disconnect()  # an exchange may have been cut short
                if self.positioner is not None:
                    self.positioner.halt()
                raise
            finally:
                if self._written:
                    self._restore(found, warn)
        design_hz, source_hz = self._source.frequency_hz, self.receiver.source_hz
        if design_hz and source_hz and abs(source_hz / design_hz - 1) > SAME_FREQUENCY:
            warn(
                f"the source is at {source_hz / 1e9:.3f} GHz, not at the design's frequency. "
                f'Put frequency = "{source_hz / 1e9:.3f} GHz" in the design.'
            )

    def _settle(self, confidence: Confidence) -> None:
        if wait_s := self._settle_s[confidence]:
            time.sleep(wait_s)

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
