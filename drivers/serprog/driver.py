"""The serprog driver: a bridge, and the bank of chips behind it."""

import itertools
import time

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Connect, Driver, Identity, Reading, Wiring
from drivers.errors import DeviceError
from drivers.link import LinkSettings
from drivers.serprog.adar_bank import AdarBank
from drivers.serprog.bank import Bank
from drivers.serprog.bridge import Bridge, Frame
from drivers.serprog.settings import SerprogSettings
from drivers.serprog.shift_bank import ShiftBank

_SIMULATOR_NAME = "beamctl-sim"


class SerprogDriver(Driver):
    settings_type = SerprogSettings

    def __init__(self, settings: SerprogSettings, wiring: Wiring, connect: Connect) -> None:
        super().__init__(settings, wiring, connect)
        self._settings = settings
        self._bank: Bank = (AdarBank if settings.chip == "adar1000" else ShiftBank)(settings, wiring)
        self._bridge: Bridge | None = None
        self._sync_tags = itertools.cycle(range(8))
        self.notices = fit.sense_notices(wiring, self._bank.name, self._bank.sense)

    @property
    def sets_amplitudes(self) -> bool:
        return self._bank.sets_amplitudes

    def startup_frames(self) -> list[Frame]:
        """Return what the chips need once after power-up."""
        return self._bank.startup_frames()

    def amplitude_frames(self, table: BeamTable) -> list[Frame]:
        """Return what sets the amplitudes; nothing if each beam's frame carries them, or no chip does."""
        fit.check_amplitudes(self.wiring, table.amplitudes)
        return self._bank.amplitude_frames(table.amplitudes)

    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
        """Return what switches to the codes, the latch included."""
        fit.check_codes(self.wiring, codes)
        return self._bank.beam_frames(table.amplitudes, codes)

    def open(self) -> Identity:
        self.close()
        settings = self._settings
        link = self.connect(LinkSettings(baud=settings.baud, timeout_s=settings.timeout_s), None)
        bridge = Bridge(link, settings.timeout_s, self._sync_tags)
        try:
            bridge.synchronize(settings.boot_s)
            bridge.configure(settings.spi_hz, self._bank.selects, self._bank.longest_frame)
            self._bank.attach(bridge)
        except BaseException:
            link.close()
            raise
        self._bridge = bridge
        return Identity(f"{self._bank.name} on {bridge.name}", simulated=bridge.name == _SIMULATOR_NAME)

    def check(self, table: BeamTable) -> None:
        self.amplitude_frames(table)
        for codes in table.beams:
            fit.check_codes(self.wiring, codes)

    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        fit.check_amplitudes(self.wiring, table.amplitudes)
        fit.check_codes(self.wiring, codes)
        confidence = self._bank.apply(self._open_bridge(), table.amplitudes, codes)
        if self._settings.settle_s:
            time.sleep(self._settings.settle_s)
        return confidence

    def read(self, table: BeamTable) -> Reading | None:
        return self._bank.read(self._open_bridge(), table)

    def close(self) -> None:
        # The pins stay driven: released, a latch line could float and take in noise.
        bridge, self._bridge = self._bridge, None
        if bridge is not None:
            bridge.link.close()

    def _open_bridge(self) -> Bridge:
        if self._bridge is None:
            raise DeviceError("The serprog bridge is not open, so the array's state is unknown.")
        return self._bridge
