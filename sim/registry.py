"""Finds the simulated device for a driver's name, importing only that one."""

import pkgutil

from sim.device import Device

_DEVICES = {
    "i2c": "sim.linux_bus:LinuxBusDevice",
    "iiod": "sim.phaser:PhaserDevice",
    "native": "sim.native:NativeDevice",
    "phaser": "sim.phaser:PhaserDevice",
    "serprog": "sim.serprog:SerprogDevice",
    "spidev": "sim.linux_bus:LinuxBusDevice",
    "text": "sim.text:TextDevice",
}


def device_class(name: str) -> type[Device]:
    """Raise ValueError for a driver that has no simulator."""
    if name not in _DEVICES:
        raise ValueError(f"The driver {name!r} has no simulator. These have one: {', '.join(_DEVICES)}.")
    found: type[Device] = pkgutil.resolve_name(_DEVICES[name])
    return found
