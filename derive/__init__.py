"""Exact derivation: genetic models, expectations, named results and code generation."""

from sibkit.derive.answers import Formula, Table, derive, named_results
from sibkit.derive.errors import QueryError
from sibkit.derive.model import Model
from sibkit.derive.steps import working
from sibkit.derive.worked import Working

__all__ = [
    "Formula",
    "Model",
    "QueryError",
    "Table",
    "Working",
    "derive",
    "named_results",
    "working",
]
