"""Opens the link that an address names: a serial port, a pyserial URL, a VISA resource or a bus of Linux."""

import time

from drivers.link import Link, LinkSettings
from drivers.transports.address import is_visa, port_identity, tcp_endpoint
from drivers.transports.buffered import BufferedLink, Port, Trace
from drivers.transports.linux_bus import LinuxBusPort, is_linux_bus
from drivers.transports.lock import PortLock
from drivers.transports.usb import PortInfo, boot_loader_s, list_ports, resolve_usb

__all__ = ["PortInfo", "list_ports", "open_link"]


def open_link(address: str, settings: LinkSettings, trace: Trace | None = None) -> Link:
    """Take the port for this process alone, and open it.

    `trace` hears (">", bytes) for all that is sent, and ("<", bytes) for all that is received.
    """
    target = resolve_usb(address.strip())
    # Lock first: merely opening a port restarts some boards, under their owner's feet.
    identity = port_identity(target)
    lock = PortLock(identity, address)
    try:
        link = BufferedLink(address, _open_port(target, settings), settings, trace, lock.release)
    except BaseException:
        lock.release()
        raise
    try:
        time.sleep(boot_loader_s(identity) if settings.quiet_s is None else settings.quiet_s)
    except BaseException:
        link.close()
        raise
    return link


def _open_port(address: str, settings: LinkSettings) -> Port:
    if is_visa(address):
        from drivers.transports.visa import open_visa

        return open_visa(address, settings)
    if address.lower().startswith("socket://"):
        from drivers.transports.tcp import TcpPort

        return TcpPort(address, tcp_endpoint(address), settings)
    if is_linux_bus(address):
        return LinuxBusPort(address, settings)
    from drivers.transports.serial_port import SerialPort

    return SerialPort(address, settings)
