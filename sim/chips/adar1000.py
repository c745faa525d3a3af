"""ADAR1000 chips, up to four on each chip select."""

import itertools
import math
import random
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
# Analog Devices' fits: for each dB below full gain, the code that gives it when receiving and transmitting.
_FITS = {
    0: (127, 127), 1: (116.9, 110.1), 2: (106.2, 97.1), 3: (94.7, 86.2), 4: (82.8, 76.2), 5: (71, 67),
    6: (59.8, 58.6), 7: (49.7, 51), 8: (40.9, 44.4), 9: (33.5, 38.6), 10: (27.4, 33.8), 12: (18.4, 25.9),
    14: (12.2, 19.8), 16: (7.5, 14.8), 18: (4, 10.7), 20: (1.4, 7.5),
}
# fmt: on
_STATES = {
    (sign * i, sign * q): half + step
    for half, sign in ((0, 1), (64, -1))
    for step, (i, q) in enumerate(zip(_I, _Q, strict=True))
}


def amplitude(gain_code: int, attenuator_out: bool, options: Mapping[str, Any]) -> float:
    """Return a channel's gain by the law that the design states, or else by Analog Devices' fits."""
    table_db, step_db = options.get("gain_table_db"), options.get("gain_step_db")
    if table_db:
        gain = math.pow(10, (table_db[gain_code] - max(table_db)) / 20)
    elif step_db:
        gain = math.pow(10, -(127 - gain_code) * step_db / 20)
    elif options["gain_law"] == "proportional":
        gain = gain_code / 127
    else:
        gain = math.pow(10, -_fitted_loss_db(gain_code, options["mode"] == "tx") / 20)
    return gain if attenuator_out else gain * _ATTENUATOR_GAIN


def _fitted_loss_db(gain_code: int, transmits: bool) -> float:
    spans = list(itertools.pairwise((codes[transmits], loss_db) for loss_db, codes in _FITS.items()))
    (high, high_db), (low, low_db) = next((span for span in spans if span[1][0] <= gain_code), spans[-1])
    return high_db + (low_db - high_db) * (high - gain_code) / (high - low)


class _Chip:
    def __init__(self, number: int) -> None:
        self.registers: dict[int, int] = defaultdict(int)
        self.applied: dict[int, int] = defaultdict(int)
        self.memory = bytearray(random.Random(number).randbytes(0x1000))  # undefined at power-up
        self._fetched: dict[int, int] = defaultdict(int)
        self._asked: tuple[int, int] | None = None  # a fetch that waits for more clocks

    @property
    def is_fetching(self) -> bool:
        return self._asked is not None

    def read(self, address: int) -> int:
        return self.memory[address - 0x1000] if address >= 0x1000 else self.registers[address]

    def write(self, address: int, value: int) -> None:
        if address >= 0x1000:
            self.memory[address - 0x1000] = value
        elif address == 0 and value & 0x81:  # the memory survives, but no gate bias
            for values in (self.registers, self.applied, self._fetched):
                values.clear()
        elif address == 0x28:
            source = self.registers if self.registers[0x38] & 0x40 else self._fetched
            for bit, side in ((1, range(0x10, 0x1C)), (2, range(0x1C, 0x28))):
                if value & bit:
                    self.applied.update({at: source[at] for at in side})
        else:
            self.registers[address] = value
            if address in (0x39, 0x3A) and value & 0x80:
                self._asked = address - 0x39, value & 0x7F

    def clock(self) -> None:
        """Finish a fetch. That follows the frame's own effect, so a load sent too soon misses it."""
        if self._asked is not None:
            (side, position), self._asked = self._asked, None
            for index in range(4):
                start, first = 0x800 * side + 16 * position + 4 * index, 0x10 + 12 * side
                addresses = (first + index, first + 4 + 2 * index, first + 5 + 2 * index)
                self._fetched.update(zip(addresses, self.memory[start : start + 3], strict=True))

    def channel(self, index: int, transmits: bool) -> tuple[int | None, int]:
        """Return the phase state and the gain register; None and 0 for a channel that is off."""
        first, enables, mode_mask, mode = (0x1C, 0x2F, 0x42, 0x42) if transmits else (0x10, 0x2E, 0x22, 0x20)
        needed = 0x40 >> index | 7
        registers = self.registers
        if registers[enables] & needed != needed or registers[0x31] & mode_mask != mode:
            return None, 0
        if registers[0x38] & 0x0F and not registers[0x38] & 0x40:  # sequencers and indices for each channel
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
        self.clashes = 0  # reads that a chip answered on its data input, while the host was driving that
        self.chips = {channel // 4: _Chip(channel // 4) for channel in hardware.channels}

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
        if select not in self.selects:
            return b"\xff" * read_count
        line = self._lines.index(select)
        on_line = {number % 4: chip for number, chip in self.chips.items() if number // 4 == line}
        fetching = [chip for chip in on_line.values() if chip.is_fetching]
        value = self._access(on_line, data) if len(data) >= 2 else None
        for chip in fetching:
            chip.clock()
        return bytes([0xFF if value is None else value]) * read_count

    def _access(self, on_line: dict[int, _Chip], data: bytes) -> int | None:
        target, address = data[0] >> 5 & 3, (data[0] & 31) << 8 | data[1]
        if data[0] & 0x80:
            driving = [number for number, chip in on_line.items() if chip.registers[0] & 0x18]
            self.clashes += len(data) > 2 and target in on_line and target not in driving
            # Nothing may drive the line, or several chips may fight over it.
            return on_line[target].read(address) if driving == [target] else None
        if len(data) >= 3:
            reaches_all = target == 0 and (address == 0 or 0x800 <= address < 0x1000)
            for number, chip in on_line.items():
                if reaches_all or number == target:
                    chip.write(address & 0x7FF if reaches_all else address, data[2])
            if address & 0x17FF == 0x28:
                self.latched()
        return None


BUS = AdarBus
