"""Text as people type and save it: encodings, spellings, numbers with units, and TOML."""
