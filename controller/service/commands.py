"""The service's queue of commands, and the one sequence that may be running."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import TypeVar

from controller.bench.sequence import Sweep, Timing
from controller.errors import DeviceError, InputError

Result = TypeVar("Result")


class Commands:
    """Carries out commands one at a time, in the order in which they came."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, "beamctl-commands")
        self._sequence: _Sequence | None = None
        self._closed = False

    async def run(self, command: Callable[[], Result]) -> Result:
        def unless_closed() -> Result:
            if self._closed:
                raise DeviceError("The service is stopping. The command was not sent to the device.")
            return command()

        return await asyncio.get_running_loop().run_in_executor(self._worker, unless_closed)

    async def take_over(self, command: Callable[[], Result]) -> Result:
        """Stop the sequence first, or its next step would undo what the reply confirms."""

        def after_sequence() -> Result:
            self._stop_sequence()
            return command()

        return await self.run(after_sequence)

    async def start_sequence(self, sweep: Sweep) -> None:
        """Return when the device has confirmed its first beam."""

        def start() -> None:
            self._sequence = sequence = _Sequence(sweep)
            sequence.begun.wait()
            if sequence.error is not None and not sweep.timing.steps:
                raise sequence.error

        await self.take_over(start)

    def describe_sequence(self) -> dict[str, object]:
        if (sequence := self._sequence) is None:
            idle = {"running": False, "beams": [], "dwell_s": None, "loop": False, "error": None}
            return idle | asdict(Timing())
        sweep = sequence.sweep
        return {
            "running": sequence.thread.is_alive(),
            "beams": sweep.beams,
            "dwell_s": sweep.dwell_s,
            "loop": sweep.loop,
            "error": None if sequence.error is None else str(sequence.error),
            **asdict(sweep.timing),
        }

    def refuse_more(self) -> None:
        self._closed = True

    def close(self) -> None:
        """Let the command under way finish."""
        self._worker.shutdown(cancel_futures=True)
        self._stop_sequence()

    def _stop_sequence(self) -> None:
        if self._sequence is not None:
            self._sequence.sweep.stop()
            self._sequence.thread.join()


class _Sequence:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.error: Exception | None = None
        self.begun = threading.Event()
        self.thread = threading.Thread(target=self._run, name="beamctl-sequence", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        try:
            self.sweep.run(lambda state: self.begun.set())
        except (DeviceError, InputError) as error:
            self.error = error
        finally:
            self.begun.set()
