"""What a simulated bridge or bus needs of the chips that are wired to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from sim.device import Hardware, Outputs


class Bus(ABC):
    """Every chip of one array, as at power-up. `latched` is called when the outputs take new values."""

    selects: set[int]

    def __init__(self, hardware: Hardware, latched: Callable[[], None]) -> None:
        self.hardware = hardware
        self.options = hardware.options
        self.latched = latched
        self.count = max(hardware.channels) + 1

    @property
    @abstractmethod
    def outputs(self) -> Outputs: ...

    @abstractmethod
    def transfer(self, select: int, data: bytes, read_count: int) -> bytes:
        """Play one chip-select pulse or I²C transaction, and return what the chips drive after `data`."""
