"""Element patterns from field solvers, ranges and vendors. Each format has a module of its own."""

from controller.inputs.patterns.polarization import Polarization
from controller.inputs.patterns.reader import read_patterns

__all__ = ["Polarization", "read_patterns"]
