"""MCP4725 DACs on I²C, with an analogue shifter on each."""

from collections.abc import Callable

from sim.chips.bus import Bus
from sim.chips.dac import code_at
from sim.device import Hardware, Outputs

_FACTORY_COUNT = 0x800  # in the EEPROM, and so on the output at power-up


class Mcp4725Bus(Bus):
    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        super().__init__(hardware, latched)
        self._addresses = [self.options["i2c_addresses"][channel] for channel in hardware.channels]
        self.selects = set(self._addresses)
        self._held = dict.fromkeys(self.selects, (0, _FACTORY_COUNT))  # the power-down bits, and the count

    @property
    def outputs(self) -> Outputs:
        codes: list[int | None] = [None] * self.count
        for element, channel in enumerate(self.hardware.channels):
            powered_down, count = self._held[self._addresses[element]]
            codes[channel] = None if powered_down else code_at(self.hardware, element, count, 12)
        return Outputs(tuple(codes), (1.0,) * self.count)

    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        if len(data) == 2 and data[0] < 0x40:
            self._held[select] = divmod(256 * data[0] + data[1], 4096)
            self.latched()
        elif len(data) == 3 and data[0] // 64 == 1:
            self._held[select] = data[0] // 2 % 4, 16 * data[1] + data[2] // 16
            self.latched()
        powered_down, count = self._held[select]
        answer = bytes([0xC0 + 2 * powered_down, count // 16, count % 16 * 16, *divmod(_FACTORY_COUNT, 256)])
        return answer.ljust(read_count, b"\xff")[:read_count]


BUS = Mcp4725Bus
