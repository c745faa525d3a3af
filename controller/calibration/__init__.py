"""Measuring what the hardware really does. Nothing here may look inside the simulator."""
