"""VISA resources, through pyvisa-py unless PYVISA_LIBRARY names another back end.

Nothing here lists resources, since that broadcasts on the network.
"""

import contextlib
import math
import os
import select
import socket
import time
import warnings
from typing import Any

import pyvisa
import serial
from pyvisa import constants
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.transports.buffered import Port, reason
from drivers.transports.serial_port import byte_time_s, cannot_open, tune
from drivers.transports.tcp import MIN_CONNECT_S, linger, wait_for_room

# pyvisa-py's socket reads outlast their time-out while bytes trickle in, so each is short and small.
_SLICE_S = 0.01
_SLICE_BYTES = 128


def open_visa(address: str, settings: LinkSettings) -> Port:
    resource = None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about buses that this address doesn't use
            manager = pyvisa.ResourceManager(os.environ.get("PYVISA_LIBRARY") or "@py")
        open_ms = math.ceil(1000 * max(settings.timeout_s, MIN_CONNECT_S))
        resource = manager.open_resource(_upper_case_keywords(address), open_timeout=open_ms)
        if isinstance(resource, SerialInstrument):
            return _SerialPort(resource, settings)
        if isinstance(resource, TCPIPSocket):
            return _SocketPort(resource, settings)
        if isinstance(resource, MessageBasedResource):
            return _MessagePort(resource, settings)
        raise ValueError("it is not a resource that takes messages")
    except Exception as error:  # back ends raise even the bare Exception
        if resource is not None:
            resource.close()
        if isinstance(error, serial.SerialException):
            raise cannot_open(address, error) from error
        raise DeviceError(f"Can't open {address} ({_in_words(error)}). {_remedy(address, error)}") from error


def _in_words(error: Exception) -> str:
    """pyvisa-py gives a bare status number when a socket does not connect, as on Windows if it is refused."""
    text = reason(error)
    is_number = text.startswith("could not connect") and text.endswith(str(int(StatusCode.error_timeout)))
    return "the connection was refused, or not answered" if is_number else text


def _remedy(address: str, error: Exception) -> str:
    if "install" in str(error).lower() and address.upper().startswith(("GPIB", "USB")):
        return "GPIB and USB need pip install 'beamctl[gpib,usb]', or a vendor's VISA in PYVISA_LIBRARY."
    return "Check the address, and that the device is on."


def _upper_case_keywords(address: str) -> str:
    """VISA ignores their case, but PyVISA does not."""
    head, separator, tail = address.rpartition("::")
    return head + separator + tail.upper() if tail.lower() in ("socket", "instr") else address


class _MessagePort:
    """INSTR on VXI-11, HiSLIP, USB or GPIB: the bus itself marks where each reply ends."""

    failures: tuple[type[BaseException], ...] = (Exception,)
    byte_s = 0.0

    def __init__(self, resource: MessageBasedResource, settings: LinkSettings) -> None:
        self._resource = resource
        self._send_s = max(settings.timeout_s, 1.0)
        self._timeout_ms: int | None = None

    def send(self, data: bytes) -> None:
        self._set_timeout(self._send_s)
        self._write(data)

    def _write(self, data: bytes) -> None:
        sent, status = self._resource.visalib.write(self._resource.session, data)
        if sent != len(data) or status < 0:
            raise OSError("the device takes no more data")

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        data, ended = self._read(wait_s, wanted)
        # Some instruments end a reply with the bus's mark alone.
        if ended and terminator.isspace() and not data.endswith(terminator):
            return data.rstrip(b"\r\n") + terminator
        return data

    def unasked(self, wait_s: float) -> bytes:
        # Reading with no query pending is an error to the instrument, and a new query drops an old reply.
        time.sleep(wait_s)
        return b""

    def close(self, linger_s: float) -> None:
        self._resource.close()

    def _read(self, wait_s: float, count: int) -> tuple[bytes, bool]:
        """Return bytes, and whether they end a message."""
        self._set_timeout(wait_s)
        try:
            with self._resource.ignore_warning(StatusCode.success_max_count_read):
                data, status = self._resource.visalib.read(self._resource.session, count)
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            return b"", False
        return bytes(data), bool(data) and status != StatusCode.success_max_count_read

    def _set_timeout(self, timeout_s: float) -> None:
        timeout_ms = max(1, math.ceil(1000 * timeout_s))
        if timeout_ms != self._timeout_ms:
            self._resource.timeout = self._timeout_ms = timeout_ms

    def _carrier(self) -> Any:
        """Return the socket or serial port under pyvisa-py, or None under another back end."""
        sessions = getattr(self._resource.visalib, "sessions", {})
        return getattr(sessions.get(self._resource.session), "interface", None)


class _SocketPort(_MessagePort):
    def __init__(self, resource: TCPIPSocket, settings: LinkSettings) -> None:
        super().__init__(resource, settings)
        self._last_byte = b"\n"
        resource.read_termination = "\n"
        # Hand over what has come when no more follows; a time-out would throw it away.
        resource.set_visa_attribute(ResourceAttribute.suppress_end_enabled, constants.VI_FALSE)
        # pyvisa-py can't turn Nagle's delay off, bound a write, or tell a refused or closed socket.
        carrier = self._carrier()
        self._socket = carrier if isinstance(carrier, socket.socket) else None
        if self._socket:
            if refusal := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(refusal, os.strerror(refusal))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes) -> None:
        if self._socket is None:
            super().send(data)
            return
        for start in range(0, len(data), 4096):
            wait_for_room(self._socket, self._send_s)
            self._write(data[start : start + 4096])

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        if terminator and terminator[-1:] != self._last_byte:
            self._last_byte = terminator[-1:]
            self._resource.set_visa_attribute(ResourceAttribute.termchar, terminator[-1])
        data, _ = self._read(min(wait_s, _SLICE_S), min(wanted, _SLICE_BYTES))
        if not data and self._closed_by_device():
            raise ConnectionError("the device closed the connection")
        return data

    def unasked(self, wait_s: float) -> bytes:
        return self.receive(wait_s, _SLICE_BYTES, b"")

    def close(self, linger_s: float) -> None:
        with contextlib.closing(self._resource):
            if self._socket:
                linger(self._socket, linger_s)

    def _closed_by_device(self) -> bool:
        if self._socket is None or not select.select([self._socket], [], [], 0)[0]:
            return False
        return not self._socket.recv(1, socket.MSG_PEEK)


class _SerialPort(_MessagePort):
    def __init__(self, resource: SerialInstrument, settings: LinkSettings) -> None:
        super().__init__(resource, settings)
        self._serial = resource
        self.byte_s = byte_time_s(settings)
        if isinstance(carrier := self._carrier(), serial.SerialBase):
            carrier.exclusive = True  # as under its plain name, give way to a program that holds the port
            tune(carrier)
        resource.baud_rate = settings.baud
        resource.stop_bits = constants.StopBits.two if settings.stop_bits == 2 else constants.StopBits.one
        resource.end_input = constants.SerialTermination.none

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        return self.unasked(wait_s)

    def unasked(self, wait_s: float) -> bytes:
        # Ask for no more than has come, since a time-out would throw away a part.
        if waiting := self._serial.bytes_in_buffer:
            return self._read(self._send_s, waiting)[0]
        return self._read(wait_s, 1)[0] if wait_s > 0 else b""
