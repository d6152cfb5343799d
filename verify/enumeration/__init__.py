"""Exact enumeration of families: a second route to each result, sharing no code with the first."""
