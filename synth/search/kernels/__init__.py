"""The compiled inner loops, and the arrays that they work on.

docs/explanation/search.md has their terms and layouts.
"""
