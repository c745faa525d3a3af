"""The simulated device that stands in for a design's hardware, and a link to it that opens no port."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields

from controller.errors import DeviceError, InputError
from controller.source import Source
from controller.wiring import driver_settings, make_driver, make_wiring
from drivers.base import Connect
from drivers.link import Link, LinkSettings
from sim.device import Device, Hardware
from sim.registry import device_class


def simulated_device(source: Source) -> Device:
    """Return a device, as at power-up, that speaks the protocol of the design's driver."""
    make_driver(source, _no_link)  # refuses a design that the real hardware could not hold
    settings, wiring = driver_settings(source), make_wiring(source)
    hardware = Hardware(
        channels=wiring.channels,
        bits=wiring.bits,
        code_count=wiring.code_count,
        phase_deg=wiring.phase_deg,
        settings=wiring.settings,
        step_db=wiring.step_db,
        frequency_hz=wiring.frequency_hz,
        options={field.name: getattr(settings, field.name) for field in fields(settings)},
    )
    try:
        return device_class(source.device.driver)(hardware)
    except (LookupError, ValueError) as error:
        raise InputError(f"{source.path}: {error.args[0]}") from error


@contextmanager
def private_simulator(
    source: Source, trace: Callable[[str, bytes], None] | None, dry_run: Callable[[bytes], None] | None
) -> Iterator[Connect]:
    """Yield the way to a new simulated device: over loopback TCP, or in memory for a dry run."""
    device = simulated_device(source)
    if dry_run is not None:
        yield lambda settings, address: MemoryLink(device, dry_run)
        return
    from drivers.transports import open_link
    from sim.server import Server

    with Server(device) as server:
        served_at = server.serve_tcp(0)
        yield lambda settings, address: open_link(served_at, settings, trace)


def _no_link(settings: LinkSettings, address: str | None) -> Link:
    raise DeviceError("This driver was made only to check its settings.")


class MemoryLink:
    """Hands bytes straight to a simulated device."""

    def __init__(self, device: Device, on_write: Callable[[bytes], None]) -> None:
        self.address = "dry run"
        self._on_write = on_write
        self._device = device
        self._replies = bytearray()
        device.new_connection()

    def write(self, data: bytes) -> None:
        self._on_write(data)
        self._replies += b"".join(self._device.receive(data))

    def read_exactly(self, count: int, timeout_s: float | None = None) -> bytes:
        if not 0 <= count <= len(self._replies):
            raise DeviceError("The simulated device did not give the reply that the driver waits for.")
        reply = bytes(self._replies[:count])
        del self._replies[:count]
        return reply

    def read_until(self, terminator: bytes, timeout_s: float | None = None, limit: int = 65536) -> bytes:
        start = self._replies.find(terminator, 0, limit)
        return self.read_exactly(start + len(terminator) if start >= 0 else -1)

    def drain(self, quiet_s: float = 0.0) -> None:
        self._replies.clear()

    def close(self) -> None:
        pass
