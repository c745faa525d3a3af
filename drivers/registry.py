"""Finds a driver by name, importing only that one."""

import pkgutil

from drivers.base import Driver
from drivers.errors import SettingError

ENTRY_POINT_GROUP = "beamctl.drivers"
_BUILT_IN = {
    "i2c": "drivers.bus.driver:I2cDriver",
    "iiod": "drivers.phaser:IiodDriver",
    "native": "drivers.native:NativeDriver",
    "phaser": "drivers.phaser:PhaserDriver",
    "serprog": "drivers.bus.driver:SerprogDriver",
    "spidev": "drivers.bus.driver:SpidevDriver",
    "text": "drivers.text:TextDriver",
}


def driver_names() -> list[str]:
    """Return the built-in drivers and those that other packages have installed."""
    from importlib.metadata import entry_points

    return sorted({*_BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def driver_class(name: str) -> type[Driver]:
    found = pkgutil.resolve_name(_BUILT_IN[name]) if name in _BUILT_IN else _load_installed(name)
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise SettingError(f"The driver {name!r} is not a subclass of drivers.base.Driver. Tell its author.")
    return found


def _load_installed(name: str) -> object:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if entry.name.lower() == name.lower():
            try:
                return entry.load()
            except Exception as error:  # another package's import can raise anything
                raise SettingError(
                    f"The driver {name!r} ({entry.value}) failed to load: {error}. Reinstall its package."
                ) from error
    raise SettingError(f"driver = {name!r} is not installed. Choose one of: {', '.join(driver_names())}.")
