"""From the volts of a states file to a DAC's counts, within the limits of the shifters."""

import math
from dataclasses import dataclass

from drivers.base import Wiring
from drivers.bus.bank import ChipKeys
from drivers.errors import SettingError
from drivers.key_limits import check_voltage_limits
from drivers.state_settings import setting_number


@dataclass(frozen=True)
class DacKeys(ChipKeys):
    voltage_limits: tuple[float, float] | None = None
    dac_volts: tuple[float, float] | None = None  # at the shifter, for a count of 0 and of 2**bits

    def check_chip_keys(self) -> None:
        if self.voltage_limits is None or self.dac_volts is None:
            raise SettingError(
                f'With chip = "{self.chip}", [device] needs voltage_limits = [lowest, highest], which the '
                "shifters can take, and dac_volts = [at zero, at full scale], which the DAC gives them."
            )
        check_voltage_limits(self.voltage_limits)
        if not all(map(math.isfinite, self.dac_volts)) or self.dac_volts[0] == self.dac_volts[1]:
            raise SettingError("dac_volts in [device] must be [at zero, at full scale], such as [0, 3.3].")


def dac_counts(keys: DacKeys, wiring: Wiring, bits: int) -> list[tuple[int, ...]]:
    """Return the count for each element and code: the nearest one that stays within the limits."""
    assert keys.voltage_limits is not None and keys.dac_volts is not None
    (lowest_v, highest_v), (zero_v, full_v) = keys.voltage_limits, keys.dac_volts
    step_v = (full_v - zero_v) / (1 << bits)
    if wiring.settings is None:
        raise SettingError("A DAC needs volts. Give [shifter] a states file with them in its setting column.")

    def count_of(setting: str) -> int:
        volts = setting_number(setting)
        if volts is None or not lowest_v <= float(volts) <= highest_v:
            raise SettingError(
                f"The states file's setting {setting!r} is not within voltage_limits of {lowest_v:g} to "
                f"{highest_v:g} V. Nothing was sent. Remove that state, or correct the limits."
            )
        exact = (float(volts) - zero_v) / step_v
        for count in sorted(
            range(math.ceil(exact) - 1, math.floor(exact) + 2), key=lambda it: abs(it - exact)
        ):
            if 0 <= count < 1 << bits and lowest_v <= round(zero_v + count * step_v, 9) <= highest_v:
                return count
        raise SettingError(
            f"The states file's setting {setting!r} is beyond dac_volts of {zero_v:g} to {full_v:g} V. "
            "Remove that state, or correct dac_volts."
        )

    counts = {row: tuple(map(count_of, row)) for row in dict.fromkeys(wiring.settings)}
    if any(len(set(row)) < len(row) for row in counts.values()):
        raise SettingError(
            f"The states file has two settings on one DAC step of {abs(step_v):.3g} V. Remove one."
        )
    return [counts[row] for row in wiring.settings]
