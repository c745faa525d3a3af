"""beamctl: design files, commands, exports, the service and the terminal UI.

The names in `__all__` are its Python API; everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.api import load_project, open_bench, plot
    from controller.bench.interface import Bench, BenchState
    from controller.bench.sequence import Sweep, Timing
    from controller.errors import DeviceError, InputError
    from controller.project import Project

__all__ = [
    "Bench",
    "BenchState",
    "DeviceError",
    "InputError",
    "Project",
    "Sweep",
    "Timing",
    "load_project",
    "open_bench",
    "plot",
]

_MODULES = ("errors", "project", "bench.interface", "api", "bench.sequence")


def __getattr__(name: str) -> object:
    """Import a name when it is first used, so that the command line does not pay for the API."""
    if name in __all__:
        modules = (importlib.import_module(f"{__name__}.{module}") for module in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
