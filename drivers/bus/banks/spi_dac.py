"""Analogue shifters behind any SPI DAC, which the design describes by the bits of its word."""

import re
from dataclasses import dataclass

from drivers.base import BeamTable, Codes, Confidence, Wiring
from drivers.bus.bank import Bank
from drivers.bus.dac import DacKeys, dac_counts
from drivers.bus.frames import Bus, Frame
from drivers.chips.words import pack
from drivers.errors import SettingError
from drivers.key_limits import check_range


@dataclass(frozen=True)
class SpiDacKeys(DacKeys):
    dac_word: str = ""
    dac_startup: tuple[str, ...] = ()
    dac_latch: str = ""
    first_address: int = 0
    channels_per_select: int | None = None

    def check_chip_keys(self) -> None:
        DacKeys.check_chip_keys(self)
        word = _bits(self.dac_word)
        if not re.fullmatch("[01ad]*d[01ad]*", word) or len(word) % 8 or len(word) > 64:
            raise SettingError(
                "dac_word in [device] needs up to 8 whole bytes in sending order: 0 or 1 for a fixed bit, a "
                'for a bit of the address and d for a bit of the value, such as "a011 dddd dddd dddd".'
            )
        for fixed in filter(None, (*self.dac_startup, self.dac_latch)):
            if not re.fullmatch("([01]{8}){1,8}", _bits(fixed)):
                raise SettingError(f"[device] has the DAC word {fixed!r}. Give whole bytes of 0s and 1s.")
        addresses = 1 << word.count("a")
        check_range("first_address", self.first_address, 0, addresses - 1)
        check_range("channels_per_select", self.channels_per_select, 1, addresses - self.first_address)


class SpiDacBank(Bank):
    keys_type = SpiDacKeys
    name = "SPI DAC"

    def __init__(self, keys: SpiDacKeys, wiring: Wiring) -> None:
        self._keys = keys
        self._word = _bits(keys.dac_word)
        size = keys.channels_per_select or (1 << self._word.count("a")) - keys.first_address
        if max(wiring.channels) >= size * len(keys.chip_selects):
            raise SettingError(
                f"The design uses channel {max(wiring.channels) + 1}, but a chip select reaches {size} of "
                "the DAC's outputs. List a chip select for each DAC in chip_selects."
            )
        self._outputs = [
            (keys.chip_selects[channel // size], keys.first_address + channel % size)
            for channel in wiring.channels
        ]
        self._counts = dac_counts(keys, wiring, self._word.count("d"))
        self.selects = tuple(sorted({select for select, _ in self._outputs}))
        self.longest_frame = 8

    @staticmethod
    def chips() -> list[str]:
        return ["dac"]

    def startup_frames(self) -> list[Frame]:
        return self._to_each_chip(*self._keys.dac_startup)

    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
        frames = [
            Frame(pack(_filled(_filled(self._word, "a", address), "d", counts[code])), select)
            for (select, address), counts, code in sorted(
                zip(self._outputs, self._counts, codes, strict=True)
            )
        ]
        return frames + self._to_each_chip(self._keys.dac_latch)

    def attach(self, bus: Bus) -> None:
        """These chips can't answer, and nothing is remembered of them."""

    def apply(self, bus: Bus, table: BeamTable, codes: Codes) -> Confidence:
        # Nothing shows a loss of power, and without its start-up a DAC may be on another range.
        bus.transfer(self.startup_frames() + self.beam_frames(table, codes))
        return Confidence.SENT

    def _to_each_chip(self, *words: str) -> list[Frame]:
        return [Frame(pack(_bits(word)), select) for select in self.selects for word in words if word]


def _bits(word: str) -> str:
    return re.sub(r"[\s_]", "", word.lower())


def _filled(word: str, letter: str, value: int) -> str:
    """Put the value's bits, highest first, where the word has the letter."""
    bits = iter(format(value, f"0{word.count(letter)}b"))
    return "".join(next(bits) if place == letter else place for place in word)


BANK = SpiDacBank
