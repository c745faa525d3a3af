"""The keys of [device] for the serprog driver."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from drivers.chips.adar1000_gain import GainLaw
from drivers.chips.catalog import ATTENUATORS, SHIFTERS
from drivers.chips.words import AttenuatorChip, ShifterChip
from drivers.errors import SettingError
from drivers.key_limits import check_link_keys, check_range, known_name

_ADAR_KEYS = ("mode", "read_back", "registers", "gain_step_db", "gain_table_db")
_CHAIN_KEYS = ("word_bits", "pins", "lsb_first", "invert", "reverse_chain")
_ATTENUATOR_KEYS = ("attenuator", "attenuator_wiring", "attenuator_selects")


@dataclass(frozen=True)
class SerprogSettings(GainLaw):
    chip: str = ""
    chip_selects: tuple[int, ...] = (0,)
    spi_hz: int = 1_000_000
    baud: int = 115200
    timeout_s: float = 1.0
    boot_s: float = 3.0
    settle_s: float = 0.0

    word_bits: int | None = None
    pins: tuple[int, ...] | None = None
    lsb_first: bool = False
    invert: bool = False
    reverse_chain: bool = False

    attenuator: str | None = None
    attenuator_wiring: Literal["serial", "parallel"] = "serial"
    attenuator_selects: tuple[int, ...] | None = None

    mode: Literal["rx", "tx"] = "rx"
    read_back: bool = True
    registers: tuple[tuple[int, ...], ...] = ()

    # The catalog's entries, for the simulator of a part that it does not know by itself.
    chip_facts: ShifterChip | None = field(default=None, init=False)
    attenuator_facts: AttenuatorChip | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "chip", known_name("chip", self.chip, ["adar1000", *SHIFTERS]))
        if isinstance(part := SHIFTERS.get(self.chip), ShifterChip):
            object.__setattr__(self, "chip_facts", part)
        if self.attenuator is not None:
            object.__setattr__(self, "attenuator", known_name("attenuator", self.attenuator, ATTENUATORS))
            object.__setattr__(self, "attenuator_facts", ATTENUATORS[self.attenuator])
        else:
            self._refuse(_ATTENUATOR_KEYS, "without attenuator")
        self._refuse(
            (*_CHAIN_KEYS, *_ATTENUATOR_KEYS) if self.chip == "adar1000" else _ADAR_KEYS,
            f'with chip = "{self.chip}"',
        )
        check_link_keys(self)
        check_range("spi_hz", self.spi_hz, 1000, 100_000_000)
        selects = (*self.chip_selects, *(self.attenuator_selects or ()))
        if not self.chip_selects or len(set(selects)) < len(selects) or not set(selects) <= set(range(256)):
            raise SettingError(
                "chip_selects and attenuator_selects in [device] need numbers from 0 to 255, each used once."
            )
        for pair in self.registers:
            if len(pair) != 2 or not 0 < pair[0] < 0x800 or not 0 <= pair[1] <= 0xFF:
                raise SettingError(
                    f"registers in [device] has {list(pair)}. Give pairs of an address from 0x001 to 0x7FF "
                    "and a byte, such as [[0x035, 0x55]]."
                )

    def refuse_chain_keys(self) -> None:
        self._refuse(_CHAIN_KEYS, f'with chip = "{self.chip}", which is not chained')

    def _refuse(self, keys: Iterable[str], where: str) -> None:
        for key in keys:
            if getattr(self, key) != getattr(SerprogSettings, key):
                raise SettingError(f"{key} in [device] has no effect {where}. Remove it.")
