"""Stands in for /dev/spidevB.C or /dev/i2c-N, with a line for each transaction as beamctl traces them."""

import re

from sim.bus_device import BusDevice

_OPEN = re.compile(r"(#\w+) open (?:spi|i2c)[ 0-9a-f]*", re.ASCII)
_TRANSFER = re.compile(r"(spi|i2c) ([0-9a-f]{2}) write (?:-|((?:[0-9a-f]{2})+)) read ([0-9]{1,4})")
_LONGEST_LINE = 1 << 14


class LinuxBusDevice(BusDevice):
    def receive(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._input + data).split(b"\n")
        self._input = rest[-_LONGEST_LINE:]
        return [f"{self._answer(line.decode('latin-1'))}\n".encode() for line in lines if line]

    def _answer(self, line: str) -> str:
        if opening := _OPEN.fullmatch(line):
            return f"{opening[1]} ok beamctl-sim"
        if not (transfer := _TRANSFER.fullmatch(line)):
            return "error Invalid argument."
        select = int(transfer[2], 16)
        if transfer[1] == "i2c" and select not in self.bus.selects:
            return "error No chip answers at that address."
        read = self.bus.transfer(select, bytes.fromhex(transfer[3] or ""), int(transfer[4]))
        return f"ok {read.hex()}".rstrip()
