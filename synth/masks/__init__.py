"""What is asked of each beam: its mask, the figures that judge it, and the shapes."""
