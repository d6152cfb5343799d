"""Exact derivation: genetic models, expectations, named results and code generation."""

from sibkit.derive.answers import Formula, Table, derive, named_results
from sibkit.derive.codegen.source import Code, generate
from sibkit.derive.errors import QueryError
from sibkit.derive.model import Model
from sibkit.derive.steps import working
from sibkit.derive.worked import Working

__all__ = [
    "Code",
    "Formula",
    "Model",
    "QueryError",
    "Table",
    "Working",
    "derive",
    "generate",
    "named_results",
    "working",
]
