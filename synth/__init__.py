"""Arrays, patterns, figures and the search for codes. No file or device I/O."""

# Part of the cache's key. Raise it with any change to the tables that a search finds, or to the figures.
ALGORITHM_VERSION = 3
