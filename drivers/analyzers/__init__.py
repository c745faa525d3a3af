"""Receivers, each asked for S21 or for a level at one frequency."""

from drivers.analyzers.analyzer import Analyzer
from drivers.analyzers.families import AnalyzerSettings
from drivers.analyzers.receiver import Receiver

__all__ = ["Analyzer", "AnalyzerSettings", "Receiver"]
