"""The figures that every shape has. A shape's module adds its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.types import Span


def _level_power(value_db: float) -> float:
    return float(10 ** (min(max(value_db, -150), 150) / 10))


def _reflected_power(swr: float) -> float:
    return min(max((swr - 1) / (swr + 1), 1e-4), 0.999) ** 2


@dataclass(frozen=True)
class Metric:
    """A figure's name and unit, the limits that a design may set on it, and how the search weighs it."""

    name: str
    unit: str = ""
    allowed: Span | None = None  # None: it takes no limit
    # From the limit: how many dB of sidelobe are as bad as missing it by 1 dB of power.
    weight: Callable[[float], float] = lambda limit: 1.0
    # From the soft target: the value to which it may give way. Without one, a hard sidelobe limit would be
    # met by turning a flat top into a pencil, or by giving up gain.
    fallback_limit: Callable[[float], float] | None = None
    perfect: float = 0.0  # what a perfect beam has
    higher_is_better: bool = False

    def power(self, value: float) -> float:
        """Return a value as the ratio of powers in which the search compares it with its limit."""
        if self.unit == "dB":
            return _level_power(value)
        return _reflected_power(value) if self.name == "swr" else max(value, 1e-6) ** 2


def level(name: str, allowed: Span | None = None, weight: float = 1.0) -> Metric:
    """Return the kind of a level of the pattern, in dB from the beam's reference."""
    return Metric(name, "dB", allowed, lambda limit: weight, perfect=-math.inf)


def _loss_weight(limit_db: float) -> float:
    return float(np.clip(3 / max(limit_db, 1e-3), 2, 40))


LEVELS_DB = (-200.0, 200.0)
SIDELOBE = level("sidelobe_db", LEVELS_DB)
MASK = level("mask_db")
LOSS = Metric("loss_db", "dB", (0, 200), _loss_weight, fallback_limit=lambda target: target + 6)
EIRP_LOSS = Metric("eirp_loss_db", "dB", (0, 200), _loss_weight)
OVERSHOOT = Metric("overshoot_db", "dB", (0, 200), lambda limit: 4 / min(max(limit, 0.05), 4))
SWR = Metric("swr", "", (1, 1e6), lambda limit: 0.5 / (1 - _reflected_power(limit)), perfect=1.0)
DIRECTIVITY = Metric("directivity_dbi", "dBi", higher_is_better=True)
# Three losses against all elements in phase at full amplitude, whatever the beam's own level. The first two
# take each element at the peak of its own pattern, and the third takes it in the direction itself.
PEAK_LOSS = Metric("peak_loss_db", "dB", None, _loss_weight)
EDGE_LOSS = Metric("edge_loss_db", "dB", (0, 200), lambda limit: 4.0)
COVERAGE_LOSS = Metric("coverage_loss_db", "dB", (0, 200), lambda limit: 4.0)
# A gain is the array's full gain less one of those losses, and a floor on it stands for a limit on that loss.
GAIN = Metric("gain_dbi", "dBi", LEVELS_DB, higher_is_better=True)
EDGE_GAIN = Metric("edge_gain_dbi", "dBi", LEVELS_DB, higher_is_better=True)
GAIN_OF_LOSS = {PEAK_LOSS.name: GAIN, EDGE_LOSS.name: EDGE_GAIN}
COMMON = (SIDELOBE, LOSS, EIRP_LOSS, OVERSHOOT, SWR, GAIN)
