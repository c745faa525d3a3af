"""What the driver needs of the chips on its bus."""

from abc import ABC, abstractmethod

from drivers.base import BeamTable, Codes, Confidence, Reading
from drivers.serprog.bridge import Bridge, Frame


class Bank(ABC):
    """All the chips of one array. The methods that return frames do no I/O."""

    name: str
    sense: str | None
    sets_amplitudes: bool
    selects: tuple[int, ...]
    longest_frame: int

    def startup_frames(self) -> list[Frame]:
        return []

    @abstractmethod
    def amplitude_frames(self, amplitudes: tuple[float, ...]) -> list[Frame]: ...

    @abstractmethod
    def beam_frames(self, amplitudes: tuple[float, ...], codes: Codes) -> list[Frame]: ...

    @abstractmethod
    def attach(self, bridge: Bridge) -> None:
        """Forget what was written, and look for the chips if they can answer."""

    @abstractmethod
    def apply(self, bridge: Bridge, amplitudes: tuple[float, ...], codes: Codes) -> Confidence: ...

    @abstractmethod
    def read(self, bridge: Bridge, table: BeamTable) -> Reading | None: ...
