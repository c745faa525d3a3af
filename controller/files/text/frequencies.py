"""Frequencies as options give them, as messages show them, and among those that a file holds."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

from controller.errors import InputError
from controller.files.text.quantities import parse_frequency_hz

_MOST_LISTED = 6
_ROUNDING = 1e-12


def frequency_option(text: str, option: str = "--frequency") -> float:
    try:
        return parse_frequency_hz(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def frequency_text(frequency_hz: float) -> str:
    for unit, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency_hz >= size:
            return f"{frequency_hz / size:.9g} {unit}"
    return f"{frequency_hz:.9g} Hz"


def frequencies_text(rising_hz: Sequence[float]) -> str:
    if len(rising_hz) <= _MOST_LISTED:
        return ", ".join(map(frequency_text, rising_hz))
    return (
        f"{len(rising_hz)} frequencies from {frequency_text(rising_hz[0])} to {frequency_text(rising_hz[-1])}"
    )


class Neighbours(NamedTuple):
    """The places of a file's frequencies on either side of a wanted one, and how far along that lies."""

    below: int
    above: int
    share: float

    @property
    def nearest(self) -> int:
        return self.above if self.share > 0.5 else self.below


def neighbours(rising_hz: Sequence[float], frequency_hz: float) -> Neighbours:
    """At one of the frequencies, or beyond the first or the last, both neighbours are that one."""
    above = min(bisect.bisect_left(rising_hz, frequency_hz * (1 - _ROUNDING)), len(rising_hz) - 1)
    if above == 0 or rising_hz[above] <= frequency_hz * (1 + _ROUNDING):
        return Neighbours(above, above, 0.0)
    below_hz, above_hz = rising_hz[above - 1], rising_hz[above]
    return Neighbours(above - 1, above, (frequency_hz - below_hz) / (above_hz - below_hz))


def source_text(rising_hz: Sequence[float], frequency_hz: float) -> str:
    """Say which of a file's frequencies give its values at the wanted one."""
    below, above, _ = neighbours(rising_hz, frequency_hz)
    if below == above:
        return f"at {frequency_text(rising_hz[below])}"
    return f"interpolated between {frequency_text(rising_hz[below])} and {frequency_text(rising_hz[above])}"
