"""/dev/spidevB.C and /dev/i2c-N, through python-periphery.

These take transactions and not a stream, so each line that is written stands for one:

    #TAG open spi 00 01             ->  #TAG ok Linux SPI
    spi 00 write 800a read 1        ->  ok a5
    i2c 60 write 0800 read 0        ->  error WHY

That gives them the lock, the trace, the dry run and the simulators of any other port.
"""

import errno
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.errors import NothingWritten
from drivers.link import LinkSettings

if TYPE_CHECKING:
    from periphery import I2C, SPI

_NODE = re.compile(r"(?P<spi_bus>spidev\d+\.)(?P<first_select>\d+)|i2c-\d+")
_OPEN = re.compile(r"(#\w+) open (spi|i2c)((?: [0-9a-f]{2})*)")
_TRANSFER = re.compile(r"(?:spi|i2c) ([0-9a-f]{2}) write (?:-|([0-9a-f]+)) read (\d+)")
_NO_ANSWER = "No chip answers at that address. Check its power and its address pin."
_REMEDIES = {
    "ENOENT": "Turn the bus on, and its chip selects; on a Raspberry Pi, with raspi-config.",
    "EACCES": "Join the group that owns it (spi or i2c on a Raspberry Pi).",
    "ENXIO": _NO_ANSWER,
    "EREMOTEIO": _NO_ANSWER,
    "EMSGSIZE": "Raise the bufsiz parameter of the spidev module.",
}


def is_linux_bus(address: str) -> bool:
    return _NODE.fullmatch(Path(os.path.realpath(address)).name) is not None


class LinuxBusPort:
    failures: tuple[type[BaseException], ...] = (OSError,)
    byte_s = 0.0

    def __init__(self, address: str, settings: LinkSettings) -> None:
        self._path = Path(os.path.realpath(address))
        self._kind = "spi" if self._path.name.startswith("spi") else "i2c"
        self._settings = settings
        self._spi: dict[int, SPI] = {}
        self._i2c: I2C | None = None
        self._replies = b""
        if not sys.platform.startswith("linux"):
            raise NothingWritten(f"{address} is a bus of Linux. Run beamctl on the computer that has it.")

    def send(self, data: bytes) -> None:
        for line in filter(None, data.decode("latin-1").split("\n")):
            self._replies += self._answer(line).encode() + b"\n"

    def receive(self, wait_s: float, wanted: int, terminator: bytes) -> bytes:
        return self.unasked(wait_s)

    def unasked(self, wait_s: float) -> bytes:
        replies, self._replies = self._replies, b""
        return replies

    def close(self, linger_s: float) -> None:
        for device in [*self._spi.values(), self._i2c]:
            if device is not None:
                device.close()

    def _answer(self, line: str) -> str:
        opening, transfer = _OPEN.fullmatch(line), _TRANSFER.fullmatch(line)
        tag = f"{opening[1]} " if opening else ""
        try:
            if opening and opening[2] == self._kind:
                self._open([int(select, 16) for select in opening[3].split()])
                return f"{tag}ok Linux {self._kind.upper()}"
            if transfer:
                select, data = int(transfer[1], 16), bytes.fromhex(transfer[2] or "")
                return f"ok {self._transfer(select, data, int(transfer[3])).hex()}".rstrip()
        except OSError as error:
            remedy = _REMEDIES.get(errno.errorcode.get(error.errno or 0, ""), "")
            return f"{tag}error {error.strerror}. {remedy}".rstrip()
        driver = "spidev" if self._kind == "spi" else "i2c"
        raise NothingWritten(f'{self._path} needs driver = "{driver}" in [device]. Nothing was written.')

    def _open(self, selects: list[int]) -> None:
        from periphery import I2C, SPI

        node = _NODE.fullmatch(self._path.name)
        assert node is not None
        if self._kind == "i2c":
            self._i2c = self._i2c or I2C(str(self._path))
            return
        for select in sorted(set(selects) - self._spi.keys()):
            path = self._path.with_name(f"{node['spi_bus']}{int(node['first_select']) + select}")
            try:
                self._spi[select] = SPI(str(path), self._settings.spi_mode, self._settings.spi_hz)
            except OSError as error:
                raise OSError(error.errno, f"{path.name}: {error.strerror}") from error

    def _transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        if self._i2c is None:
            return bytes(self._spi[select].transfer(data + bytes(read_count)))[len(data) :]
        reading = self._i2c.Message(bytes(read_count), read=True)
        messages = [message for message in (self._i2c.Message(data), reading) if message.data]
        self._i2c.transfer(select, messages)
        return bytes(reading.data)
