"""Bounds on the numbers in [device], which keep every wait finite."""

from drivers.errors import SettingError

_LINK_KEYS = {
    "baud": (50, 20_000_000),
    "stop_bits": (1, 2),
    "timeout_s": (0.001, 600),
    "boot_s": (0, 600),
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
