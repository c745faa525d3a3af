"""The conversation with one box: line ends, echo, prompt, completion and errors."""

import time

from drivers.errors import DeviceError, ReplyTimeout
from drivers.link import Link
from drivers.text import replies
from drivers.text.settings import TextSettings

_BOOT_S = 3.0
_QUIET_S = 0.05
_LONGEST_ERROR_QUEUE = 64


class Session:
    def __init__(self, link: Link, settings: TextSettings) -> None:
        self.link = link
        self._settings = settings
        self._may_be_behind = False
        self._booting_until = 0.0  # with only `ack` to go by, the first command is tried until then

    def synchronize(self, probe: list[str], was_interrupted: bool) -> str:
        """Get in step with the box, and return its answer to the probe, whose last line is a query.

        Replies come in order, so once the probe is answered and the box is quiet, none is outstanding.
        """
        settings = self._settings
        if not probe:
            time.sleep(settings.boot_s or 0)
            self._may_be_behind = was_interrupted and bool(settings.ack)
            if settings.ack and settings.boot_s is None:
                self._booting_until = time.monotonic() + _BOOT_S
            self.link.drain()
            return ""
        deadline = time.monotonic() + (_BOOT_S if settings.boot_s is None else settings.boot_s)
        while True:
            has_booted = time.monotonic() >= deadline
            self.link.drain()
            try:
                self._ask(probe)
                self.link.drain(settings.timeout_s if was_interrupted else _QUIET_S)
                return self._ask(probe)  # the first answer may have been noise, or another's
            except ReplyTimeout as error:
                was_interrupted = True
                if has_booted:
                    raise ReplyTimeout(
                        f"{self.link.address} did not answer {probe[-1]!r}. Check "
                        "the cable, and baud, terminator and reply_terminator in [device]."
                    ) from error

    def command(self, line: str) -> None:
        """Send a command, and wait for whatever sign the box gives that it has carried it out."""
        booting_until, self._booting_until = self._booting_until, 0.0
        while time.monotonic() < booting_until:
            try:
                return self._command(line)
            except ReplyTimeout:
                self._may_be_behind = True
                self.link.drain()
        return self._command(line)

    def _command(self, line: str) -> None:
        settings = self._settings
        joined = settings.done_query.startswith(";")
        self._send(line + settings.done_query if joined else line)
        if joined:
            self._expect(line + settings.done_query, "1")
        elif settings.ack:
            self._expect(line, settings.ack)
        elif settings.prompt:
            self._reply()
        if settings.done_query and not joined:
            self._send(settings.done_query)
            self._expect(settings.done_query, "1")

    def query(self, lines: list[str]) -> str:
        """Return the reply to the last line; any before it are commands, such as one that picks a channel."""
        reply = self._ask(lines)
        if reply.lower().lstrip("*!?- ").startswith("err"):
            raise self.complaint(f"answered {reply[:80]!r} to {lines[-1]!r}")
        return reply

    def clear_errors(self) -> None:
        """Empty the error queue of what happened before this connection."""
        for _ in range(_LONGEST_ERROR_QUEUE):
            if self._error() is None:
                return

    def finish(self) -> None:
        """Raise if the box has found fault with the commands so far."""
        if (error := self._error()) is not None:
            raise self.complaint(f"reports the error {error[:80]!r}")
        if self._may_be_behind:
            # With nothing to ask, a late ack shows only as one too many at the end.
            try:
                self.link.read_until(self._settings.ack.encode())
            except ReplyTimeout:
                self._may_be_behind = False
            else:
                raise self.complaint("sent a late reply")

    def complaint(self, what: str) -> DeviceError:
        return DeviceError(f"{self.link.address} {what}.")

    def _error(self) -> str | None:
        if not self._settings.error_query:
            return None
        reply = self._ask([self._settings.error_query])
        return None if replies.number(reply.partition(",")[0]) == 0 else reply

    def _ask(self, lines: list[str]) -> str:
        for line in lines[:-1]:
            self.command(line)
        self._send(lines[-1])
        reply = self._reply()
        if reply and reply == lines[-1].strip():
            raise self.complaint("sends commands back, so [device] needs echo = true")
        return reply

    def _expect(self, line: str, expected: str) -> None:
        if not replies.same(reply := self._reply(), expected):
            raise self.complaint(f"answered {reply[:80]!r} to {line!r}, not {expected!r}")

    def _send(self, line: str) -> None:
        settings = self._settings
        self.link.write((line + settings.terminator).encode("ascii"))
        if settings.pause_s:
            time.sleep(settings.pause_s)
        if settings.echo and line:
            self.link.read_until(line.encode("ascii"))
            if not settings.prompt:
                self.link.read_until(settings.reply_terminator.encode())

    def _reply(self) -> str:
        settings = self._settings
        end = settings.prompt or settings.reply_terminator
        text = self.link.read_until(end.encode()).decode("ascii", "replace").removesuffix(end)
        if settings.prompt:
            # The prompt's own line may begin with a status, as Colby's does.
            text = text[: max(text.rfind("\n"), text.rfind("\r"), 0)]
        return text.strip("\r\n\t \0")
