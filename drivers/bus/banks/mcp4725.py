"""Analogue shifters behind Microchip's MCP4725: one 12-bit DAC at each I²C address."""

from dataclasses import dataclass

from drivers import fit
from drivers.base import BeamTable, Codes, Confidence, Reading, Wiring
from drivers.bus.bank import Bank
from drivers.bus.dac import DacKeys, dac_counts
from drivers.bus.frames import Bus, Frame
from drivers.errors import DeviceError, SettingError

_BITS = 12
_ADDRESSES = range(0x60, 0x68)
_POWERED_DOWN = 0x06  # in the status byte, which a read gives before the DAC register


@dataclass(frozen=True)
class Mcp4725Keys(DacKeys):
    i2c_addresses: tuple[int, ...] = tuple(_ADDRESSES)

    def check_chip_keys(self) -> None:
        DacKeys.check_chip_keys(self)
        if len(set(self.i2c_addresses) & set(_ADDRESSES)) < len(self.i2c_addresses):
            raise SettingError("i2c_addresses in [device] needs addresses from 0x60 to 0x67, each used once.")


class Mcp4725Bank(Bank):
    keys_type = Mcp4725Keys
    bus_kind = "I²C"
    name = "MCP4725"
    longest_frame = 2

    def __init__(self, keys: Mcp4725Keys, wiring: Wiring) -> None:
        if max(wiring.channels) >= len(keys.i2c_addresses):
            raise SettingError(
                f"The design uses channel {max(wiring.channels) + 1}, but i2c_addresses in [device] has "
                f"{len(keys.i2c_addresses)}. One bus takes up to 8 of these chips."
            )
        self.selects = tuple(keys.i2c_addresses[channel] for channel in wiring.channels)
        self._counts = dac_counts(keys, wiring, _BITS)

    @staticmethod
    def chips() -> list[str]:
        return ["mcp4725"]

    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
        """The "fast mode" write, which leaves the EEPROM alone: that wears out."""
        wired = zip(self.selects, self._counts, codes, strict=True)
        return [Frame(counts[code].to_bytes(2, "big"), address) for address, counts, code in wired]

    def attach(self, bus: Bus) -> None:
        self._held_codes(bus)

    def apply(self, bus: Bus, table: BeamTable, codes: Codes) -> Confidence:
        bus.transfer(self.beam_frames(table, codes))
        for address, held, code in zip(self.selects, self._held_codes(bus), codes, strict=True):
            if held != code:
                raise DeviceError(
                    f"The {self.name} at 0x{address:02x} on {bus.link.address} does not keep what is written "
                    "to it. Check its power and the bus's pull-up resistors."
                )
        return Confidence.READ_BACK

    def read(self, bus: Bus, table: BeamTable) -> Reading:
        return Reading(fit.complete(self._held_codes(bus)), True, confidence=Confidence.READ_BACK)

    def _held_codes(self, bus: Bus) -> list[int | None]:
        codes: list[int | None] = []
        for address, counts in zip(self.selects, self._counts, strict=True):
            status, high, low = bus.transfer([Frame(b"", address, 3)])
            count = high << 4 | low >> 4
            codes.append(counts.index(count) if count in counts and not status & _POWERED_DOWN else None)
        return codes


BANK = Mcp4725Bank
