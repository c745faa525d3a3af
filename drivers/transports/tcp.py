"""socket://HOST:PORT. pyserial's own handler leaves Nagle's delay on, and sleeps 0.3 s when it closes."""

import contextlib
import select
import socket
import time

from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.transports.buffered import reason

MIN_CONNECT_S = 3.0  # long enough for a lost SYN to be sent again
_MOST_LINGERS = 5


class TcpPort:
    failures: tuple[type[BaseException], ...] = (OSError, ValueError)  # select's, past 1024 open files
    byte_s = 0.0

    def __init__(self, address: str, endpoint: tuple[str, int], settings: LinkSettings) -> None:
        self._send_s = max(settings.timeout_s, 1.0)
        try:
            self._socket = socket.create_connection(endpoint, max(settings.timeout_s, MIN_CONNECT_S))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setblocking(False)
        except (OSError, UnicodeError) as error:
            raise DeviceError(
                f"Can't connect to {address} ({reason(error)}). Check the address, and that the device is on."
            ) from error

    def send(self, data: bytes) -> None:
        # Python's own time-outs cost two more system calls each way, on every switch.
        while data:
            try:
                data = data[self._socket.send(data) :]
            except BlockingIOError:
                wait_for_room(self._socket, self._send_s)

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        return self.unasked(wait_s)

    def unasked(self, wait_s: float) -> bytes:
        if not select.select([self._socket], [], [], wait_s)[0]:
            return b""
        try:
            data = self._socket.recv(4096)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError("the device closed the connection")
        return data

    def close(self, linger_s: float) -> None:
        with contextlib.closing(self._socket):
            linger(self._socket, linger_s)


def wait_for_room(connection: socket.socket, wait_s: float) -> None:
    if not select.select([], [connection], [], wait_s)[1]:
        raise OSError("the device takes no more data")


def linger(connection: socket.socket, quiet_s: float) -> None:
    """Wait for the device to hang up, or fall quiet.

    A reply to a closed socket resets the connection, and the device then drops the commands it has not read.
    """
    if not quiet_s:
        return
    deadline = time.monotonic() + _MOST_LINGERS * quiet_s
    connection.shutdown(socket.SHUT_WR)
    while time.monotonic() < deadline and select.select([connection], [], [], quiet_s)[0]:
        if not connection.recv(4096):
            return
