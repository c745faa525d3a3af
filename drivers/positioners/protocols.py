"""What is said to each kind of turntable. Angles here are the table's own."""

import math
import re
from typing import Protocol

from drivers.errors import DeviceError
from drivers.link import Link
from drivers.positioners.settings import PositionerSettings

_NUMBER = re.compile(r"[+-]?(?:\d{1,6}(?:\.\d*)?|\.\d+)(?:[eE][+-]?0?\d)?")
_LINE_BYTES, _MOST_STATE_LINES = 512, 40
_LIMIT_NAMES = ("min_az", "max_az", "min_el", "max_el")
_NOT_OFFERED = ("RPRT -4", "RPRT -11")  # Hamlib's "not implemented" and "not available"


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

    def __init__(self, link: Link, settings: PositionerSettings) -> None:
        self._link, self._settings = link, settings
        self._limits_deg = dict(zip(_LIMIT_NAMES, (-math.inf, math.inf) * 2, strict=True))
        self._elevation_deg = 0.0
        self._tells_position = True

    def start(self) -> tuple[float, float]:
        self._read_limits()
        self._link.write(b"p\n")
        if (reply := self._line()) not in _NOT_OFFERED:
            self._take_position(reply)
        elif self._settings.settle_s:
            self._tells_position = False
        else:
            raise DeviceError(
                "This rotator can't tell its position. Set settle_s in [positioner] to the time that its "
                "longest move takes."
            )
        return self._limits_deg["min_az"], self._limits_deg["max_az"]

    def move(self, angle_deg: float) -> None:
        # The other axis stays where it is. But Hamlib refuses its reading if that is just out of range.
        elevation_deg = min(max(self._elevation_deg, self._limits_deg["min_el"]), self._limits_deg["max_el"])
        self._command(f"P {angle_deg:.2f} {elevation_deg:.2f}")

    def angle_deg(self) -> float | None:
        if not self._tells_position:
            return None
        self._link.write(b"p\n")
        return self._take_position(self._line())

    def stop(self) -> None:
        self._link.write(b"S\n")
        self._link.drain(0.1)  # the reply to an exchange that was cut short may come first

    def _read_limits(self) -> None:
        """After the protocol's version and the model come the limits: named since 4.5.1, and bare before."""
        self._link.write(b"\\dump_state\n")
        for index in range(_MOST_STATE_LINES):
            name, _, value = self._line().partition("=")
            if name == "done" or name.startswith("RPRT"):
                return
            if index == 2 and _NUMBER.fullmatch(name):
                bare = [name, *(self._line() for _ in _LIMIT_NAMES[1:])]
                self._limits_deg = dict(zip(_LIMIT_NAMES, map(_angle, bare), strict=True))
                self._link.drain(0.1)  # some versions send one more line, and none marks the end
                return
            if name in self._limits_deg:
                self._limits_deg[name] = _angle(value)

    def _take_position(self, first_line: str) -> float:
        azimuth_deg = _angle(first_line)
        self._elevation_deg = _angle(self._line())
        return azimuth_deg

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
