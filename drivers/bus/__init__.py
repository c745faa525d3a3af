"""Chips on SPI or I²C. A bank of chips makes frames; a bus carries them, or an export stores them."""
