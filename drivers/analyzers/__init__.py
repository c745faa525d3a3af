"""Network analyzers, each asked for S21 at one frequency."""

from drivers.analyzers.analyzer import Analyzer
from drivers.analyzers.families import AnalyzerSettings

__all__ = ["Analyzer", "AnalyzerSettings"]
