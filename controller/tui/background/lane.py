"""Commands that are carried out in turn, on a thread of their own."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# By then a command has reached the bench, which keeps it from undoing a later one.
BEGUN_S = 0.12
LOOK_S = 0.01


@dataclass(frozen=True, eq=False)
class Command:
    run: Callable[[], object]
    kind: str = ""
    goal: Any = None  # of a burst of commands of one kind that have a goal, only the last matters
    may_search: bool = False


NOTHING = Command(lambda: None)


class Lane:
    """A command that is held up by a search goes on aside once another waits, and is then no longer heard."""

    def __init__(
        self, name: str, done: Callable[[Exception | None], None], is_searching: Callable[[], bool]
    ) -> None:
        self._done, self._is_searching = done, is_searching
        self._waiting: deque[Command] = deque()
        self._current: Command | None = None
        self._closing = False
        self._news = threading.Condition()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    @property
    def last(self) -> Command:
        """The command that will be done last, of those that are not done."""
        with self._news:
            return self._waiting[-1] if self._waiting else self._current or NOTHING

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    def submit(self, command: Command) -> None:
        with self._news:
            if command.goal is not None and self._waiting and self._waiting[-1].kind == command.kind:
                self._waiting.pop()
            self._waiting.append(command)
            self._news.notify()

    def keep_only(self, *kinds: str) -> None:
        with self._news:
            self._waiting = deque(command for command in self._waiting if command.kind in kinds)

    def close(self, last: Callable[[], object], wait_s: float) -> None:
        with self._news:
            self._waiting.append(Command(last, "close"))
            self._closing = True
            self._news.notify()
        self._thread.join(wait_s)

    def _work(self) -> None:
        while command := self._next():
            if not command.may_search:
                self._run(command)
                continue
            aside = threading.Thread(target=self._run, args=(command,), name="beamctl-search", daemon=True)
            aside.start()
            aside.join(BEGUN_S)
            while aside.is_alive() and not (self._waiting and self._is_searching()):
                aside.join(LOOK_S)

    def _run(self, command: Command) -> None:
        error = None
        try:
            command.run()
        except Exception as raised:  # a third party's driver may raise anything
            error = raised
        with self._news:
            if self._current is not command:
                return
            self._current = None
            self._done(error)

    def _next(self) -> Command | None:
        with self._news:
            self._news.wait_for(lambda: self._waiting or self._closing)
            self._current = self._waiting.popleft() if self._waiting else None
            return self._current
