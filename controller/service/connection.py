"""HTTP from a client to the service. It goes straight there, whatever proxy the environment names."""

import contextlib
import http.client
import json
import os
import selectors
import socket
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from controller.errors import DeviceError, InputError
from controller.service.messages import DEFAULT_PORT, HEARTBEAT_S, TOKEN_VARIABLE

SILENCE_S = 4 * HEARTBEAT_S  # a service that says nothing for so long is taken as lost
LONGEST_COMMAND_S = 600.0  # while the service itself still answers: a slow device, or a long queue
LONGEST_REPLY_BYTES = 1 << 23
FAILURES = (OSError, http.client.HTTPException, ValueError, RecursionError)

Message = dict[str, Any]


class Connection:
    """Requests on kept connections, one for each that is under way, and one stream of events beside them."""

    def __init__(self, url: str, trace: Callable[[str, bytes], None] | None = None) -> None:
        self.url = url
        self._trace = trace or (lambda direction, data: None)
        try:
            parts = urlsplit(url)
            kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
            host, port = parts.hostname or "", parts.port or kind.default_port
            if not host or parts.username or parts.query:
                raise ValueError(url)
            self._connect = partial(kind, host, port, timeout=SILENCE_S)
            self._idle = [self._connect()]
        except (ValueError, http.client.InvalidURL):
            raise InputError(
                f"{url!r} is not a service's URL. Give the first line that `beamctl serve` printed, "
                f"such as http://127.0.0.1:{DEFAULT_PORT}."
            ) from None
        self._prefix = parts.path.rstrip("/")
        self._headers = {"Content-Type": "application/json"}
        if token := os.environ.get(TOKEN_VARIABLE, "").strip():
            if not (token.isascii() and token.isprintable()):
                raise InputError(f"{TOKEN_VARIABLE} must be one line of ASCII characters.")
            self._headers["Authorization"] = f"Bearer {token}"
        self._is_closed = False
        self._stream: socket.socket | None = None

    def request(self, method: str, path: str, body: Message | None = None) -> tuple[int, Message]:
        data = b"" if body is None else json.dumps(body).encode()
        self._trace(">", f"{method} {path} ".encode() + data)
        try:
            kept = self._idle.pop()
        except IndexError:
            kept = self._connect()
        try:
            if kept.sock is not None:
                # The service may have closed an idle connection. Every request is safe to repeat.
                with contextlib.suppress(ConnectionError):
                    return self._exchange(kept, method, path, data)
            return self._exchange(kept, method, path, data)
        except FAILURES as error:
            raise self._lost(error) from error
        finally:
            self._idle.append(kept)
            if self._is_closed:
                kept.close()

    def events(self) -> Iterator[Message | None]:
        """Yield each event, and None for each heartbeat. It ends only with a DeviceError."""
        try:
            with contextlib.closing(self._connect()) as connection:
                connection.request("GET", f"{self._prefix}/events", headers=self._headers)
                self._stream = connection.sock
                response = connection.getresponse()
                if response.status != 200:
                    raise self.refused(response.status, _parse(response.read(LONGEST_REPLY_BYTES)))
                while line := response.readline(LONGEST_REPLY_BYTES):
                    if line.startswith(b"data:"):
                        self._trace("<", line)
                        yield _parse(line.removeprefix(b"data:"))
                    elif line.startswith(b":"):
                        yield None
                raise ConnectionError(0, "it has stopped")
        except FAILURES as error:
            raise self._lost(error) from error

    def refused(self, status: int, reply: Message) -> DeviceError:
        reason = reply.get("error", f"HTTP status {status}.")
        return DeviceError(f"The service at {self.url} refused: {reason} The device's state is unknown.")

    def close(self) -> None:
        self._is_closed = True
        for kept in list(self._idle):
            kept.close()
        if self._stream is not None:
            with contextlib.suppress(OSError):
                self._stream.shutdown(socket.SHUT_RDWR)

    def _exchange(
        self, kept: http.client.HTTPConnection, method: str, path: str, data: bytes
    ) -> tuple[int, Message]:
        try:
            kept.request(method, self._prefix + path, data or None, self._headers)
            self._await_reply(kept.sock)
            response = kept.getresponse()
            text = response.read(LONGEST_REPLY_BYTES)
            self._trace("<", b"%d %s" % (response.status, text))
            return response.status, _parse(text)
        except BaseException:
            kept.close()  # or a late reply would be taken for the next one
            raise

    def _await_reply(self, link: socket.socket) -> None:
        """Wait as long as the service shows that it is alive."""
        deadline = time.monotonic() + LONGEST_COMMAND_S
        with selectors.DefaultSelector() as selector:
            selector.register(link, selectors.EVENT_READ)
            while not selector.select(HEARTBEAT_S):
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
                with contextlib.closing(self._connect()) as probe, contextlib.suppress(ConnectionError):
                    probe.request("GET", f"{self._prefix}/health", headers=self._headers)
                    probe.getresponse().close()

    def _lost(self, error: Exception) -> DeviceError:
        if isinstance(error, OSError):
            problem = f"does not answer ({error.strerror or error})"
        else:
            problem = "does not answer as beamctl does"
        return DeviceError(
            f"The service at {self.url} {problem}. Check the URL, and that `beamctl serve` is running. "
            "The device's state is unknown."
        )


def _parse(text: bytes) -> Message:
    message = json.loads(text)
    if not isinstance(message, dict):
        raise ValueError("not an object")
    return message
