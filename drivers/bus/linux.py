"""Linux's own SPI and I²C, through the lines that `drivers.transports.linux_bus` carries out."""

import re
import secrets
from collections.abc import Iterable

from drivers.bus.frames import Frame
from drivers.errors import DeviceError, NothingWritten, ReplyTimeout
from drivers.link import Link

_ADDRESSES = {"SPI": "/dev/spidev0.0", "I²C": "/dev/i2c-1"}


class LinuxBus:
    is_shared = True  # the kernel lets any number of programs open a bus

    def __init__(self, link: Link, kind: str, selects: Iterable[int]) -> None:
        self.link = link
        self._verb = "spi" if kind == "SPI" else "i2c"
        self._opening = " ".join(["open", self._verb, *(f"{select:02x}" for select in sorted(selects))])
        try:
            self.name = self._open()
        except ReplyTimeout as error:
            raise ReplyTimeout(
                f"{link.address} does not answer as an {kind} bus. Give one such as {_ADDRESSES[kind]}."
            ) from error

    def transfer(self, frames: Iterable[Frame]) -> bytes:
        data = b""
        for frame in frames:
            line = f"{self._verb} {frame.select:02x} write {frame.hex() or '-'} read {frame.read_count}"
            self.link.write(f"{line}\n".encode())
            reply = self._reply()
            if not re.fullmatch(f"ok ?[0-9a-f]{{{2 * frame.read_count}}}", reply):
                raise DeviceError(f"On {self.link.address}, `{line[:60]}` gave: {reply[:300]}")
            data += bytes.fromhex(reply[2:])
        return data

    def ping(self) -> None:
        self._open()

    def _open(self) -> str:
        """Return the bus's name. The tag passes over whatever an earlier user left unread."""
        tag = f"#{secrets.token_hex(4)} "
        self.link.write(f"\n{tag}{self._opening}\n".encode())
        self.link.read_until(tag.encode())
        status, _, text = self._reply().partition(" ")
        if status != "ok":
            raise NothingWritten(f"Can't use {self.link.address}: {text[:300]} Nothing was written.")
        return text

    def _reply(self) -> str:
        return "".join(filter(str.isprintable, self.link.read_until(b"\n").decode(errors="replace")))
