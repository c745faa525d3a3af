"""Touchstone files: their text, their networks, and sets of them as states."""
