"""The drivers for a bank of chips: through a serprog bridge, or on Linux's own SPI or I²C."""

import itertools
import time
from abc import abstractmethod
from typing import Any

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Connect, Driver, Identity, Reading, Wiring
from drivers.bus.banks import banks
from drivers.bus.frames import Bus, Frame
from drivers.bus.linux import LinuxBus
from drivers.bus.serprog import Bridge
from drivers.bus.settings import I2cSettings, SerprogSettings, SpidevSettings, with_chip_keys
from drivers.errors import DeviceError
from drivers.link import Link, LinkSettings

_SIMULATOR_NAME = "beamctl-sim"


class BusDriver(Driver):
    def __init__(self, settings: Any, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        self._settings = settings
        self._bank = banks()[settings.family](settings, wiring)
        self._bus: Bus | None = None
        self._sense_notices = fit.sense_notices(wiring, self._bank.name, self._bank.sense)
        self.notices = self._sense_notices + self._bank.notices()

    @property
    def sets_amplitudes(self) -> bool:
        return self._bank.sets_amplitudes

    def startup_frames(self) -> list[Frame]:
        return self._bank.startup_frames()

    def table_frames(self, table: BeamTable) -> list[Frame]:
        self.check(table)
        return self._bank.table_frames(table)

    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
        fit.check_codes(self.wiring, codes)
        return self._bank.beam_frames(table, codes)

    def open(self) -> Identity:
        self.close()
        link = self.connect(LinkSettings.of(self._settings), None)
        try:
            bus = self._start_bus(link)
            self._bank.attach(bus)
        except BaseException:
            link.close()
            raise
        self._bus = bus
        return Identity(f"{self._bank.description} on {bus.name}", simulated=bus.name == _SIMULATOR_NAME)

    def check(self, table: BeamTable) -> None:
        fit.check_amplitudes(self.wiring, table.amplitudes)
        for codes in table.beams:
            fit.check_codes(self.wiring, codes)
        self._bank.check(table)
        self.notices = self._sense_notices + self._bank.notices(table.amplitudes)

    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        fit.check_amplitudes(self.wiring, table.amplitudes)
        fit.check_codes(self.wiring, codes)
        confidence = self._bank.apply(self._open_bus(), table, codes)
        if self._settings.settle_s:
            time.sleep(self._settings.settle_s)
        return confidence

    def read(self, table: BeamTable) -> Reading | None:
        return self._bank.read(self._open_bus(), table)

    def close(self) -> None:
        # The pins stay driven: released, a latch line could float and take in noise.
        bus, self._bus = self._bus, None
        if bus is not None:
            bus.link.close()

    @abstractmethod
    def _start_bus(self, link: Link) -> Bus:
        """Get in step with the bus, and refuse one that can't reach the chips."""

    def _open_bus(self) -> Bus:
        if self._bus is None:
            raise DeviceError("The bus is not open.")
        return self._bus


class SerprogDriver(BusDriver):
    settings_type = with_chip_keys(SerprogSettings)

    def __init__(self, settings: Any, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        self._sync_tags = itertools.cycle(range(8))

    def _start_bus(self, link: Link) -> Bus:
        bridge = Bridge(link, self._settings.timeout_s, self._sync_tags)
        bridge.synchronize(self._settings.boot_s)
        bridge.configure(self._settings.spi_hz, self._bank.selects, self._bank.longest_frame)
        return bridge


class SpidevDriver(BusDriver):
    settings_type = with_chip_keys(SpidevSettings)

    def _start_bus(self, link: Link) -> Bus:
        return LinuxBus(link, self._bank.bus_kind, self._bank.selects)


class I2cDriver(SpidevDriver):
    settings_type = with_chip_keys(I2cSettings)
