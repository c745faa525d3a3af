"""The simulated device that stands in for a design's hardware, and the ways to reach it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict, replace

from controller.bench.wiring import driver_settings, make_driver, make_wiring
from controller.errors import DeviceError, InputError
from controller.source import Source
from drivers.errors import ReplyTimeout
from drivers.link import Link, LinkSettings
from sim.device import Device, Hardware, Outputs
from sim.faults import Faults
from sim.registry import device_class
from sim.server import Server
from synth.model.shifter import phase_deg


def simulated_device(source: Source) -> Device:
    """Return a device, as at power-up, that speaks the protocol of the design's driver."""
    make_driver(source, _no_link)  # refuses a design that the real hardware could not hold
    wiring = make_wiring(source)
    hardware = Hardware(
        channels=wiring.channels,
        bits=wiring.bits,
        code_count=wiring.code_count,
        phase_deg=wiring.phase_deg,
        settings=wiring.settings,
        step_db=wiring.step_db,
        frequency_hz=wiring.frequency_hz,
        delay_step_s=wiring.delay_step_s,
        options=asdict(driver_settings(source)),
    )
    try:
        return device_class(source.device.driver)(hardware)
    except ValueError as error:
        raise InputError(f"{source.path}: {error}") from error


def _no_link(settings: LinkSettings, address: str | None) -> Link:
    raise DeviceError("This driver was made only to check its settings.")


def boxes_of(device: Device) -> list[Device]:
    """Return what listens at each address: the device itself, unless it is one box for each element."""
    boxes: list[Device] = getattr(device, "boxes", [])
    return boxes if len(boxes) > 1 else [device]


class Simulator(AbstractContextManager["Simulator"]):
    """A design's simulated device on a pty or loopback TCP. What it holds is given in element order."""

    def __init__(self, source: Source, faults: Faults | None = None) -> None:
        self.device = simulated_device(source)
        self.address = ""  # with one box for each element, their addresses with spaces between
        self._shifter = source.design.shifter
        self._servers: list[Server] = []
        faults = faults or Faults()
        try:
            boxes = boxes_of(self.device)
            if len(boxes) > 1:
                self.device.take_faults(faults)
                faults = replace(faults, stuck_bit=None)
            for number, box in enumerate(boxes):
                self._servers.append(Server(box, replace(faults, seed=faults.seed + number)))
        except ValueError as error:
            raise InputError(str(error)) from error

    def serve_pty(self, fixed_name: bool = True) -> str:
        self.address = " ".join(server.serve_pty(fixed_name) for server in self._servers)
        return self.address

    def serve_tcp(self, port: int = 0) -> str:
        addresses = (server.serve_tcp(port and port + n) for n, server in enumerate(self._servers))
        self.address = " ".join(addresses)
        return self.address

    @property
    def codes(self) -> tuple[int | None, ...]:
        """The code on each element's shifter, or None where it is on none."""
        return self._in_element_order(self.device.outputs).codes

    @property
    def phases_deg(self) -> tuple[float | None, ...]:
        return self._phases_deg(self.codes)

    @property
    def gains(self) -> tuple[float, ...]:
        """Each element's attenuator, as a voltage ratio."""
        return self._in_element_order(self.device.outputs).gains

    def describe(self, outputs: Outputs) -> dict[str, object]:
        held = self._in_element_order(outputs)
        return {"codes": held.codes, "phases_deg": self._phases_deg(held.codes), "gains": held.gains}

    def unplug(self) -> None:
        """Pull the data cable. The device keeps its power and its state."""
        for server in self._servers:
            server.unplug()

    def plug(self) -> None:
        for server in self._servers:
            server.plug()

    def power_cycle(self) -> None:
        """Make the device lose its state, while the link stays up."""
        for server in self._servers:
            server.power_cycle()

    def has_stopped(self) -> bool:
        """Raises what stopped it, if that was an error."""
        return any(server.wait(0) for server in self._servers)

    def close(self) -> None:
        with ExitStack() as stack:
            while self._servers:
                stack.push(self._servers.pop())

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _in_element_order(self, outputs: Outputs) -> Outputs:
        channels = self.device.hardware.channels
        return Outputs(tuple(outputs.codes[c] for c in channels), tuple(outputs.gains[c] for c in channels))

    def _phases_deg(self, codes: tuple[int | None, ...]) -> tuple[float | None, ...]:
        return tuple(None if c is None else phase_deg(self._shifter, n, c) for n, c in enumerate(codes))


class MemoryLink:
    """Hands bytes straight to a simulated device, and opens no port."""

    def __init__(self, device: Device, trace: Callable[[str, bytes], None] | None = None) -> None:
        self.address = "the simulator"
        self._device = device
        self._trace = trace or (lambda direction, data: None)
        self._replies = bytearray()
        device.new_connection()

    def write(self, data: bytes) -> None:
        self._trace(">", data)
        if replies := b"".join(self._device.receive(data)):
            self._trace("<", replies)
            self._replies += replies

    def read_exactly(self, count: int, timeout_s: float | None = None) -> bytes:
        if not 0 <= count <= len(self._replies):
            raise ReplyTimeout("The simulated device did not give the reply that the driver waits for.")
        reply = bytes(self._replies[:count])
        del self._replies[:count]
        return reply

    def read_until(self, terminator: bytes, timeout_s: float | None = None, limit: int = 65536) -> bytes:
        start = self._replies.find(terminator, 0, limit)
        return self.read_exactly(start + len(terminator) if start >= 0 else -1)

    def drain(self, quiet_s: float = 0.0) -> bytes:
        return self.read_exactly(len(self._replies))

    def close(self) -> None:
        pass
