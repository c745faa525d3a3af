"""The work that may take time. Each part has a thread, and calls `changed` when it has news."""
