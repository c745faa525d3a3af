"""The conversation with one box: line ends, echo, prompt, completion and errors."""

import time

from drivers.errors import DeviceError, ReplyTimeout
from drivers.link import Link
from drivers.text import replies
from drivers.text.settings import TextSettings

_BOOT_S = 3.0
_QUIET_S = 0.05
_STRAY_S = 0.1
_LONGEST_ERROR_QUEUE = 64


class Session:
    def __init__(self, link: Link, settings: TextSettings) -> None:
        self.link = link
        self._settings = settings
        self._may_be_behind = False
        self._booting_until = 0.0  # with only `ack` to go by, the first command is tried until then
        # With nothing read back, one ack too many leaves every later one answering for the command before.
        self._counts_acks = bool(settings.ack) and not (
            settings.get_phase or settings.get_phases or settings.prompt
        )
        self._has_commanded = False
        self._ack_times_s: list[float] = []  # of this switch
        self._reply_end = settings.reply_terminator or "\n"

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
        if self._counts_acks and self._has_commanded:
            self.expect_silence()
        self._send(line + settings.done_query if joined else line)
        sent_at = time.monotonic()
        if joined:
            self._expect(line + settings.done_query, "1")
        elif settings.ack and not settings.reply_terminator and not settings.prompt:
            if (
                reply := self.link.read_until(settings.ack.encode())
            ).strip() != settings.ack.encode().strip():
                raise self.complaint(f"answered {reply[:80]!r} to {line[:80]!r}, not {settings.ack!r}")
        elif settings.ack:
            self._expect(line, settings.ack)
        elif settings.prompt:
            self._reply()
        if settings.done_query and not joined:
            self._send(settings.done_query)
            self._expect(settings.done_query, "1")
        self._has_commanded = True
        if self._counts_acks:
            self._ack_times_s.append(time.monotonic() - sent_at)

    def expect_silence(self, wait_s: float = 0.0) -> None:
        """Drop what was never asked for. If only acks confirm a switch, it puts them all in doubt."""
        if (stray := self.link.drain(wait_s).strip(b"\r\n\t \0")) and self._counts_acks:
            raise self.complaint(f"sent {stray[:80]!r}, which nothing asked for")

    def await_stray_reply(self, is_first_switch: bool) -> None:
        """Wait for the answer that is still due if the acks have run one ahead.

        The first switch of a connection waits longer, since `beamctl set` never looks again.
        """
        if self._counts_acks:
            times_s, self._ack_times_s = self._ack_times_s, []
            wait_s = max(2 * max(times_s) if len(times_s) > 1 else 0.0, _STRAY_S * is_first_switch)
            self.expect_silence(min(wait_s, self._settings.timeout_s))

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
            raise self.complaint(f"answered {reply[:80]!r} to {line[:80]!r}, not {expected!r}")

    def _send(self, line: str) -> None:
        settings = self._settings
        self.link.write((line + settings.terminator).encode("latin-1"))
        if settings.pause_s:
            time.sleep(settings.pause_s)
        if settings.echo and line:
            self.link.read_until(line.encode("latin-1"))
            if not settings.prompt:
                self.link.read_until(self._reply_end.encode())

    def _reply(self) -> str:
        settings = self._settings
        end = settings.prompt or self._reply_end
        text = self.link.read_until(end.encode()).decode("ascii", "replace").removesuffix(end)
        if settings.prompt:
            # The prompt's own line may begin with a status, as Colby's does.
            text = text[: max(text.rfind("\n"), text.rfind("\r"), 0)]
        return text.strip("\r\n\t \0")
