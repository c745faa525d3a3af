"""The service's queue of commands, and the one sequence that may be running."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import TypeVar

from controller.bench.adapter import LOOK_S, NOT_WANTED
from controller.bench.interface import BenchState
from controller.bench.requests import Request
from controller.bench.sequence import Sweep, Timing
from controller.errors import DeviceError, InputError, SearchEnded

Result = TypeVar("Result")


class Commands:
    """Carries out commands one at a time, in the order in which they came. Searches run beside them."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, "beamctl-commands")
        self._sequence: _Sequence | None = None
        self.is_closed = False

    async def run(self, command: Callable[[], Result]) -> Result:
        def unless_closed() -> Result:
            if self.is_closed:
                raise DeviceError("The service is stopping. The command was not sent to the device.")
            return command()

        return await asyncio.get_running_loop().run_in_executor(self._worker, unless_closed)

    async def take_over(self, command: Callable[[], Result]) -> Result:
        """Stop the sequence first, or its next step would undo what the reply confirms."""

        def after_sequence() -> Result:
            self._stop_sequence()
            return command()

        return await self.run(after_sequence)

    async def carry_out(self, request: Request, takes_over: bool) -> BenchState:
        step = await (self.take_over if takes_over else self.run)(request.__next__)
        while not isinstance(step, BenchState):
            await asyncio.to_thread(step)
            step = await self.run(request.__next__)
        return step

    async def start_sequence(self, sweep: Sweep, must_search: Callable[[], bool]) -> None:
        """Return when the device has confirmed its first beam. Other commands don't wait for its searches."""

        def start() -> _Sequence:
            self._sequence = sequence = _Sequence(sweep)
            while not must_search() and not sequence.begun.wait(LOOK_S):
                pass
            return sequence

        sequence = await self.take_over(start)
        if not sequence.begun.is_set():
            await asyncio.to_thread(sequence.begun.wait)
        if not sweep.timing.steps:
            raise sequence.error or SearchEnded(NOT_WANTED)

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
        self.is_closed = True
        if self._sequence is not None:
            self._sequence.sweep.stop()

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
