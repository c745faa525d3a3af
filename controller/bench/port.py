"""A design's driver joined to where its bytes go: an address, or a simulator in this process."""

from collections.abc import Callable
from contextlib import ExitStack

from controller.bench.wiring import Offsets, driver_settings, make_driver, naming_file
from controller.errors import InputError
from controller.source import Source
from drivers.base import Identity
from drivers.link import Link, LinkSettings
from drivers.transports import open_link

BUILT_IN_SIMULATOR = "sim"

Trace = Callable[[str, bytes], None]  # hears ">" with what is sent, and "<" with what is received


class Port:
    """Talks to no device until it is opened. A dry run talks to a simulated one in memory."""

    def __init__(
        self, source: Source, address: str | None = None, trace: Trace | None = None, dry_run: bool = False
    ) -> None:
        if address is not None and not address.strip():  # an unset variable must not reach the real bench
            raise InputError("The device's address is empty. Give one, or leave it out to use the design's.")
        Offsets(source)  # may refuse the design, which is best done before a simulator starts
        self.source = source
        self.driver = make_driver(source, self._connect)
        self.identity: Identity | None = None  # set while the driver is open
        self.link_opened = False  # whether the last attempt got as far as that
        self._asked, self._trace, self._dry_run = address, trace, dry_run
        self._resources = ExitStack()
        # A design may give each element a box of its own. An override stands for all of them, or none.
        settings = driver_settings(source)
        self._boxes: list[str] = list(getattr(settings, "addresses", None) or ())
        self.timeout_s: float = getattr(settings, "timeout_s", LinkSettings.timeout_s)
        self.address = (address or source.device.address or " ".join(self._boxes)).strip()
        self._built_in = dry_run or self.address.lower() == BUILT_IN_SIMULATOR
        self._open_box = self._route_to_memory() if dry_run else self._route_to(self.address)

    @property
    def simulated(self) -> bool:
        return self._built_in or (self.identity is not None and self.identity.simulated)

    def for_source(self, source: Source) -> "Port":
        return Port(source, self._asked, self._trace, self._dry_run)

    def open(self) -> Identity:
        if self.identity is None:
            self.link_opened = False
            try:
                with naming_file(self.source):
                    self.identity = self.driver.open()
            except BaseException:
                self.driver.close()
                raise
        return self.identity

    def disconnect(self) -> None:
        """Close the link. The driver forgets what it wrote, so its next write is the whole state."""
        if self.identity is not None:
            self.identity = None
            self.driver.close()

    def close(self) -> None:
        self.disconnect()
        self._resources.close()

    def _connect(self, settings: LinkSettings, address: str | None) -> Link:
        link = self._open_box(self._boxes.index(address) if address in self._boxes else 0, settings)
        self.link_opened = True
        return link

    def _route_to(self, address: str) -> Callable[[int, LinkSettings], Link]:
        if not address:
            raise InputError(
                f'{self.source.path} names no device. Add address = "/dev/ttyUSB0" or the like to [device], '
                "or give --device ADDRESS; `beamctl ports` lists serial ports. "
                "With no hardware, use --device sim."
            )
        if self._built_in:
            from controller.bench.simulator import Simulator

            address = self._resources.enter_context(Simulator(self.source)).serve_tcp()
        addresses = address.split() if len(self._boxes) > 1 else [address]
        if address == " ".join(self._boxes):
            addresses = self._boxes
        if len(addresses) < len(self._boxes) or len(addresses) > max(len(self._boxes), 1):
            raise InputError(
                f"{self.source.path}: [device] addresses names {len(self._boxes)} boxes, so --device needs "
                f"as many addresses, in one argument with spaces between. It has {len(addresses)}."
            )
        return lambda box, settings: open_link(addresses[box], settings, self._trace)

    def _route_to_memory(self) -> Callable[[int, LinkSettings], Link]:
        from controller.bench.simulator import MemoryLink, boxes_of, simulated_device

        boxes = boxes_of(simulated_device(self.source))
        return lambda box, settings: MemoryLink(boxes[box], self._trace)
