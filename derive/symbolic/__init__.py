"""The SymPy interface: variables and moments as SymPy objects, and trees to and from expressions.

Importing any module here imports SymPy, so the rest of sibkit does that only when it is handed a
SymPy object, or is asked for one.
"""
