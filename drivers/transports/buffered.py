"""Deadlines, reply limits and tracing, the same over every kind of port."""

import contextlib
import time
from collections.abc import Callable
from typing import Protocol

from drivers.errors import DeviceError, ReplyTimeout
from drivers.link import LinkSettings

Trace = Callable[[str, bytes], None]

_CHUNK_BYTES = 4096


class Port(Protocol):
    """The least that a transport must do."""

    failures: tuple[type[BaseException], ...]  # what its library raises when the port is lost
    byte_s: float  # how long a byte takes to leave, if `send` returns before it has

    def send(self, data: bytes) -> None:
        """Send everything within a bounded time."""

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        """Return what has come, or nothing, after about `wait_s` at most.

        The caller lacks `wanted` bytes, or fewer that end in `terminator` if there is one.
        """

    def unasked(self, wait_s: float) -> bytes:
        """Return input that no query is waiting for."""

    def close(self, linger_s: float) -> None:
        """If closing would cut off what was sent, first give the device about `linger_s` to take it."""


class BufferedLink:
    def __init__(
        self,
        address: str,
        port: Port,
        settings: LinkSettings,
        trace: Trace | None,
        on_close: Callable[[], None],
    ) -> None:
        self.address = address
        self._port = port
        self._timeout_s = settings.timeout_s
        self._trace = trace
        self._on_close = on_close
        self._input = bytearray()
        self._closed = False
        self._sent_by: float | None = None  # when the last byte leaves, unless a reply has been awaited since

    def write(self, data: bytes) -> None:
        self._require_open()
        if self._trace:
            self._trace(">", data)
        self._sent_by = max(self._sent_by or 0.0, time.monotonic()) + len(data) * self._port.byte_s
        try:
            self._port.send(data)
        except self._port.failures as error:
            raise self._lost(error) from error

    def read_exactly(self, count: int, timeout_s: float | None = None) -> bytes:
        timeout_s = self._timeout_s if timeout_s is None else timeout_s
        deadline = time.monotonic() + timeout_s
        in_time, self._sent_by = True, None
        while len(self._input) < count:
            if not in_time:
                raise self._timed_out(timeout_s)
            in_time = self._fill(deadline, count - len(self._input), b"")
        return self._take(count)

    def read_until(self, terminator: bytes, timeout_s: float | None = None, limit: int = 65536) -> bytes:
        timeout_s = self._timeout_s if timeout_s is None else timeout_s
        deadline = time.monotonic() + timeout_s
        in_time, self._sent_by = True, None
        searched = 0
        while (end := self._input.find(terminator, searched, limit)) < 0:
            if len(self._input) >= limit:
                raise DeviceError(
                    f"{self.address} sent over {limit} bytes with no {terminator!r}, starting "
                    f"{self._take(limit)[:24]!r}. Check the driver, the baud rate and the line ending."
                )
            if not in_time:
                raise self._timed_out(timeout_s)
            searched = max(0, len(self._input) - len(terminator) + 1)
            in_time = self._fill(deadline, limit - len(self._input), terminator)
        return self._take(end + len(terminator))

    def drain(self, quiet_s: float = 0.0) -> bytes:
        self._require_open()
        dropped = self._take(len(self._input))
        if self._sent_by is not None:
            time.sleep(max(0.0, self._sent_by - time.monotonic()))
        quiet_since = time.monotonic()
        deadline = quiet_since + quiet_s + self._timeout_s
        while True:
            try:
                data = self._port.unasked(max(0.0, quiet_since + quiet_s - time.monotonic()))
            except self._port.failures as error:
                raise self._lost(error) from error
            now = time.monotonic()
            if data:
                if self._trace:
                    self._trace("<", data)
                if now > deadline + quiet_s:
                    raise DeviceError(f"{self.address} never stops sending. Is it the right device?")
                quiet_since, dropped = now, (dropped + data)[:_CHUNK_BYTES]
            elif now - quiet_since >= quiet_s:
                return dropped

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            with contextlib.suppress(*self._port.failures):
                self._port.close(0.0 if self._sent_by is None else self._timeout_s)
        finally:
            self._on_close()

    def _fill(self, deadline: float, wanted: int, terminator: bytes) -> bool:
        """Read once. Return False if that was the last look, made after the deadline."""
        self._require_open()
        left_s = deadline - time.monotonic()
        try:
            data = self._port.receive(max(0.0, left_s), min(wanted, _CHUNK_BYTES), terminator)
        except self._port.failures as error:
            raise self._lost(error) from error
        if data and self._trace:
            self._trace("<", data)
        self._input += data
        return left_s > 0

    def _take(self, count: int) -> bytes:
        data = bytes(self._input[:count])
        del self._input[:count]
        return data

    def _require_open(self) -> None:
        if self._closed:
            raise DeviceError(f"The link to {self.address} is closed.")

    def _lost(self, error: BaseException) -> DeviceError:
        return DeviceError(
            f"The link to {self.address} is lost ({reason(error)}). Check its cable and power."
        )

    def _timed_out(self, timeout_s: float) -> ReplyTimeout:
        heard = f"only {bytes(self._input[:40])!r}" if self._input else "no reply"
        return ReplyTimeout(
            f"{self.address} sent {heard} within {timeout_s:.3g} s. Check its power, cable and baud rate."
        )


def reason(error: BaseException) -> str:
    """Return an error's own words, on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split()).rstrip(".")
