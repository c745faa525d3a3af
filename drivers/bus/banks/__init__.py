"""One module for each family of chips. To add a family, add a module whose `BANK` is its Bank class.

Its keys then become keys of [device]. Its simulator is the module of the same name in `sim.chips`.
"""

import pkgutil

from drivers.bus.bank import Bank


def banks() -> dict[str, type[Bank]]:
    """Return each family's bank, by the name of its module."""
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return {name: pkgutil.resolve_name(f"{__name__}.{name}:BANK") for name in names}
