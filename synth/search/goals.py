"""What the search aims at for each beam, and one scale for all kinds of miss: dB of sidelobe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from synth.analysis.report import tolerance
from synth.kinds import Kind
from synth.mask import Mask

_UNDEFINED_DB = 30.0


@dataclass(frozen=True)
class Aim:
    """A value to stay below. The *ratio* is 1 there, and 1.26 at a miss as bad as 1 dB of sidelobe."""

    kind: Kind
    value: float
    steepness: float

    @classmethod
    def at(cls, kind: Kind, value: float) -> "Aim":
        return cls(kind, value, kind.steepness(value))

    def past(self, value: float, slack_db: float) -> "Aim":
        """Return the aim that a value meets with about that margin. An undefined value stays unmet."""
        if not math.isfinite(value):
            return self
        own_db = slack_db / self.steepness
        return Aim.at(self.kind, value + own_db if self.kind.unit == "dB" else value * 10 ** (own_db / 20))

    def excess_db(self, value: float) -> float:
        """Return by how much a figure passes the aim; negative within it."""
        if not math.isfinite(value):
            return _UNDEFINED_DB
        # A figure may sit on its limit by its nature, as the peak does under a ceiling of 0 dB.
        power_ratio = self.kind.power(value - tolerance(self.kind.name) / 5) / self.kind.power(self.value)
        return 10 * math.log10(max(1 + self.steepness * (power_ratio - 1), 0.01))


@dataclass(frozen=True, eq=False)
class Goal:
    """A mask with its limits as the search takes them: eased, tightened, or as written."""

    mask: Mask
    limits: Mapping[str, Aim]  # the backstops behind defaults are among them
    defaults: Mapping[str, Aim]

    @classmethod
    def of(cls, mask: Mask) -> "Goal":
        limits = dict(mask.limits)
        if not mask.has_sidelobes:
            limits.pop("sidelobe_db", None)  # it is never met, so nothing is spent on it
        for name, default in mask.defaults.items():
            if backstop := mask.kinds[name].backstop:
                limits[name] = backstop(default)
        aims = (
            {name: Aim.at(mask.kinds[name], v) for name, v in part.items()}
            for part in (limits, mask.defaults)
        )
        return cls(mask, *aims)

    def with_limits(self, aims: Mapping[str, Aim]) -> "Goal":
        return replace(self, limits={**self.limits, **aims})
