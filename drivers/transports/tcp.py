"""socket://HOST:PORT. pyserial's own handler leaves Nagle's delay on, and sleeps 0.3 s when it closes."""

import socket

from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.transports.buffered import reason

MIN_CONNECT_S = 3.0  # long enough for a lost SYN to be sent again


class TcpPort:
    failures: tuple[type[BaseException], ...] = (OSError,)

    def __init__(self, address: str, endpoint: tuple[str, int], settings: LinkSettings) -> None:
        self._send_s = max(settings.timeout_s, 1.0)
        try:
            self._socket = socket.create_connection(endpoint, max(settings.timeout_s, MIN_CONNECT_S))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            raise DeviceError(
                f"Can't connect to {address} ({reason(error)}). Check the address, and that the device is on."
            ) from error

    def send(self, data: bytes) -> None:
        self._socket.settimeout(self._send_s)
        self._socket.sendall(data)

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        return self.unasked(wait_s)

    def unasked(self, wait_s: float) -> bytes:
        self._socket.settimeout(wait_s)
        try:
            data = self._socket.recv(4096)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionError("the device closed the connection")
        return data

    def close(self) -> None:
        self._socket.close()
