"""Exact enumeration of sibships: a second route to each result, sharing no code with the first."""
