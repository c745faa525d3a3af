"""Puts a simulated device on a real pty or a loopback TCP port, with faults."""

import contextlib
import select
import socket
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from sim.device import Device
from sim.faults import Faults
from sim.ports import Connection, PtyListener, TcpListener
from sim.wire import Dice, Lane, send_reply

_MAX_BACKLOG_BYTES = 1 << 20  # past this, a client's commands wait, and replies that it doesn't read are lost
_MAX_CLIENTS = 64


class Receiver(Protocol):
    def receive(self, data: bytes) -> list[bytes]: ...


@dataclass(eq=False)
class _Client:
    connection: Connection
    commands: Lane
    replies: Lane
    unsent: bytearray = field(default_factory=bytearray)
    gone: bool = False  # what it sent before it left still reaches the device


class Server(contextlib.AbstractContextManager["Server"]):
    """Serves one device at one address, from a thread of its own. Any thread may call its methods."""

    def __init__(self, device: Receiver, faults: Faults | None = None) -> None:
        self.device = device
        self._faults = faults or Faults()
        if faults and isinstance(device, Device):
            device.take_faults(faults)
        self._dice = Dice(self._faults)
        self._lock = threading.RLock()
        self._listener: PtyListener | TcpListener | None = None
        self._clients: list[_Client] = []
        self._deaf_until = 0.0
        self._plug_at: float | None = None
        self._closed = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="simulator", daemon=True)
        self._waker, self._woken = socket.socketpair()
        self._waker.setblocking(False)

    @property
    def address(self) -> str:
        return self._listener.address if self._listener else ""

    def serve_pty(self, fixed_name: bool = True) -> str:
        """Return a link to the pty, which outlasts unplugging; or the pty's own name, which does not."""
        return self._start(PtyListener(fixed_name or self._faults.disconnect > 0))

    def serve_tcp(self, port: int = 0) -> str:
        """Return socket://127.0.0.1:PORT. Port 0 picks a free one."""
        return self._start(TcpListener(port))

    def unplug(self) -> None:
        """Pull the data cable. The device keeps its power and its state."""
        with self._interrupting():
            self._plug_at = None
            for client in self._clients:
                client.connection.close()
                client.gone = True
                client.commands.clear()
            self._clients = []
            if self._listener:
                self._listener.unplug()

    def plug(self) -> None:
        with self._interrupting():
            self._plug_at = None
            if self._listener and not self._closed:
                self._listener.plug()

    def power_cycle(self) -> None:
        """Make the device lose its state, while the link stays up."""
        with self._interrupting():
            self._tell_device("power_cycle")
            for client in self._clients:
                client.replies.clear()
                self._boot(client)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Return whether the server has stopped. Raise what stopped it, if that was an error."""
        self._thread.join(timeout_s)
        failure, self._failure = self._failure, None
        if failure:
            raise failure
        return not self._thread.is_alive()

    def close(self) -> None:
        with self._interrupting():
            self._closed = True
        try:
            if self._listener:
                self.wait()
        finally:
            self._waker.close()
            self._woken.close()

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def _has_parting_words(self) -> bool:
        """Bytes of a client that has left are still on the wire, and the next one's must not pass them."""
        return any(client.gone for client in self._clients)

    def _start(self, listener: PtyListener | TcpListener) -> str:
        if self._listener:
            listener.close()
            raise RuntimeError(f"This server is already at {self.address}.")
        self._listener = listener
        self._thread.start()
        return listener.address

    @contextlib.contextmanager
    def _interrupting(self) -> Iterator[None]:
        with self._lock:
            yield
            with contextlib.suppress(OSError):
                self._waker.send(b".")

    def _run(self) -> None:
        listener = self._listener
        assert listener is not None
        try:
            while not self._closed:
                readable = self._wait_for_work(listener)
                with self._lock:
                    self._work(listener, readable)
        except Exception as error:  # such as a full disk under a log of latched states
            self._failure = error
        finally:
            with self._lock:
                self._closed = True
                self.unplug()
                listener.close()

    def _wait_for_work(self, listener: PtyListener | TcpListener) -> list[Any]:
        with self._lock:
            readers: list[Any] = [self._woken, *([] if self._has_parting_words else listener.waits_on)]
            writers, clients = [], self._clients
            now = time.monotonic()
            times = [self._plug_at, listener.poll_s and now + listener.poll_s]
            for client in clients:
                times += [client.commands.next_due, client.replies.next_due]
                if not client.gone and client.commands.backlog_bytes < _MAX_BACKLOG_BYTES:
                    readers.append(client.connection)
                if not client.gone and client.unsent:
                    writers.append(client.connection)
        timeout_s = min((max(0.0, due - now) for due in times if due is not None), default=None)
        try:
            return select.select(readers, writers, [], timeout_s)[0]
        except (OSError, ValueError):
            with self._lock:
                if self._clients is clients:
                    raise
            return []  # another thread has just unplugged them

    def _work(self, listener: PtyListener | TcpListener, readable: list[Any]) -> None:
        if self._woken in readable:
            self._woken.recv(4096)
        if self._plug_at is not None and time.monotonic() >= self._plug_at:
            self.plug()
        for client in self._clients:
            if client.connection in readable:
                self._read(client)
            while (command := client.commands.take()) is not None:
                self._deliver(client, command)
            self._write(client)
        self._clients = [client for client in self._clients if not client.gone or client.commands.next_due]
        calling = listener.poll_s or any(waiting in readable for waiting in listener.waits_on)
        if calling and not self._has_parting_words and (connection := listener.accept()):
            self._welcome(connection, over_network=isinstance(listener, TcpListener))

    def _welcome(self, connection: Connection, over_network: bool) -> None:
        if len(self._clients) >= _MAX_CLIENTS:
            connection.close()
            return
        client = _Client(connection, Lane(self._faults.baud), Lane(self._faults.baud))
        self._clients.append(client)
        if over_network:
            self._tell_device("new_connection")
        if self._faults.reset_on_open:
            self._tell_device("restart")
        self._boot(client)

    def _boot(self, client: _Client) -> None:
        self._deaf_until = time.monotonic() + self._faults.reset_on_open
        if self._faults.boot_noise:
            noise = self._dice.stream("boot_noise").randbytes(self._faults.boot_noise)
            client.replies.put(noise, self._faults.reset_on_open)

    def _read(self, client: _Client) -> None:
        if client.gone:
            return
        try:
            data = client.connection.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            client.gone = True
            client.connection.close()
        elif time.monotonic() >= self._deaf_until:
            client.commands.put(data)
        else:
            self._deaf_until = max(self._deaf_until, time.monotonic() + self._faults.boot_loader)

    def _deliver(self, client: _Client, command: bytes) -> None:
        if self._dice.strikes("power_cycle"):
            self.power_cycle()
            if self._faults.reset_on_open:
                return
        pulled = self._dice.strikes("disconnect")
        # A cable is pulled before the command gets through as often as after.
        if not pulled or self._dice.stream("disconnect").random() < 0.5:
            for reply in self.device.receive(self._dice.damage("corrupt_command", command)):
                if client.replies.backlog_bytes + len(client.unsent) < _MAX_BACKLOG_BYTES:
                    send_reply(client.replies, reply, self._faults, self._dice)
        if pulled:
            self.unplug()
            self._plug_at = time.monotonic() + self._faults.disconnect_s

    def _write(self, client: _Client) -> None:
        while (piece := client.replies.take()) is not None:
            client.unsent += piece
        if client.unsent and not client.gone:
            try:
                del client.unsent[: client.connection.send(bytes(client.unsent[:65536]))]
            except BlockingIOError:
                pass
            except OSError:  # it has left, as the next read will find
                client.unsent.clear()

    def _tell_device(self, event: str) -> None:
        """Analyzers and other plain receivers need not know of these."""
        if handler := getattr(self.device, event, None):
            handler()
