"""A byte link to a device, whatever carries it."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class LinkSettings:
    baud: int = 115200
    stop_bits: int = 1
    timeout_s: float = 1.0


class Link(Protocol):
    """An open port. Every failure, a time-out or short data included, raises DeviceError."""

    address: str

    def write(self, data: bytes) -> None: ...

    def read_exactly(self, count: int, timeout_s: float | None = None) -> bytes: ...

    def read_until(self, terminator: bytes, timeout_s: float | None = None, limit: int = 65536) -> bytes:
        """Return what comes up to and including the terminator, within `limit` bytes and one time-out."""

    def drain(self, quiet_s: float = 0.0) -> None:
        """Let the output leave, and drop input until none has come for `quiet_s`, within a bounded time."""

    def close(self) -> None: ...
