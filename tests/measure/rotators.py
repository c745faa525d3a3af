"""Hamlib's own rotctld, and mock controllers to put behind it."""

import re
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

from sim.server import Server
from tests.support import program

DUMMY, EASYCOMM_1, EASYCOMM_2, GS_232A = 1, 201, 202, 601


@contextmanager
def rotctld(model, controller=None):
    """Yield the server's port on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [program("rotctld"), "-m", str(model), "-T", "127.0.0.1", "-t", str(port)]
    with ExitStack() as stack:
        if controller is not None:
            address = stack.enter_context(Server(controller)).serve_tcp(0)
            command += ["-r", address.removeprefix("socket://"), "-C", "post_write_delay=0"]
        server = stack.enter_context(subprocess.Popen(command))
        stack.callback(server.kill)
        while server.poll() is None:
            try:
                socket.create_connection(("127.0.0.1", port)).close()
                break
            except ConnectionRefusedError:
                time.sleep(0.05)
        yield port


class Controller:
    """A rotator with a stop at 0, which turns by one step each time that it is asked where it is."""

    def __init__(self, azimuth=0, step=4):
        self.path, self.goal, self.step, self.heard = [azimuth], azimuth, step, []
        self._pending = b""

    def receive(self, data):
        *lines, self._pending = re.split(rb"[\r\n]", self._pending + data)
        self.heard += [line.decode() for line in lines if line]
        return [reply.encode() for line in lines if (reply := self.answer(line.decode()))]

    def advance(self):
        self.path.append(self.path[-1] + max(-self.step, min(self.goal - self.path[-1], self.step)))
        return self.path[-1]


class Yaesu(Controller):
    def answer(self, line):
        if line == "C2":
            return f"+{self.advance():04d}+0000\r\n"
        if line[:1] in ("W", "S"):
            self.goal = int(line[1:4]) if line[0] == "W" else self.path[-1]
        return None


class EasyComm(Controller):
    """Its elevation reads a little below its own limit."""

    def answer(self, line):
        if move := re.match(r"AZ([\d.]+)", line):
            self.goal = float(move[1])
        return f"AZ{self.advance():.1f} EL-0.1\n" if line.startswith("AZ EL") else None
