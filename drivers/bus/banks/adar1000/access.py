"""Reads the registers of ADAR1000s on an open bus."""

from collections.abc import Iterable
from itertools import groupby

from drivers.bus.banks.adar1000.encoder import Encoder, Place, Registers, differences
from drivers.bus.frames import Bus, Frame
from drivers.errors import DeviceError


class Access:
    def __init__(self, bus: Bus, encoder: Encoder) -> None:
        self.bus = bus
        self._encoder = encoder

    def read(self, places: Iterable[Place], after: Iterable[Frame] = ()) -> Registers:
        encoder, ordered, frames = self._encoder, sorted(places), list(after)
        for chip, own in groupby(ordered, key=lambda place: place[0]):
            frames += encoder.output_on(chip) + encoder.reads(own) + encoder.output_off(chip)
        return dict(zip(ordered, self.bus.transfer(frames), strict=True))

    def expect(self, expected: Registers, after: Iterable[Frame] = ()) -> None:
        found = self.read(expected, after)
        for (chip, address), value in differences(expected, found).items():
            raise DeviceError(
                f"{self._encoder.label(chip)} on {self.bus.link.address} reads {found[chip, address]:02X} "
                f"from register {address:03X} after {value:02X} was written. "
                "Check the wiring, or lower spi_hz."
            )

    def mend(self, wanted: Registers) -> bool:
        """Write whatever reads otherwise, and read that back. Return whether there was any."""
        if wrong := differences(wanted, self.read(wanted)):
            self.expect(wrong, self._encoder.writes(wrong))
        return bool(wrong)
