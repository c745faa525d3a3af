"""The host's end of serprog, version 1, as flashrom's protocol document gives it."""

import time
from collections.abc import Iterable, Iterator
from enum import IntEnum

from drivers.bus.frames import Frame
from drivers.errors import DeviceError, NothingWritten, ReplyTimeout
from drivers.link import Link

ACK, NAK = b"\x06", b"\x15"
BUS_SPI = 0x08
# The Pico firmware states no limit, and does not guard its buffer of this size.
UNSTATED_WRITE_LIMIT = 4096
_SYNC_TRY_S = 0.3
# These take several requests in one packet. stm32-vserprog claims a buffer too, but clocks out whatever
# follows a frame in the packet and then hangs, so any other bridge gets one request at a time.
_TAKE_BATCHES = ("pico-serprog", "frser-duino", "beamctl-sim")


class Op(IntEnum):
    NOP = 0x00
    Q_IFACE = 0x01
    Q_CMDMAP = 0x02
    Q_PGMNAME = 0x03
    Q_SERBUF = 0x04
    Q_BUSTYPE = 0x05
    Q_WRNMAXLEN = 0x08
    SYNCNOP = 0x10
    S_BUSTYPE = 0x12
    O_SPIOP = 0x13
    S_SPI_FREQ = 0x14
    S_PIN_STATE = 0x15
    S_SPI_CS = 0x16


_Request = tuple[bytes, int]  # an opcode with its arguments, and the length of the data after ACK


