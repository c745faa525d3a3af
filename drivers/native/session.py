"""Tagged, checksummed exchanges: a reply is believed only if it is whole and answers the last line sent."""

import binascii
import os
import re
import time
from enum import IntEnum

from drivers.errors import DeviceError, ReplyTimeout
from drivers.link import Link, LinkSettings

FRAME_BYTES = len("@0000 ") + len(" #0000")
# The waits after each sending of a line, in time-outs. A device that is merely slow gets the line once.
_WAITS = (1.0, 0.125, 0.125)
_HELLO_INTERVAL_S = 0.25
_REPLY_BYTES = 160  # covers every reply but the lists of codes
_NOISE_BYTES = 65536
_BITS_PER_BYTE = 10
_REFUSAL = re.compile(r"ERR (\d{1,4}),")


class Error(IntEnum):
    """The refusals that the driver can mend."""

    OTHER_TABLE = 5
    OUT_OF_ORDER = 6


class Refused(DeviceError):
    """The device understood the line, and did nothing."""

    def __init__(self, message: str, number: int) -> None:
        super().__init__(message)
        self.number = number


class Session:
    def __init__(self, link: Link, settings: LinkSettings) -> None:
        self.link = link
        self._settings = settings
        # A random start keeps replies that were meant for an earlier process from matching.
        self._tag = int.from_bytes(os.urandom(2))
        self._stray = b""

    def hello(self, boot_s: float) -> str:
        """Ask who it is until it answers. Opening the port may have restarted it."""
        tag = self._next_tag()
        line = b"\n" + _framed(tag, "*IDN?")
        patience_s = boot_s + self._settings.timeout_s
        deadline = time.monotonic() + patience_s
        interval_s = _HELLO_INTERVAL_S + self._wire_s(_REPLY_BYTES)
        while (left_s := deadline - time.monotonic()) > 0:
            self.link.write(line)
            if (reply := self._await(tag, min(interval_s, left_s), _REPLY_BYTES)) is not None:
                return reply
        raise self._silence("*IDN?", patience_s)

    def ask(self, command: str, reply_bytes: int = _REPLY_BYTES) -> str:
        """Return the reply. Every command is safe to repeat, so a lost line is sent again."""
        tag = self._next_tag()  # one for all tries, so that a late reply counts too
        line = _framed(tag, command)
        for attempt, share in enumerate(_WAITS):
            # A line feed first ends whatever part of the last line the device still holds.
            self.link.write(b"\n" + line if attempt else line)
            wait_s = share * self._settings.timeout_s + self._wire_s(len(line) + reply_bytes)
            reply = self._await(tag, wait_s, reply_bytes)
            if reply is None:
                continue
            if refusal := _REFUSAL.match(reply):
                message = f"{self.link.address} refused {command.partition(' ')[0]} with {reply!r}."
                raise Refused(message, int(refusal[1]))
            return reply
        raise self._silence(command.partition(" ")[0], sum(_WAITS) * self._settings.timeout_s)

    def _next_tag(self) -> bytes:
        self._tag = (self._tag + 1) & 0xFFFF
        return b"@%04X " % self._tag

    def _await(self, tag: bytes, wait_s: float, reply_bytes: int) -> str | None:
        deadline = time.monotonic() + wait_s
        while wait_s > 0:
            try:
                line = self.link.read_until(b"\n", wait_s, reply_bytes + _NOISE_BYTES).rstrip(b"\r\n")
            except ReplyTimeout:
                return None
            # Noise, or a reply that lost its end, may stand before the tag.
            start = line.rfind(tag)
            if start >= 0 and line.endswith(_checksum(line[start:-6])):
                self._stray = b""
                return line[start + len(tag) : -6].decode("ascii", "replace")
            self._stray = line or self._stray
            wait_s = deadline - time.monotonic()
        return None

    def _wire_s(self, byte_count: int) -> float:
        return byte_count * _BITS_PER_BYTE / self._settings.baud

    def _silence(self, name: str, waited_s: float) -> ReplyTimeout:
        heard = f" It sent {self._stray[:40]!r}." if self._stray else ""
        return ReplyTimeout(
            f"{self.link.address} gave no valid reply to {name} within {waited_s:g} s.{heard} Check its "
            f"power and cable, that it speaks the native protocol, and that baud = {self._settings.baud}."
        )


def _checksum(text: bytes) -> bytes:
    return b" #%04X" % binascii.crc_hqx(text, 0xFFFF)


def _framed(tag: bytes, command: str) -> bytes:
    text = tag + command.encode("ascii")
    return text + _checksum(text) + b"\n"
