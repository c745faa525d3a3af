"""The one interface between chips and whatever carries their frames."""

from collections.abc import Iterable
from typing import Protocol, Self

from drivers.link import Link


class Frame(bytes):
    """The bytes of one chip-select pulse, and how many to read before it ends.

    On I²C it is one transaction, and `select` is the chip's address.
    """

    select: int
    read_count: int

    def __new__(cls, data: bytes, select: int = 0, read_count: int = 0) -> Self:
        frame = super().__new__(cls, data)
        frame.select, frame.read_count = select, read_count
        return frame


class Bus(Protocol):
    link: Link
    name: str
    is_shared: bool  # other programs can reach the chips while this one has the bus open

    def transfer(self, frames: Iterable[Frame]) -> bytes:
        """Send the frames in order, and return all that they read."""

    def ping(self) -> None:
        """Raise if the bus has gone. Nothing reaches the chips."""
