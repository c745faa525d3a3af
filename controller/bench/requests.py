"""Requests that may need a search. They search between their turns at the device, and never during one."""

from collections.abc import Callable, Iterator

from controller.bench.adapter import NOT_WANTED
from controller.bench.interface import BenchState
from controller.errors import SearchEnded

Search = Callable[[], None]
# Each step takes a turn at the device. It gives the final state, or a search to run before the next step.
Request = Iterator[BenchState | Search]


def carry_out(request: Request) -> BenchState:
    while not isinstance(step := next(request), BenchState):
        step()
    return step


class Order:
    """Numbers the requests of one kind, so that an older one never undoes a newer."""

    def __init__(self) -> None:
        self._newest = self._settled = 0

    def take_number(self) -> int:
        self._newest += 1
        return self._newest

    def is_newest(self, number: int) -> bool:
        return number == self._newest

    def settle(self, number: int) -> None:
        """Call it in turn, just before the request takes effect."""
        if number < self._settled:
            raise SearchEnded(NOT_WANTED)
        self._settled = number
