"""The ADAR1000's gain law. It differs between boards, so a design can give its own."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from drivers import fit
from drivers.chips import adar1000
from drivers.errors import SettingError

TOP_CODE = 127

# The gain code for each level, by Analog Devices' fits to one of their boards.
_CURVE_DB = (-20, -18, -16, -14, -12, -10, -9, -8, -7, -6, -5, -4, -3, -2, -1, 0)
_CURVE_CODES = {
    "rx": (1.4, 4.0, 7.5, 12.2, 18.4, 27.4, 33.5, 40.9, 49.7, 59.8, 71.0, 82.8, 94.7, 106.2, 116.9, 127),
    "tx": (7.5, 10.7, 14.8, 19.8, 25.9, 33.8, 38.6, 44.4, 51.0, 58.6, 67.0, 76.2, 86.2, 97.1, 110.1, 127),
}


@dataclass(frozen=True)
class GainLaw:
    """The keys that the drivers of this chip share."""

    mode: Literal["rx", "tx"] = "rx"
    gain_law: Literal["curve", "proportional"] = "curve"
    gain_step_db: float | None = None
    gain_table_db: tuple[float, ...] | None = None  # measured, for codes 0 to 127

    def check_gain_keys(self) -> None:
        laws = (self.gain_law != "curve", self.gain_step_db is not None, self.gain_table_db is not None)
        if sum(laws) > 1:
            raise SettingError("[device] may have only one of gain_law, gain_step_db and gain_table_db.")
        if self.gain_step_db is not None and not 0.01 <= self.gain_step_db <= 1:
            raise SettingError("gain_step_db in [device] is the dB of one gain code. Give 0.01 to 1.")
        table = self.gain_table_db
        if table is not None and (len(table) != TOP_CODE + 1 or not all(abs(gain) < 200 for gain in table)):
            raise SettingError("gain_table_db in [device] needs 128 gains in dB, for codes 0 to 127.")

    @property
    def is_curve(self) -> bool:
        return self.gain_law == "curve" and self.gain_step_db is None and self.gain_table_db is None

    @property
    def law_name(self) -> str:
        if self.is_curve:
            return f"typical {self.mode} gain curve"
        return "proportional gain" if self.gain_law == "proportional" else "the design's gain law"

    @cached_property
    def amplitudes(self) -> tuple[float, ...]:
        """Return the amplitude of each gain code, the largest being 1."""
        codes = range(TOP_CODE + 1)
        if self.gain_table_db is not None:
            top_db = max(self.gain_table_db)
            return tuple(10 ** ((gain - top_db) / 20) for gain in self.gain_table_db)
        if self.gain_step_db is not None:
            return tuple(10 ** ((code - TOP_CODE) * self.gain_step_db / 20) for code in codes)
        if self.is_curve:
            return tuple(10 ** (_curve_db(_CURVE_CODES[self.mode], code) / 20) for code in codes)
        return tuple(code / TOP_CODE for code in codes)

    def gain_code(self, amplitude: float, element: int) -> int | None:
        """Return the nearest gain code, or None for a channel to mute.

        What a design's own law can't reach is refused. The curve is only typical, so it gives a warning.
        """
        if amplitude == 0:
            return None
        if not self.is_curve:
            range_db = -20 * math.log10(min(filter(None, self.amplitudes)))
            fit.attenuation_db(amplitude, element, adar1000.NAME, None, range_db)
        return min(range(TOP_CODE, -1, -1), key=lambda code: abs(self.amplitudes[code] - amplitude))

    def gain_notices(self, amplitudes: Sequence[float]) -> tuple[str, ...]:
        weakest_db = 20 * math.log10(min(filter(None, amplitudes), default=1.0))
        if not self.is_curve or weakest_db > _CURVE_DB[0] - 0.02:
            return ()
        return (
            f"The weakest element needs {weakest_db:.1f} dB, but the {adar1000.NAME}'s gain curve is known "
            f"only down to {_CURVE_DB[0]} dB and ends soon after, so the prediction may not hold. "
            "Set dynamic_range in [amplitudes] to 10 or less.",
        )


def _curve_db(codes: Sequence[float], code: int) -> float:
    """Run straight between the points, and on past the lowest."""
    above = max(1, bisect.bisect_left(codes, code))
    share = (code - codes[above - 1]) / (codes[above] - codes[above - 1])
    return _CURVE_DB[above - 1] + share * (_CURVE_DB[above] - _CURVE_DB[above - 1])
