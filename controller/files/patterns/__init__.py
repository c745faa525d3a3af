"""Element patterns from field solvers, ranges and vendors. Each format has a module of its own."""

from controller.files.patterns.polarization import Polarization
from controller.files.patterns.reader import read_patterns

__all__ = ["Polarization", "read_patterns"]
