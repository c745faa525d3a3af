"""What the search targets at for each beam, and one scale for all kinds of miss: dB of sidelobe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from synth.analysis.report import tolerance
from synth.masks.mask import Mask
from synth.masks.metrics import Metric

_UNDEFINED_DB = 30.0


@dataclass(frozen=True)
class Target:
    """A value to stay below. The *ratio* is 1 there, and 1.26 at a miss as bad as 1 dB of sidelobe."""

    metric: Metric
    value: float
    weight: float

    @classmethod
    def at(cls, metric: Metric, value: float) -> "Target":
        return cls(metric, value, metric.weight(value))

    def past(self, value: float, slack_db: float) -> "Target":
        """Return the target that a value meets with about that margin. An undefined value stays unmet."""
        if not math.isfinite(value):
            return self
        own_db = slack_db / self.weight
        return Target.at(
            self.metric, value + own_db if self.metric.unit == "dB" else value * 10 ** (own_db / 20)
        )

    def excess_db(self, value: float) -> float:
        """Return by how much a figure passes the target; negative within it."""
        if not math.isfinite(value):
            return _UNDEFINED_DB
        # A figure may sit on its limit by its nature, as the peak does under a ceiling of 0 dB.
        power_ratio = self.metric.power(value - tolerance(self.metric.name) / 5) / self.metric.power(
            self.value
        )
        return 10 * math.log10(max(1 + self.weight * (power_ratio - 1), 0.01))


@dataclass(frozen=True, eq=False)
class Goal:
    """A mask with its limits as the search takes them: eased, tightened, or as written."""

    mask: Mask
    limits: Mapping[str, Target]  # the fallback_limits behind soft targets are among them
    soft_targets: Mapping[str, Target]

    @classmethod
    def of(cls, mask: Mask) -> "Goal":
        limits = dict(mask.limits)
        if "sidelobe_db" in limits and not mask.has_sidelobes:
            del limits["sidelobe_db"]  # it is never met, so nothing is spent on it
        limits |= mask.fallback_limits
        targets = (
            {name: Target.at(mask.metrics[name], v) for name, v in part.items()}
            for part in (limits, mask.soft_targets)
        )
        return cls(mask, *targets)

    def with_limits(self, targets: Mapping[str, Target]) -> "Goal":
        return replace(self, limits={**self.limits, **targets})
