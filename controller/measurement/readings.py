"""What a calibration has read: for each setting of the whole array, the mean of its readings."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from controller.errors import DeviceError
from synth.types import Complexes, Floats, Ints

_MANY_LEVELS, _CLIPPED_SHARE = 4, 0.02


class UselessReadings(DeviceError):
    """The receiver answers, but nothing can be learnt from what it says."""


class NoSignal(UselessReadings):
    def __init__(self) -> None:
        super().__init__(
            "The reading does not change with the codes by more than its noise, so nothing can be measured. "
            "Check the cables, the probe and the source, that the shifters are powered, and that the "
            "receiver is not overloaded."
        )


@dataclass(frozen=True, eq=False)
class Readings:
    """In the order of time. A receiver of power alone gives values with no phase."""

    codes: Ints  # (elements, settings): places in the grid's codes
    steps: Ints  # (elements, settings): places in the grid's attenuations
    values: Complexes
    counts: Ints  # how many readings each value is the mean of
    spreads: Floats  # the sum of their squared distances from that mean

    @classmethod
    def of(cls, codes: Ints, steps: Ints, taken: Sequence[Sequence[complex]]) -> Self:
        return cls(
            codes[:, : len(taken)].astype(np.int16),
            steps[:, : len(taken)].astype(np.int16),
            np.array([np.mean(own) for own in taken], complex),
            np.array([len(own) for own in taken], int),
            np.array([np.var(own) * len(own) for own in taken], float),
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts], axis=-1) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def repeats(self) -> int:
        return int(self.counts.sum()) - len(self)

    @property
    def noise_power(self) -> float:
        """The variance of one reading, from those that were repeated."""
        return float(self.spreads.sum()) / max(self.repeats, 1)

    def check_signal(self) -> None:
        """Raise unless readings differ clearly from one setting to the next, and none is cut off."""
        change_power = np.mean(np.abs(np.diff(self.values)) ** 2) / 2
        if change_power <= 4 * self.noise_power + 1e-12 * np.mean(np.abs(self.values) ** 2):
            raise NoSignal
        check_unclipped(np.abs(self.values))


def check_unclipped(levels: Floats) -> None:
    """A few settings, or a coarse receiver, give equal levels too, but least often at the very top."""
    _, tallies = np.unique(levels.astype(np.float32), return_counts=True)
    if len(tallies) > _MANY_LEVELS and tallies[-1] > max(
        _CLIPPED_SHARE * len(levels), 3 * tallies[:-1].max()
    ):
        raise UselessReadings(
            f"The receiver is clipping: {tallies[-1]} of {len(levels)} readings are at the same highest "
            "level. Lower the source's power or the receiver's gain."
        )
