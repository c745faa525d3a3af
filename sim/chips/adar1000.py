"""ADAR1000 chips, up to four on each chip select."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from sim.chips.bus import Bus
from sim.chips.states import codes_by_state
from sim.device import Hardware, Outputs

_ATTENUATOR_GAIN = 10 ** (-15 / 20)

# The vector modulator's magnitudes of I and Q for the first half turn, from Analog Devices' data sheet.
# The second half has the same ones with both signs changed.
# fmt: off
_I = (
    31, 31, 31, 31, 31, 30, 30, 29, 29, 28, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 16, 15, 14, 12, 11,
    10, 8, 7, 5, 4, 2, 1, -1, -3, -4, -6, -7, -8, -10, -11, -13, -14, -15, -17, -18, -19, -20, -22, -23,
    -24, -25, -25, -26, -27, -28, -28, -29, -30, -30, -30, -31, -31, -31,
)
_Q = (
    0, 1, 3, 4, 6, 7, 8, 10, 11, 13, 14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 24, 25, 26, 26, 27, 28, 28, 28,
    29, 29, 29, 29, 29, 29, 29, 29, 29, 28, 28, 28, 27, 26, 26, 25, 24, 24, 23, 22, 21, 20, 19, 17, 16, 15,
    14, 13, 11, 10, 8, 7, 6, 4, 3, 1,
)
# fmt: on
_STATES = {
    (sign * i, sign * q): half + step
    for half, sign in ((0, 1), (64, -1))
    for step, (i, q) in enumerate(zip(_I, _Q, strict=True))
}


def amplitude(gain_code: int, attenuator_out: bool, options: Mapping[str, Any]) -> float:
    """Return a channel's gain by the law that the design states."""
    table_db, step_db = options.get("gain_table_db"), options.get("gain_step_db")
    if table_db:
        gain = math.pow(10, (table_db[gain_code] - max(table_db)) / 20)
    elif step_db:
        gain = math.pow(10, -(127 - gain_code) * step_db / 20)
    else:
        gain = gain_code / 127
    return gain if attenuator_out else gain * _ATTENUATOR_GAIN


class _Chip:
    def __init__(self) -> None:
        self.registers: dict[int, int] = defaultdict(int)
        self.applied: dict[int, int] = defaultdict(int)

    def write(self, address: int, value: int) -> None:
        if address == 0 and value & 0x81:
            self.registers.clear()
            self.applied.clear()
        elif address == 0x28:
            for bit, side in ((1, range(0x10, 0x1C)), (2, range(0x1C, 0x28))):
                if value & bit:
                    self.applied.update({at: self.registers[at] for at in side})
        else:
            self.registers[address] = value

    def channel(self, index: int, transmits: bool) -> tuple[int | None, int]:
        """Return the phase state and the gain register; None and 0 for a channel that is off."""
        first, enables, mode_mask, mode = (0x1C, 0x2F, 0x42, 0x42) if transmits else (0x10, 0x2E, 0x22, 0x20)
        needed = 0x40 >> index | 7
        registers = self.registers
        if registers[enables] & needed != needed or registers[0x31] & mode_mask != mode:
            return None, 0
        if not registers[0x38] & 0x40:  # it follows the beam RAM, which is empty
            return None, 0
        i, q = (self.applied[first + 4 + 2 * index + part] for part in (0, 1))
        return _STATES.get((_signed(i), _signed(q))), self.applied[first + index]


def _signed(register: int) -> int:
    return register & 31 if register & 32 else -(register & 31)


class AdarBus(Bus):
    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        super().__init__(hardware, latched)
        self._lines = list(self.options["chip_selects"])
        self._codes = codes_by_state(hardware, 7)
        self.selects = set(self._lines)
        self.chips = {channel // 4: _Chip() for channel in hardware.channels}

    @property
    def outputs(self) -> Outputs:
        codes: list[int | None] = [None] * self.count
        gains = [0.0] * self.count
        for channel in self.hardware.channels:
            state, gain = self.chips[channel // 4].channel(channel % 4, self.options["mode"] == "tx")
            if state is not None:
                codes[channel] = self._codes[channel].get(state)
                gains[channel] = amplitude(gain & 127, gain > 127, self.options)
        return Outputs(tuple(codes), tuple(gains))

    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        floating = b"\xff" * read_count
        if select not in self.selects or len(data) < 2:
            return floating
        line = self._lines.index(select)
        on_line = {number % 4: chip for number, chip in self.chips.items() if number // 4 == line}
        target, address = data[0] >> 5 & 3, (data[0] & 31) << 8 | data[1]
        if data[0] & 0x80:
            driving = [number for number, chip in on_line.items() if chip.registers[0] & 0x18]
            if driving != [target]:  # nothing drives the line, or several chips fight over it
                return floating
            return bytes([on_line[target].registers[address]]) * read_count
        if len(data) >= 3:
            reaches_all = target == 0 and (address == 0 or 0x800 <= address < 0x1000)
            for number, chip in on_line.items():
                if reaches_all or number == target:
                    chip.write(address & 0x7FF if reaches_all else address, data[2])
            if address & 0x17FF == 0x28:
                self.latched()
        return floating
