"""Derived formulas as standalone functions in Python, C, R and JavaScript."""
