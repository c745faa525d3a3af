"""Patterns and weights drawn on a canvas. Nothing here knows of widgets."""
