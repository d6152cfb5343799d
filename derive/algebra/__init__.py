"""Exact algebra on FLINT: rational functions, roots, matrices and sums of symbolic length."""
