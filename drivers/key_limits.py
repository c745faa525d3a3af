"""Checks on the values in [device]: known names, and bounds that keep every wait finite."""

import math
import re
from collections.abc import Iterable

from drivers.errors import SettingError

_LINK_KEYS = {
    "baud": (50, 20_000_000),
    "spi_hz": (1000, 100_000_000),
    "stop_bits": (1, 2),
    "timeout_s": (0.001, 600),
    "boot_s": (0, 600),
    "quiet_s": (0, 600),
    "settle_s": (0, 600),
    "pause_s": (0, 10),
}


def check_range(key: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise SettingError(f"[device] has {key} = {value}. Give a value from {low} to {high}.")


def check_link_keys(settings: object) -> None:
    """Check whichever of the keys for speed and timing the settings have."""
    for key, (low, high) in _LINK_KEYS.items():
        check_range(key, getattr(settings, key, None), low, high)


def check_voltage_limits(limits: tuple[float, float] | None) -> None:
    if limits is not None and not (all(map(math.isfinite, limits)) and limits[0] < limits[1]):
        raise SettingError("voltage_limits in [device] must be [lowest, highest], such as [0, 12].")


def refuse_keys(settings: object, keys: Iterable[str], where: str) -> None:
    """Refuse any of the keys that is not at its default."""
    for key in keys:
        if getattr(settings, key) != getattr(type(settings), key):
            raise SettingError(f"{key} in [device] has no effect {where}. Remove it.")


def known_name(key: str, given: str, names: Iterable[str]) -> str:
    """Return the name that was meant, whatever its case and punctuation."""
    by_letters = {_letters(name): name for name in names}
    if _letters(given) not in by_letters:
        found = f"has {key} = {given!r}" if given else f"names no {key}"
        raise SettingError(f"[device] {found}. Set {key} to one of: {', '.join(by_letters.values())}.")
    return by_letters[_letters(given)]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
