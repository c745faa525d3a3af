"""Directions, regions of them, and the two domains where limits apply: a cut and the hemisphere."""
