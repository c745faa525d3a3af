"""What a driver needs of the chips on its bus."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from drivers.base import BeamTable, Codes, Confidence, Reading, Wiring
from drivers.bus.frames import Bus, Frame


@dataclass(frozen=True)
class ChipKeys:
    """The keys of [device] that every bank may go by. A bank's own keys are the fields of a subclass."""

    chip: str = ""
    chip_selects: tuple[int, ...] = (0,)

    def check_chip_keys(self) -> None:
        """Raise SettingError for a wrong value. It is called only for the bank of the design's chip."""


class Bank(ABC):
    """All the chips of one array. The constructor and the methods that return frames do no I/O."""

    keys_type: ClassVar[type[ChipKeys]]
    bus_kind: ClassVar[Literal["SPI", "I²C"]] = "SPI"

    name: str
    sense: str | None = None
    sets_amplitudes = False
    selects: tuple[int, ...]
    longest_frame: int

    @abstractmethod
    def __init__(self, keys: Any, wiring: Wiring) -> None:
        """Raise SettingError if the design does not fit."""

    @staticmethod
    @abstractmethod
    def chips() -> list[str]:
        """Return the values of `chip` that this bank serves."""

    @property
    def description(self) -> str:
        return self.name

    def notices(self, amplitudes: tuple[float, ...] = ()) -> tuple[str, ...]:
        """Return warnings about the keys, and about a table's amplitudes."""
        return ()

    def startup_frames(self) -> list[Frame]:
        """Return what the chips need once after power-up."""
        return []

    def check(self, table: BeamTable) -> None:
        self.table_frames(table)

    def table_frames(self, table: BeamTable) -> list[Frame]:
        """Return what the chips need once for each table, such as its amplitudes."""
        return []

    @abstractmethod
    def beam_frames(self, table: BeamTable, codes: Codes) -> list[Frame]:
        """Return what switches to the codes, the latch included."""

    @abstractmethod
    def attach(self, bus: Bus) -> None:
        """Forget what was written, and look for the chips if they can answer."""

    @abstractmethod
    def apply(self, bus: Bus, table: BeamTable, codes: Codes) -> Confidence: ...

    def read(self, bus: Bus, table: BeamTable) -> Reading | None:
        """Return None for chips that can't be read."""
        bus.ping()
        return None
