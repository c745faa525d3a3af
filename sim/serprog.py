"""A serprog bridge with the design's chips on its SPI bus.

Like the Pico and STM32 firmware, it lacks opcodes 08 and 11, and has 16 only if the design needs it.
"""

from collections.abc import Callable
from dataclasses import replace

from sim.bus_device import BusDevice
from sim.device import Hardware
from sim.faults import Faults

_ACK, _NAK = b"\x06", b"\x15"
_SPI_OPERATION = 0x13
_LONGEST_TRANSFER = 4096


class SerprogDevice(BusDevice):
    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware)
        self._overruns = False
        # For each opcode, the length of its fixed arguments and what answers it.
        self.commands: dict[int, tuple[int, Callable[[bytes], bytes]]] = {
            0x00: (0, lambda _: _ACK),
            0x01: (0, lambda _: _ACK + b"\x01\x00"),
            0x02: (0, lambda _: _ACK + sum(2**opcode for opcode in self.commands).to_bytes(32, "little")),
            0x03: (0, lambda _: _ACK + self._name().ljust(16, b"\0")),
            0x04: (0, lambda _: _ACK + b"\xff\xff"),
            0x05: (0, lambda _: _ACK + b"\x08"),
            0x10: (0, lambda _: _NAK + _ACK),
            0x12: (1, lambda flags: _ACK if flags[0] & 8 else _NAK),
            _SPI_OPERATION: (6, self._operate),
            0x14: (4, lambda clock: _ACK + clock if any(clock) else _NAK),
            0x15: (1, self._set_pins),
        }
        if self.bus.selects != {0}:
            self.commands[0x16] = (1, self._choose_select)

    def take_faults(self, faults: Faults) -> None:
        super().take_faults(replace(faults, overrun=False))
        self._overruns = faults.overrun

    def restart(self) -> None:
        super().restart()
        self._select = 0
        self._drives_pins = True
        self._is_hung = False

    def receive(self, data: bytes) -> list[bytes]:
        if self._is_hung:
            return []
        self._input += data
        replies = []
        while self._input:
            count, answer = self.commands.get(self._input[0], (0, lambda _: _NAK))
            if self._input[0] == _SPI_OPERATION and len(self._input) > count:
                write_count = int.from_bytes(self._input[1:4], "little")
                count += write_count if write_count <= _LONGEST_TRANSFER else 0
            if len(self._input) <= count:
                break
            arguments = bytes(self._input[1 : count + 1])
            self._is_hung = (
                self._overruns and self._input[0] == _SPI_OPERATION and len(self._input) > count + 1
            )
            if self._is_hung:
                break
            del self._input[: count + 1]
            replies.append(answer(arguments))
        return replies

    def _name(self) -> bytes:
        return b"stm32-vserprog" if self._overruns else b"beamctl-sim"

    def _operate(self, arguments: bytes) -> bytes:
        write_count, read_count = (int.from_bytes(arguments[at : at + 3], "little") for at in (0, 3))
        if max(write_count, read_count) > _LONGEST_TRANSFER:
            return _NAK
        if not self._drives_pins:
            return _ACK + b"\xff" * read_count
        return _ACK + self.bus.transfer(self._select, arguments[6:], read_count)

    def _set_pins(self, state: bytes) -> bytes:
        self._drives_pins = state != b"\0"
        return _ACK

    def _choose_select(self, number: bytes) -> bytes:
        if number[0] > max(self.bus.selects):
            return _NAK
        self._select = number[0]
        return _ACK
