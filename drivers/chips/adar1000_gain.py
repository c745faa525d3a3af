"""The ADAR1000's gain law. Sources disagree on it, so a design can give its own."""

import math
from dataclasses import dataclass
from functools import cached_property

from drivers import fit
from drivers.chips import adar1000
from drivers.errors import SettingError

TOP_CODE = 127


@dataclass(frozen=True)
class GainLaw:
    """The keys that the drivers of this chip share. With neither, amplitude is proportional to the code."""

    gain_step_db: float | None = None
    gain_table_db: tuple[float, ...] | None = None  # measured, for codes 0 to 127

    def __post_init__(self) -> None:
        if self.gain_step_db is not None and self.gain_table_db is not None:
            raise SettingError("[device] has both gain_step_db and gain_table_db. Keep one.")
        if self.gain_step_db is not None and not 0.01 <= self.gain_step_db <= 1:
            raise SettingError("gain_step_db in [device] is the dB of one gain code. Give 0.01 to 1.")
        table = self.gain_table_db
        if table is not None and (len(table) != TOP_CODE + 1 or not all(abs(gain) < 200 for gain in table)):
            raise SettingError("gain_table_db in [device] needs 128 gains in dB, for codes 0 to 127.")

    @cached_property
    def amplitudes(self) -> tuple[float, ...]:
        """Return the amplitude of each gain code, the largest being 1."""
        codes = range(TOP_CODE + 1)
        if self.gain_table_db is not None:
            top_db = max(self.gain_table_db)
            return tuple(10 ** ((gain - top_db) / 20) for gain in self.gain_table_db)
        if self.gain_step_db is not None:
            return tuple(10 ** ((code - TOP_CODE) * self.gain_step_db / 20) for code in codes)
        return tuple(code / TOP_CODE for code in codes)

    def gain_code(self, amplitude: float, element: int) -> int | None:
        """Return the nearest gain code, or None for a channel to mute. Refuse what is out of range."""
        if amplitude == 0:
            return None
        range_db = -20 * math.log10(min(filter(None, self.amplitudes)))
        fit.attenuation_db(amplitude, element, adar1000.NAME, None, range_db)
        return min(range(TOP_CODE, -1, -1), key=lambda code: abs(self.amplitudes[code] - amplitude))
