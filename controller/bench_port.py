"""A design's driver joined to where its bytes go: an address, or a simulator in this process."""

from collections.abc import Callable
from contextlib import ExitStack

from controller.errors import InputError
from controller.source import Source
from controller.wiring import driver_settings, make_driver, naming_file
from drivers.base import Identity
from drivers.link import Link, LinkSettings

BUILT_IN_SIMULATOR = "sim"

Trace = Callable[[str, bytes], None]  # hears the direction and the bytes of all traffic


class Port:
    """Does no I/O until it is opened. With `dry_run`, that hears what is sent and nothing is opened."""

    def __init__(
        self,
        source: Source,
        address: str | None = None,
        trace: Trace | None = None,
        dry_run: Callable[[bytes], None] | None = None,
    ) -> None:
        self.source = source
        self.driver = make_driver(source, self._connect)
        self.identity: Identity | None = None  # set while the driver is open
        self._options = (address, trace, dry_run)
        self._trace = trace
        self._resources = ExitStack()
        self._simulator: Callable[[LinkSettings, str | None], Link] | None = None
        own_addresses = ", ".join(getattr(driver_settings(source), "addresses", None) or ())
        if address and own_addresses and address != BUILT_IN_SIMULATOR and not dry_run:
            raise InputError(
                f"{source.path}: [device] addresses gives each element its own address, so one --device "
                "can't stand for them. Change them in the file, or use --device sim."
            )
        self.address = "dry run" if dry_run else address or source.device.address or own_addresses
        if not self.address:
            raise InputError(
                f'{source.path} names no device. Add address = "/dev/ttyUSB0" or the like to [device], or give '
                "--device ADDRESS; `beamctl ports` lists serial ports. With no hardware, use --device sim."
            )
        if dry_run or self.address == BUILT_IN_SIMULATOR:
            from controller.simulation import private_simulator

            self._simulator = self._resources.enter_context(private_simulator(source, trace, dry_run))

    @property
    def simulated(self) -> bool:
        return self._simulator is not None or (self.identity is not None and self.identity.simulated)

    def for_source(self, source: Source) -> "Port":
        return Port(source, *self._options)

    def open(self) -> Identity:
        if self.identity is None:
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
        if self._simulator is not None:
            return self._simulator(settings, address)
        from drivers.transports import open_link

        return open_link(address or self.address, settings, self._trace)
