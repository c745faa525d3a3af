"""The array: its geometry, its elements, their coupling, and the states of its shifters."""
