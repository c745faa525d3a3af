"""What is said to each kind of turntable. Angles here are the table's own."""

import math
import re
from typing import Protocol

from drivers.errors import DeviceError
from drivers.link import Link
from drivers.positioners.settings import PositionerSettings

_NUMBER = re.compile(r"[+-]?(?:\d{1,6}(?:\.\d*)?|\.\d+)(?:[eE][+-]?0?\d)?")
_LINE_BYTES, _MOST_STATE_LINES = 512, 40


class Speaker(Protocol):
    def start(self) -> tuple[float, float]:
        """Set up, and return the limits that the table tells."""

    def move(self, angle_deg: float) -> None: ...

    def angle_deg(self) -> float | None:
        """Return where it is, or None if it can't be asked."""

    def stop(self) -> None: ...


def _angle(reply: str) -> float:
    if reply.startswith("RPRT") or (number := _NUMBER.search(reply)) is None:
        raise DeviceError(f"It gave {reply[:60]!a} for its position.")
    return float(number[0])


class Rotctld:
    """Hamlib's server, which answers a move at once."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._elevation_deg = 0.0

    def start(self) -> tuple[float, float]:
        self._link.write(b"\\dump_state\n")
        limits = {"min_az": -math.inf, "max_az": math.inf}
        for _ in range(_MOST_STATE_LINES):
            name, _, value = self._line().partition("=")
            if name == "done" or name.startswith("RPRT"):
                break
            if name in limits:
                limits[name] = _angle(value)
        self.angle_deg()
        return limits["min_az"], limits["max_az"]

    def move(self, angle_deg: float) -> None:
        self._command(f"P {angle_deg:.2f} {self._elevation_deg:.2f}")  # the other axis stays where it is

    def angle_deg(self) -> float:
        self._link.write(b"p\n")
        azimuth_deg = _angle(self._line())
        self._elevation_deg = _angle(self._line())
        return azimuth_deg

    def stop(self) -> None:
        self._link.write(b"S\n")
        self._link.drain(0.1)  # the reply to an exchange that was cut short may come first

    def _command(self, line: str) -> None:
        self._link.write(f"{line}\n".encode())
        if (reply := self._line()) != "RPRT 0":
            raise DeviceError(f"It refused {line!r} with {reply[:60]!a}.")

    def _line(self) -> str:
        return self._link.read_until(b"\n", limit=_LINE_BYTES).decode("latin-1").strip()


class Templates:
    def __init__(self, link: Link, settings: PositionerSettings) -> None:
        self._link, self._settings = link, settings

    def start(self) -> tuple[float, float]:
        self._link.drain(0.05)  # a greeting
        for line in self._settings.setup:
            self._command(line)
        return -math.inf, math.inf

    def move(self, angle_deg: float) -> None:
        for line in self._settings.move:
            self._command(line.format(angle=round(angle_deg, 4) + 0.0))

    def angle_deg(self) -> float | None:
        if not self._settings.position:
            return None
        self._link.drain()
        self._send(self._settings.position)
        return _angle(self._line())

    def stop(self) -> None:
        if not self._settings.stop:
            raise DeviceError("[positioner] has no stop command.")
        self._send(self._settings.stop)
        self._link.drain(0.1)

    def _command(self, line: str) -> None:
        self._send(line)
        if self._settings.ack and (reply := self._line()) != self._settings.ack.strip():
            raise DeviceError(f"It answered {line!r} with {reply[:60]!a}.")

    def _send(self, line: str) -> None:
        self._link.write((line + self._settings.terminator).encode())

    def _line(self) -> str:
        end = self._settings.terminator[-1:].encode() or b"\n"
        return self._link.read_until(end, limit=_LINE_BYTES).decode("latin-1").strip()
