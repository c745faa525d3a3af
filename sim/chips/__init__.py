"""Simulated chips on an SPI bus, decoded from the bits on the wire."""
