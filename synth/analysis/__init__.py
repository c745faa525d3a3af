"""What a table does: its figures beside their limits, and its patterns."""
