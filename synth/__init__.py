"""Arrays, patterns, figures and the search for codes. No file or device I/O."""
