"""A bench, a receiver and any turntable, open together, with the device put back as it was found."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from controller.api import SERVICE_SCHEMES
from controller.bench.beams import same_amplitudes
from controller.bench.interface import Bench, BenchState
from controller.bench.port import BUILT_IN_SIMULATOR
from controller.bench.restore import put_back
from controller.bench.wiring import naming_file
from controller.errors import DeviceError, InputError
from controller.files.tables.states_file import SAME_FREQUENCY
from controller.measurement.instruments import REHEARSAL_ADVICE, Hookup, make_positioner, make_receiver
from controller.measurement.probe import analyzer_section
from controller.source import Source
from drivers.base import Confidence

Warn = Callable[[str], None]

# A device that does not answer may still be receiving when the write returns.
_UNANSWERED_SETTLE_S = 0.05


class Rig:
    """Does no I/O until it is opened on a bench. Codes are in the table's terms, as a bench takes them."""

    def __init__(
        self, source: Source, hookup: Hookup, turns: bool = True, wait: Callable[[float], object] = time.sleep
    ) -> None:
        """Unless it `turns`, any turntable is left alone. `wait` passes the seconds that a switch settles."""
        address = (hookup.device or source.device.address or "").strip().lower()
        if address == BUILT_IN_SIMULATOR:
            raise InputError(f"No receiver can see the built-in simulator. {REHEARSAL_ADVICE}")
        self.hookup = hookup
        self.receiver = make_receiver(source, hookup)
        self.positioner = make_positioner(source, hookup) if turns else None
        self.is_shared = address.startswith(SERVICE_SCHEMES)  # other clients may switch the device too
        self.readings = 0
        self._source, self._wait = source, wait
        self._settle_s = analyzer_section(source).settle_s
        self._bench: Bench
        self._held = BenchState()  # as the last write left it
        self._must_restore = False

    @property
    def sets_amplitudes(self) -> bool:
        return self._bench.state.sets_amplitudes

    def hold(self, codes: Sequence[int], amplitudes: Sequence[float] | None = None) -> None:
        """Hold the codes, by default on the table's amplitudes, and wait until they have settled."""
        self._must_restore = True
        self._settle(self._bench.apply(codes, amplitudes))

    def hold_beam(self, beam: str) -> None:
        """Hold the table's own codes, which the prediction is for, whatever nulls are live."""
        self._must_restore = True
        if self._bench.state.nulls or (held := self._bench.switch(beam)).beam != beam:
            held = self._bench.apply(self._bench.project.table.codes[beam].tolist())
        self._settle(held)

    def read(self, count: int = 1) -> list[complex]:
        values = []
        for _ in range(count):
            values.append(self.receiver.read())
            self.readings += 1
        if self.is_shared:
            self._check_still_held()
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
    def opened(self, bench: Bench, warn: Warn) -> Iterator[None]:
        """Open the instruments for the block. The bench stays open after it."""
        self._bench, self._must_restore = bench, False
        before = bench.refresh()
        if before.nulls:
            warn("the live nulls are set aside while measuring, and put back afterwards.")
        with contextlib.ExitStack() as stack, naming_file(self._source):
            for instrument in (self.receiver, self.positioner):
                if instrument is not None:
                    stack.callback(instrument.close)
                    instrument.open()
            try:
                with _interrupted_by_sigterm():
                    yield
            except BaseException:
                if self.positioner is not None:
                    self.positioner.halt()
                raise
            finally:
                if self._must_restore:
                    self._restore(before, warn)
        design_hz, source_hz = self._source.frequency_hz, self.receiver.source_hz
        if design_hz and source_hz and abs(source_hz / design_hz - 1) > SAME_FREQUENCY:
            warn(
                f"the source is at {source_hz / 1e9:.3f} GHz, not at the design's frequency. "
                f'Put frequency = "{source_hz / 1e9:.3f} GHz" in the design.'
            )

    def _settle(self, held: BenchState) -> None:
        self._held = held
        usual_s = _UNANSWERED_SETTLE_S if held.confidence == Confidence.SENT else 0.0
        if wait_s := usual_s if self._settle_s is None else self._settle_s:
            self._wait(wait_s)

    def _check_still_held(self) -> None:
        now = self._bench.refresh()
        if (now.codes, now.amplitudes) != (self._held.codes, self._held.amplitudes):
            self._must_restore = False  # that would undo the other client's choice
            raise DeviceError(
                "The beam changed during a reading, as when another client of the service switches it. "
                "That reading is dropped, and the device is left as it is now."
            )

    def _restore(self, before: BenchState, warn: Warn) -> None:
        remedy = "Choose a beam with `beamctl set`."
        try:
            now = put_back(self._bench, before)
        except (DeviceError, InputError) as error:
            warn(f"the device could not be put back as it was, and its state is unknown: {error}")
            return
        if now is None:
            warn(f"the device told no earlier state to go back to, and holds the last one measured. {remedy}")
        elif not same_amplitudes(now.amplitudes or (), before.amplitudes or ()):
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
