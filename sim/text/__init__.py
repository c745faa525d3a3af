"""An ASCII box that understands the design's own templates."""

from sim.text.device import TextDevice

__all__ = ["TextDevice"]
