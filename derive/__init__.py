"""Exact derivation: genetic models, expectations, named results and code generation."""
