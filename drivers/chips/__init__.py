"""The facts of each chip, and pure encoders. Nothing here does I/O."""
