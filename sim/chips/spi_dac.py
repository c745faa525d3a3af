"""SPI DACs with the design's word, one on each chip select, and an analogue shifter on each output."""

from collections.abc import Callable

from sim.chips.bus import Bus
from sim.chips.dac import code_at
from sim.device import Hardware, Outputs


class SpiDacBus(Bus):
    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        super().__init__(hardware, latched)
        options = self.options
        self._word, self._latch = _plain(options["dac_word"]), _plain(options["dac_latch"])
        self._size = options["channels_per_select"] or 2 ** self._word.count("a") - options["first_address"]
        self.selects = set(options["chip_selects"])
        self._awaited = {select: set(map(_plain, options["dac_startup"])) - {""} for select in self.selects}
        self._pending: dict[int, dict[int, int]] = {select: {} for select in self.selects}
        self._counts: dict[int, dict[int, int]] = {select: {} for select in self.selects}

    @property
    def outputs(self) -> Outputs:
        codes: list[int | None] = [None] * self.count
        for element, channel in enumerate(self.hardware.channels):
            chip, output = divmod(channel, self._size)
            select = self.options["chip_selects"][chip]
            count = self._counts[select].get(self.options["first_address"] + output, 0)
            if not self._awaited[select]:
                codes[channel] = code_at(self.hardware, element, count, self._word.count("d"))
        return Outputs(tuple(codes), (1.0,) * self.count)

    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        bits = "".join(f"{byte:08b}" for byte in data)
        if select in self.selects and bits:
            self._awaited[select].discard(bits)
            is_value = bits != self._latch and self._take_value(select, bits)
            if bits == self._latch or (is_value and not self._latch):
                self._counts[select] = dict(self._pending[select])
                self.latched()
        return b"\xff" * read_count

    def _take_value(self, select: int, bits: str) -> bool:
        pairs = list(zip(self._word, bits, strict=False))
        if len(bits) != len(self._word) or any(role in "01" and role != bit for role, bit in pairs):
            return False
        address, count = (int("0" + "".join(b for role, b in pairs if role == it), 2) for it in "ad")
        self._pending[select][address] = count
        return True


def _plain(word: str) -> str:
    return "".join(letter for letter in word.lower() if letter in "01ad")


BUS = SpiDacBus
