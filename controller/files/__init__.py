"""Every reader of files, and the one way out to them. All text comes in through `text/decoding.py`."""
