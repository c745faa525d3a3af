"""Chips on SPI, behind a bridge that speaks flashrom's serial flasher protocol."""

from drivers.serprog.bridge import Frame
from drivers.serprog.driver import SerprogDriver

__all__ = ["Frame", "SerprogDriver"]
