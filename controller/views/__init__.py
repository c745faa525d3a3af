"""What the plots and the terminal UI both draw: predictions, and their scales."""
