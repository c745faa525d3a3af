"""Simulated devices, which decode the wire with code of their own."""
