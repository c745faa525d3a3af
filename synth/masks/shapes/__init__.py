"""The beam shapes. A module here that has a SHAPE is one, under the name that it gives itself."""

import importlib
import pkgutil

from synth.masks.shapes.base import Shape

_modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
SHAPES: dict[str, Shape] = {m.SHAPE.name: m.SHAPE for m in _modules if hasattr(m, "SHAPE")}
