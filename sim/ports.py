"""The device's end of a loopback TCP port or a pty. Nothing here blocks."""

import contextlib
import os
import select
import socket
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Protocol


class Connection(Protocol):
    def fileno(self) -> int: ...

    def recv(self, count: int, /) -> bytes:
        """Return nothing, or raise OSError, once the client has gone."""

    def send(self, data: bytes, /) -> int: ...

    def close(self) -> None: ...


class TcpListener:
    """Keeps its port while unplugged, so that no other program takes it, and hangs up on all who call."""

    poll_s: float | None = None

    def __init__(self, port: int) -> None:
        self._socket = socket.create_server(("127.0.0.1", port))
        self._socket.setblocking(False)
        self._plugged = True
        self.address = f"socket://127.0.0.1:{self._socket.getsockname()[1]}"
        self.waits_on = [self._socket]

    def accept(self) -> Connection | None:
        try:
            connection, _ = self._socket.accept()
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:
            return None
        if self._plugged:
            return connection
        connection.close()
        return None

    def unplug(self) -> None:
        self._plugged = False

    def plug(self) -> None:
        self._plugged = True

    def close(self) -> None:
        self._socket.close()


class PtyListener:
    """A pty that clients open and close in turn. While it is unplugged, the port is gone."""

    address: str

    def __init__(self, fixed_name: bool) -> None:
        import tempfile

        self._master: int | None
        self._master, name = _open_pty()
        # The system numbers each new pty as it likes, so only a link can keep one name.
        self._link = Path(tempfile.mkdtemp(prefix="beamctl-sim-"), "tty") if fixed_name else None
        self._in_use = False
        self.waits_on: list[socket.socket] = []
        self._publish(name)

    @property
    def poll_s(self) -> float | None:
        """No event tells that a client has opened a pty, so the server must keep looking."""
        return None if self._in_use or self._master is None else 0.01

    def accept(self) -> Connection | None:
        if self._in_use or self._master is None:
            return None
        if not _has_client(self._master):
            return None
        self._in_use = True
        return _PtyConnection(self._master, self._client_left)

    def unplug(self) -> None:
        if self._master is not None:
            if self._link:
                self._link.unlink(missing_ok=True)
            os.close(self._master)
            self._master = None

    def plug(self) -> None:
        if self._master is None:
            self._master, name = _open_pty()
            self._publish(name)

    def close(self) -> None:
        self.unplug()
        if self._link:
            with contextlib.suppress(OSError):
                self._link.parent.rmdir()

    def _publish(self, name: str) -> None:
        if self._link:
            self._link.symlink_to(name)
        self.address = str(self._link or name)

    def _client_left(self) -> None:
        self._in_use = False


if sys.platform == "win32":

    def _open_pty() -> tuple[int, str]:
        raise OSError("Windows has no ptys; use a TCP port")

    def _has_client(master: int) -> bool:
        return False
else:

    def _open_pty() -> tuple[int, str]:
        """Return the master's descriptor, and the name that clients open."""
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        name = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(master, False)
        return master, name

    def _has_client(master: int) -> bool:
        poller = select.poll()
        poller.register(master, select.POLLIN)
        return not any(events & select.POLLHUP and not events & select.POLLIN for _, events in poller.poll(0))


class _PtyConnection:
    def __init__(self, master: int, on_close: Callable[[], None]) -> None:
        self._master = master
        self._on_close = on_close

    def fileno(self) -> int:
        return self._master

    def recv(self, count: int, /) -> bytes:
        return os.read(self._master, count)

    def send(self, data: bytes, /) -> int:
        return os.write(self._master, data)

    def close(self) -> None:
        self._on_close()
