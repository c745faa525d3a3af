"""Lists serial ports, and finds a USB adapter by what it is, since port numbers move."""

import re
from dataclasses import dataclass

from drivers.errors import DeviceError
from drivers.transports.address import port_identity

# The Arduino Mega 2560's ids. A byte in the first second after a restart keeps it in its boot loader.
_MEGAS = tuple(
    f"usb://{maker}:{board}" for maker in ("2341", "2a03") for board in ("0010", "0042", "0210", "0242")
)
_MEGA_QUIET_S = 1.5
_USB_SERIAL = re.compile(r"/dev/tty(ACM|\.usbmodem)\w+|COM\d+")


@dataclass(frozen=True)
class PortInfo:
    device: str  # such as /dev/ttyUSB0 or COM3
    description: str
    usb_address: str | None  # usb://VID:PID/SERIAL, which holds in any socket


def list_ports() -> list[PortInfo]:
    """Return this computer's serial ports, without opening any or touching a network."""
    from serial.tools.list_ports import comports

    ports = []
    for port in sorted(comports()):
        usb_address = None
        if port.vid is not None and port.pid is not None:
            serial_number = f"/{port.serial_number}" if port.serial_number else ""
            usb_address = f"usb://{port.vid:04x}:{port.pid:04x}{serial_number}"
        description = "" if port.description == "n/a" else port.description
        ports.append(PortInfo(port.device, description, usb_address))
    return ports


def boot_loader_s(identity: str) -> float:
    """Return how long the board on a port must hear nothing after the port is opened."""
    if not _USB_SERIAL.fullmatch(identity):  # listing ports takes time
        return 0.0
    megas = [port.device for port in list_ports() if (port.usb_address or "").startswith(_MEGAS)]
    return _MEGA_QUIET_S if identity in map(port_identity, megas) else 0.0


def resolve_usb(address: str) -> str:
    """Turn usb://VID:PID[/SERIAL] into the port that it is now. Other addresses stay as they are."""
    wanted = address.lower()
    if not wanted.startswith("usb://"):
        return address
    if not re.fullmatch(r"usb://[0-9a-f]{4}:[0-9a-f]{4}(/.+)?", wanted):
        raise DeviceError(f"Write {address!r} as usb://VID:PID or usb://VID:PID/SERIAL; see `beamctl ports`.")
    found = [
        port.device
        for port in list_ports()
        if port.usb_address and f"{port.usb_address.lower()}/".startswith(f"{wanted}/")
    ]
    if not found:
        raise DeviceError(f"No adapter {address} is plugged in. `beamctl ports` lists those that are.")
    if len(found) > 1:
        raise DeviceError(
            f"{address} matches {' and '.join(found)}. Add the serial number that `beamctl ports` shows, "
            "or give the port's name."
        )
    return found[0]
