"""Serial ports and pyserial's URLs."""

import contextlib
import errno
import os
import select
import sys

import serial

from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.transports.address import ADDRESS_FORMS
from drivers.transports.buffered import reason

# Changing pyserial's time-out configures the whole port again, so waits are made of fixed slices.
_SLICE_S = 0.01
_WRITE_BYTES = 4096  # the system buffers about this much, so one write waits no longer than it takes to send

if sys.platform == "win32":
    SERIAL_FAILURES: tuple[type[BaseException], ...] = (OSError,)
else:
    import termios

    SERIAL_FAILURES = (OSError, termios.error)  # termios.error is no OSError; SerialException is

_HELD = "Another program holds it; close that first."
_REMEDIES = {
    errno.EACCES: "Your user needs access to the port: on Linux, join the group that owns it (dialout).",
    errno.EAGAIN: _HELD,
    errno.EBUSY: _HELD,
}
_NOT_FOUND = f"Check that it is plugged in; `beamctl ports` lists ports. Addresses look like {ADDRESS_FORMS}."


class SerialPort:
    failures: tuple[type[BaseException], ...] = SERIAL_FAILURES

    def __init__(self, address: str, settings: LinkSettings) -> None:
        try:
            self._serial = serial.serial_for_url(
                address,
                baudrate=settings.baud,
                stopbits=settings.stop_bits,
                timeout=_SLICE_S,
                write_timeout=_write_timeout_s(address, settings),
                exclusive=True,
            )
        except Exception as error:  # each URL handler fails in its own way on a bad address
            raise cannot_open(address, error) from error
        tune(self._serial)
        self.byte_s = byte_time_s(settings)
        is_plain = sys.platform != "win32" and type(self._serial) is serial.Serial
        self._descriptor = self._serial.fileno() if is_plain else None

    def send(self, data: bytes) -> None:
        for start in range(0, len(data), _WRITE_BYTES):
            self._serial.write(data[start : start + _WRITE_BYTES])

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        return self.unasked(wait_s)

    def unasked(self, wait_s: float) -> bytes:
        if self._descriptor is not None:
            return _read_what_has_come(self._descriptor, wait_s)
        first = self._serial.read(1) if wait_s > 0 else b""
        waiting = self._serial.in_waiting
        return first + self._serial.read(waiting) if waiting else first

    def close(self, linger_s: float) -> None:
        self._serial.close()


def cannot_open(address: str, error: Exception) -> DeviceError:
    # On Windows pyserial gives no errno, only the text of the error, and a port that is held is denied.
    if getattr(error, "errno", None) is None and "PermissionError(13" in str(error):
        return DeviceError(f"Can't open {address} (access is denied). {_HELD}")
    remedy = _REMEDIES.get(getattr(error, "errno", None) or 0, _NOT_FOUND)
    return DeviceError(f"Can't open {address} ({reason(error.__context__ or error)}). {remedy}")


def _read_what_has_come(descriptor: int, wait_s: float) -> bytes:
    """pyserial takes three calls for this, which adds a third to a round trip on a quick link."""
    if not select.select([descriptor], [], [], wait_s)[0]:
        return b""
    try:
        data = os.read(descriptor, 4096)
    except BlockingIOError:
        return b""
    if not data:
        raise OSError("the port has gone, or another program is reading it")
    return data


def byte_time_s(settings: LinkSettings) -> float:
    return (9 + settings.stop_bits) / max(settings.baud, 1)


def _write_timeout_s(address: str, settings: LinkSettings) -> float | None:
    if address.lower().startswith("rfc2217://"):
        return None  # its handler refuses one, and bounds writes with its socket's time-out
    return max(settings.timeout_s, 1.0) + _WRITE_BYTES * byte_time_s(settings)


def tune(port: serial.SerialBase) -> None:
    """Ask for what helps on real adapters. Ptys, URLs and some systems refuse, which does no harm."""
    if sys.platform != "win32" and isinstance(port, serial.Serial):
        # FTDI adapters otherwise hold a short reply for up to 16 ms.
        with contextlib.suppress(ValueError, NotImplementedError, *SERIAL_FAILURES):
            port.set_low_latency_mode(True)
        # With DTR left up on closing, the next opening doesn't restart an Arduino.
        with contextlib.suppress(*SERIAL_FAILURES):
            attributes = termios.tcgetattr(port.fileno())
            attributes[2] &= ~termios.HUPCL
            termios.tcsetattr(port.fileno(), termios.TCSANOW, attributes)
