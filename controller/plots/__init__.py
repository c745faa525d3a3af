"""Plots of patterns, as matplotlib figures and as files."""
