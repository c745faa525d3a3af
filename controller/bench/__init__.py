"""A project paired with a device: what is written to it, and what it is known to hold."""
