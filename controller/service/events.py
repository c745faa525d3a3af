"""Server-sent events: each is the whole state, so a slow client may skip some and still end up right."""

import asyncio
import contextlib
import json
from collections import deque
from collections.abc import AsyncIterator, Callable

from controller.bench.interface import Bench, BenchState
from controller.service.messages import HEARTBEAT_S

QUEUE_LENGTH = 256
MOST_STREAMS = 64


class Events:
    def __init__(self, bench: Bench, describe: Callable[[BenchState], object]) -> None:
        self._bench = bench
        self._describe = describe
        self._wakers: set[asyncio.Event] = set()
        self._ended = False

    @property
    def streams(self) -> int:
        return len(self._wakers)

    def end(self) -> None:
        """End every stream, as an open one would hold up the shutdown."""
        self._ended = True
        for waker in self._wakers:
            waker.set()

    async def stream(self) -> AsyncIterator[str]:
        loop, waker = asyncio.get_running_loop(), asyncio.Event()
        queue: deque[BenchState] = deque(maxlen=QUEUE_LENGTH)

        def enqueue(state: BenchState) -> None:
            queue.append(state)
            with contextlib.suppress(RuntimeError):  # the loop has just closed
                loop.call_soon_threadsafe(waker.set)

        unsubscribe = self._bench.subscribe(enqueue)
        self._wakers.add(waker)
        try:
            first = self._bench.state
            yield self._event(first)
            while not self._ended:
                while queue:
                    if (state := queue.popleft()).revision > first.revision:
                        yield self._event(state)
                        await asyncio.sleep(0)  # a busy stream must not keep requests waiting
                try:
                    async with asyncio.timeout(HEARTBEAT_S):
                        await waker.wait()
                    waker.clear()
                except TimeoutError:
                    yield ": alive\n\n"
        finally:
            unsubscribe()
            self._wakers.discard(waker)

    def _event(self, state: BenchState) -> str:
        return f"data: {json.dumps(self._describe(state))}\n\n"
