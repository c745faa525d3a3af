"""What kind of port an address names, and one identity for all spellings of a port."""

import contextlib
import os
import re
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

from drivers.errors import DeviceError

ADDRESS_FORMS = "/dev/ttyUSB0, COM3, usb://0403:6001, socket://HOST:PORT or TCPIP::HOST::PORT::SOCKET"

_VISA = re.compile(r"(ASRL|TCPIP|USB|GPIB|VXI|PXI|VICP|PRLGX).*::|ASRL\d+$", re.IGNORECASE)
_VISA_SERIAL = re.compile(r"ASRL(?P<port>.+?)(::INSTR)?", re.IGNORECASE)
_VISA_NETWORK = re.compile(r"TCPIP\d*::(?P<host>\[.+\]|[^:]+)(::(?P<rest>.*))?", re.IGNORECASE)


def is_visa(address: str) -> bool:
    return _VISA.match(address) is not None


def tcp_endpoint(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise DeviceError(f"The address {url!r} needs a host and a port from 1 to 65535: socket://HOST:PORT.")


def port_identity(address: str) -> str:
    """Return the same text for every address that reaches the same port."""
    if not address or not address.isprintable():
        raise DeviceError(f"{address!r} is not an address. Give one such as {ADDRESS_FORMS}.")
    if is_visa(address):
        return _visa_identity(address)
    scheme, is_url, rest = address.partition("://")
    if not is_url:
        return _serial_identity(address)
    if scheme.lower() in ("socket", "rfc2217"):
        host, port = tcp_endpoint(address)
        return f"{_host_identity(host)} {port}"
    if scheme.lower() in ("spy", "alt"):  # pyserial's wrappers round a local port
        return _serial_identity(rest.partition("?")[0])
    return address


def _visa_identity(address: str) -> str:
    if serial := _VISA_SERIAL.fullmatch(address):
        port = serial["port"]
        return port_identity(f"COM{port}" if port.isdigit() else port)
    if network := _VISA_NETWORK.fullmatch(address):
        service = re.sub(r"(::)?(socket|instr)$", "", (network["rest"] or "").lower())
        return f"{_host_identity(network['host'].strip('[]'))} {service.lstrip('0') or 'inst0'}"
    # Board 0 and the class INSTR are what VISA takes when they are left out.
    return re.sub(r"^([A-Z]+)0::", r"\1::", address.upper()).removesuffix("::INSTR")


def _serial_identity(port: str) -> str:
    if sys.platform == "win32":
        return port.removeprefix("\\\\.\\").upper()
    path = os.path.realpath(port)
    if path.startswith("/dev/pts/"):
        # A pty's number is given out again at once, even before its last owner has dropped the lock.
        with contextlib.suppress(OSError):
            return f"{path} {Path(path).stat().st_ctime_ns}"
    return path.replace("/dev/cu.", "/dev/tty.")  # macOS offers each port under two names


def _host_identity(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        return host.lower()
