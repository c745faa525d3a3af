"""Turntables, each asked to go to an angle and to say when it is there."""

from drivers.positioners.settings import PositionerSettings
from drivers.positioners.turntable import Turntable

__all__ = ["PositionerSettings", "Turntable"]
