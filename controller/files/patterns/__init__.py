"""Element patterns from field solvers, ranges and vendors. Each format has a module of its own."""

from controller.files.patterns.polarization import Polarization
from controller.files.patterns.reader import ArrayPatterns, read_patterns

__all__ = ["ArrayPatterns", "Polarization", "read_patterns"]
