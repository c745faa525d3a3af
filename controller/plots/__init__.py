"""Plots to files, and the scales that they share with the terminal UI."""
