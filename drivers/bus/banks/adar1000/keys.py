"""The ADAR1000's keys of [device]."""

from dataclasses import dataclass

from drivers.bus.bank import ChipKeys
from drivers.chips.adar1000_gain import GainLaw
from drivers.errors import SettingError


@dataclass(frozen=True)
class AdarKeys(ChipKeys, GainLaw):
    read_back: bool = True
    registers: tuple[tuple[int, ...], ...] = ()
    reset: bool = False
    beam_memory: bool = False

    def check_chip_keys(self) -> None:
        self.check_gain_keys()
        for pair in self.registers:
            if len(pair) != 2 or not 0 < pair[0] < 0x800 or not 0 <= pair[1] <= 0xFF:
                raise SettingError(
                    f"registers in [device] has {list(pair)}. Give pairs of an address from 0x001 to 0x7FF "
                    "and a byte, such as [[0x035, 0x55]]."
                )
        if self.beam_memory and not self.read_back:
            raise SettingError(
                "beam_memory in [device] needs read_back, since nothing else shows that the memory is lost."
            )