class Bridge:
    is_shared = False  # a serial port has one owner

    def __init__(self, link: Link, timeout_s: float, sync_tags: Iterator[int]) -> None:
        self.link = link
        self._sync_tags = sync_tags
        self.name = "bridge"
        self._timeout_s = timeout_s
        self._offered = 0
        self._batch_bytes = 0
        self._has_selects = False  # whether the chips are on any but chip select 0

    def synchronize(self, boot_s: float) -> None:
        """Find the start of a reply, also while the board boots.

        Each try asks for its own number of ACKs between two SYNCNOPs, so a late answer to an earlier
        try does not pass for this one's. NOPs first complete any half-sent command.
        """
        deadline = time.monotonic() + boot_s + self._timeout_s
        tries = 0
        while True:
            count = next(self._sync_tags)
            self.link.drain()
            probe = [Op.SYNCNOP, *[Op.NOP] * count, Op.SYNCNOP, Op.Q_IFACE]
            self.link.write(bytes(8 << min(2 * tries, 7)) + bytes(probe))
            wait_s = min(self._timeout_s, _SYNC_TRY_S * (tries + 1))
            retry_at = time.monotonic() + _SYNC_TRY_S
            try:
                self.link.read_until(NAK + ACK + ACK * count + NAK + ACK + ACK, wait_s)
                version = int.from_bytes(self.link.read_exactly(2), "little")
                break
            except ReplyTimeout as error:
                if time.monotonic() > deadline:
                    raise ReplyTimeout(
                        f"No serprog bridge answered on {self.link.address}. Check the cable, the firmware, "
                        "and that baud in [device] matches it."
                    ) from error
            time.sleep(max(0.0, retry_at - time.monotonic()))
            tries += 1
        if version != 1:
            raise self._refusal(f"speaks version {version} of serprog, not 1")

    def configure(self, spi_hz: int, selects: Iterable[int], longest_frame: int) -> None:
        """Refuse a bridge that can't reach the chips, and set it up. Only offered opcodes are sent."""
        self._offered = int.from_bytes(self._ask(Op.Q_CMDMAP, reply_length=32), "little")
        if not self._offers(Op.O_SPIOP) or (self._offers(Op.Q_BUSTYPE) and not self._has_spi()):
            raise self._refusal("has no SPI bus")
        if self._offers(Op.Q_PGMNAME):
            name = self._ask(Op.Q_PGMNAME, reply_length=16).partition(b"\0")[0]
            self.name = "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in name)
        if self._offers(Op.Q_SERBUF) and self.name in _TAKE_BATCHES:
            self._batch_bytes = min(int.from_bytes(self._ask(Op.Q_SERBUF, reply_length=2), "little"), 4096)
        if self._offers(Op.S_BUSTYPE):
            self._ask(Op.S_BUSTYPE, bytes([BUS_SPI]))
        # A bridge that lists this query may still never answer it, so ask only when it could matter.
        if longest_frame > 32 and longest_frame > (limit := self._write_limit()):
            raise self._refusal(f"takes {limit} bytes at once, and the chain needs {longest_frame}")
        if self._offers(Op.S_SPI_FREQ):
            self._ask(Op.S_SPI_FREQ, spi_hz.to_bytes(4, "little"), 4)
        self._check_selects(sorted(set(selects)))
        if self._offers(Op.S_PIN_STATE):
            self._ask(Op.S_PIN_STATE, b"\x01")

    def ping(self) -> None:
        self._ask(Op.NOP)

    def transfer(self, frames: Iterable[Frame]) -> bytes:
        return self._exchange(self._requests(frames))

    def _requests(self, frames: Iterable[Frame]) -> Iterator[_Request]:
        select = None  # chosen anew each time, since a bridge that has restarted is back on 0
        for frame in frames:
            if self._has_selects and frame.select != select:
                select = frame.select
                yield bytes([Op.S_SPI_CS, frame.select]), 0
            lengths = len(frame).to_bytes(3, "little") + frame.read_count.to_bytes(3, "little")
            yield bytes([Op.O_SPIOP]) + lengths + frame, frame.read_count

    def _exchange(self, requests: Iterable[_Request]) -> bytes:
        """Send as many requests at once as the bridge's buffer holds: USB adapters delay each round trip."""
        data = b""
        batch: list[_Request] = []
        size = 0
        for request in requests:
            if batch and size + len(request[0]) > self._batch_bytes:
                data += self._round_trip(batch)
                batch, size = [], 0
            batch.append(request)
            size += len(request[0])
        return data + self._round_trip(batch) if batch else data

    def _round_trip(self, batch: list[_Request]) -> bytes:
        self.link.write(b"".join(command for command, _ in batch))
        data = b""
        for command, reply_length in batch:
            status = self.link.read_exactly(1)
            if status != ACK:
                answer = "refused" if status == NAK else f"sent the stray byte {status.hex()} after"
                raise DeviceError(
                    f"The bridge on {self.link.address} {answer} {Op(command[0]).name} "
                    f"({command[:12].hex(' ')})."
                )
            if reply_length:
                data += self.link.read_exactly(reply_length)
        return data

    def _ask(self, op: Op, arguments: bytes = b"", reply_length: int = 0) -> bytes:
        return self._round_trip([(bytes([op]) + arguments, reply_length)])

    def _offers(self, op: Op) -> bool:
        return bool(self._offered >> op & 1)

    def _has_spi(self) -> bool:
        return bool(self._ask(Op.Q_BUSTYPE, reply_length=1)[0] & BUS_SPI)

    def _write_limit(self) -> int:
        if not self._offers(Op.Q_WRNMAXLEN):
            return UNSTATED_WRITE_LIMIT
        try:
            return int.from_bytes(self._ask(Op.Q_WRNMAXLEN, reply_length=3), "little") or 1 << 24
        except ReplyTimeout:
            self.synchronize(0.0)
            return UNSTATED_WRITE_LIMIT

    def _check_selects(self, selects: list[int]) -> None:
        """Try each chip select, which sends nothing to the chips."""
        lacking = "has no chip select {}. Wire the chips to those it has, or use firmware that offers more"
        if not self._offers(Op.S_SPI_CS):
            if selects != [0]:
                raise self._refusal(lacking.format(selects[-1]))
            return
        for select in selects:
            try:
                self._ask(Op.S_SPI_CS, bytes([select]))
            except DeviceError as error:
                if selects != [0]:
                    raise self._refusal(lacking.format(select)) from error
                self.synchronize(0.0)  # listed but not served: it has only the one
        self._has_selects = selects != [0]

    def _refusal(self, reason: str) -> DeviceError:
        return NothingWritten(
            f"The bridge on {self.link.address} {reason}. Nothing was written to the chips."
        )
