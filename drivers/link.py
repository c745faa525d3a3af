"""A byte link to a device, whatever carries it."""

from dataclasses import dataclass, fields
from typing import Protocol, Self


@dataclass(frozen=True)
class LinkSettings:
    baud: int = 115200
    stop_bits: int = 1
    timeout_s: float = 1.0
    quiet_s: float | None = None  # silence after opening; by default only for a board known to need it
    spi_hz: int = 1_000_000
    spi_mode: int = 0

    @classmethod
    def of(cls, settings: object) -> Self:
        """Take whichever of these keys a driver's settings have."""
        return cls(
            **{it.name: getattr(settings, it.name) for it in fields(cls) if hasattr(settings, it.name)}
        )


class Link(Protocol):
    """An open port. Every failure, a time-out or short data included, raises DeviceError."""

    address: str

    def write(self, data: bytes) -> None: ...

    def read_exactly(self, count: int, timeout_s: float | None = None) -> bytes: ...

    def read_until(self, terminator: bytes, timeout_s: float | None = None, limit: int = 65536) -> bytes:
        """Return what comes up to and including the terminator, within `limit` bytes and one time-out."""

    def drain(self, quiet_s: float = 0.0) -> bytes:
        """Let the output leave, and drop input until none has come for `quiet_s`, within a bounded time.

        Return the start of what was dropped.
        """

    def close(self) -> None: ...
