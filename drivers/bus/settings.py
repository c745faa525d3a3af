"""The keys of [device] for chips on a bus: those of the bus, and those of each family of chips."""

from dataclasses import dataclass, field, fields, make_dataclass
from typing import ClassVar

from drivers.bus.bank import ChipKeys
from drivers.bus.banks import banks
from drivers.errors import SettingError
from drivers.key_limits import check_link_keys, check_range, known_name, refuse_keys


@dataclass(frozen=True)
class BusSettings(ChipKeys):
    bus_kind: ClassVar[str] = "SPI"

    timeout_s: float = 1.0
    settle_s: float = 0.0
    family: str = field(default="", init=False)  # the module of the chip's bank, and of its simulator

    def __post_init__(self) -> None:
        families = banks()
        family_of = {chip: family for family, bank in families.items() for chip in bank.chips()}
        object.__setattr__(self, "chip", known_name("chip", self.chip, family_of))
        object.__setattr__(self, "family", family_of[self.chip])
        bank = families[self.family]
        if bank.bus_kind != self.bus_kind:
            drivers = '"serprog" or "spidev"' if bank.bus_kind == "SPI" else '"i2c"'
            raise SettingError(f'chip = "{self.chip}" is on {bank.bus_kind}. Set driver to {drivers}.')
        own = {key.name for key in fields(bank.keys_type)}
        others = (key.name for other in families.values() for key in fields(other.keys_type) if key.init)
        refuse_keys(self, (key for key in others if key not in own), f'with chip = "{self.chip}"')
        if self.bus_kind != "SPI":
            refuse_keys(self, ["chip_selects"], f"on {self.bus_kind}")
        check_link_keys(self)
        selects = self.chip_selects
        if not selects or len(set(selects)) < len(selects) or not set(selects) <= set(range(256)):
            raise SettingError("chip_selects in [device] needs numbers from 0 to 255, each used once.")
        bank.keys_type.check_chip_keys(self)


@dataclass(frozen=True)
class I2cSettings(BusSettings):
    bus_kind = "I²C"


@dataclass(frozen=True)
class SerprogSettings(BusSettings):
    spi_hz: int = 1_000_000
    baud: int = 115200
    boot_s: float = 3.0
    quiet_s: float | None = None


@dataclass(frozen=True)
class SpidevSettings(BusSettings):
    spi_hz: int = 1_000_000
    spi_mode: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("spi_mode", self.spi_mode, 0, 3)


def with_chip_keys(bus_keys: type[BusSettings]) -> type:
    """Return the dataclass that [device] is read into."""
    bases = (bus_keys, *(bank.keys_type for bank in banks().values()))
    return make_dataclass(bus_keys.__name__, [], bases=bases, frozen=True)
