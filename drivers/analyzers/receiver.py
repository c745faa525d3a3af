"""What every receiver does."""

import math
import re
from abc import ABC, abstractmethod

from drivers.errors import DeviceError

_LEVEL = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(?:db(?:m|fs)?)?\s*", re.I | re.A)
LARGEST_DB = 300.0  # SCPI writes 9.9e37 for an overload, and 9.91e37 for "not a number"


class Receiver(ABC):
    """The constructor does no I/O. After a DeviceError, close it: a late reply may still come."""

    has_phase = False
    can_tune = False  # whether its source follows `tune`
    source_hz: float | None = None  # where it found the source, if it looks for one

    def open(self) -> None:  # noqa: B027
        """Connect and set up."""

    @abstractmethod
    def read(self) -> complex:
        """Measure afresh. With no phase, the value is the square root of the power."""

    def tune(self, frequency_hz: float) -> None:
        """Measure at another frequency from now on, if `can_tune` says that it can."""
        raise DeviceError("This receiver can't tune its source.")

    def close(self) -> None:  # noqa: B027
        """Release the instrument. Never raises."""


def parse_level(text: str) -> float | None:
    """Return the square root of the power that one level in dB stands for, or None if the text is not one."""
    match = _LEVEL.fullmatch(text)
    if match is None or not abs(float(match[1])) <= LARGEST_DB:
        return None
    return math.pow(10, float(match[1]) / 20)
