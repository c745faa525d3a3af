"""What a driver is given, and what it must do. Third-party drivers build on this module."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar

from drivers.link import Link, LinkSettings

Codes = tuple[int, ...]


class Confidence(StrEnum):
    """How far it is known that the device holds what was asked."""

    READ_BACK = "read back"
    ACKNOWLEDGED = "acknowledged"
    SENT = "sent"


@dataclass(frozen=True)
class Wiring:
    """The shifters as the design describes them. Every tuple is in element order."""

    channels: tuple[int, ...]  # the device's channel for each element, from 0
    bits: int
    code_count: int  # below 2**bits with some measured shifters
    phase_deg: Callable[[int, int], float]  # the phase that (element, code) stands for
    settings: tuple[tuple[str, ...], ...] | None = None  # [element][code]: what to send for the code
    step_db: float | None = None
    frequency_hz: float | None = None
    measured: bool = False  # the design has measured states, so it assumes no sense of phase
    delay_step_s: float | None = None  # for delay lines: code c delays by c times this


@dataclass(frozen=True, eq=False)
class BeamTable:
    """Amplitudes (at most 1) and the codes of each beam, in element order."""

    amplitudes: tuple[float, ...]
    beams: tuple[Codes, ...]


@dataclass(frozen=True)
class Identity:
    description: str
    simulated: bool = False


@dataclass(frozen=True)
class Reading:
    """What the device says that it holds."""

    codes: Codes | None  # None if nothing has been set, or its outputs are on none of the codes
    amplitudes_match: bool  # False if it sets amplitudes and holds others than the table's
    beam: int | None = None  # the index, if the device knows it; it tells equal beams apart
    amplitudes: tuple[float, ...] | None = None  # as held, in element order, if the device can tell
    confidence: Confidence = Confidence.ACKNOWLEDGED  # READ_BACK only if from the shifters, not from a memory


# Opens the link to an address. The caller chooses the address when it is None, and adds tracing.
Connect = Callable[[LinkSettings, str | None], Link]


class Driver(ABC):
    """One device. The constructor does no I/O, and raises SettingError if the design can't fit.

    Every wait is bounded. After a DeviceError the caller closes and opens the driver, which
    resynchronizes the link and forgets what it had written, so the next switch writes the whole state.
    """

    # A frozen dataclass whose fields are the driver's keys in [device]; the reader goes by their types.
    settings_type: ClassVar[type]
    notices: tuple[str, ...] = ()  # warnings for the user, such as a setting that disagrees with the chip

    def __init__(self, settings: Any, wiring: Wiring, connect: Connect) -> None:
        self.wiring = wiring
        self.connect = connect

    @property
    @abstractmethod
    def sets_amplitudes(self) -> bool:
        """Whether the device has attenuators that this driver sets. Valid once open."""

    @abstractmethod
    def open(self) -> Identity:
        """Connect and synchronize, without disturbing the beam. Refuse a device that does not fit."""

    @abstractmethod
    def check(self, table: BeamTable) -> None:
        """Raise, before any write, if the device can't hold the table."""

    @abstractmethod
    def apply(self, table: BeamTable, codes: Codes) -> Confidence:
        """Make the device hold any codes, on the table's amplitudes."""

    def switch(self, table: BeamTable, beam: int) -> Confidence:
        """Make the device hold one beam of the table, loading what it lacks."""
        return self.apply(table, table.beams[beam])

    @abstractmethod
    def read(self, table: BeamTable) -> Reading | None:
        """Ask the device what it holds. If it can't tell, check that it still answers and return None."""

    @abstractmethod
    def close(self) -> None:
        """Release the link and leave the beam as it is. Never raises."""
