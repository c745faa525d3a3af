"""The pytest options that point the driver contract suite at a real bench."""
