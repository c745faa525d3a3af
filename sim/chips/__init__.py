"""Simulated chips, decoded from the bits on the wire. Each family's module names its class as `BUS`."""
