"""The latest state of a bench, and those who listen for it."""

import threading
from collections.abc import Callable
from dataclasses import replace

from controller.bench.interface import BenchState

Listener = Callable[[BenchState], None]


class StateFeed:
    """Listeners hear each state in order. Reading and subscribing never wait for them."""

    def __init__(self, state: BenchState) -> None:
        self.state = state
        self.lock = threading.RLock()  # hold it to publish a state that depends on the last
        self._listeners: dict[object, Listener] = {}

    def publish(self, state: BenchState) -> BenchState:
        with self.lock:
            if state != self.state:
                revision = self.state.revision + 1
                if state.revision != revision:
                    state = replace(state, revision=revision)
                self.state = state
                for listener in list(self._listeners.values()):
                    _tell(listener, state)
            return self.state

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        key = object()
        self._listeners[key] = listener

        def unsubscribe() -> None:
            self._listeners.pop(key, None)

        return unsubscribe


def _tell(listener: Listener, state: BenchState) -> None:
    try:
        listener(state)
    except Exception:  # a listener's fault must not make a confirmed switch look failed
        import logging

        logging.getLogger("beamctl").exception("A listener to the bench failed.")
