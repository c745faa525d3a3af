"""The panels of the screen, one to a module."""
