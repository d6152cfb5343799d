"""Exact derivation: genetic models, expectations, named results and code generation."""

from typing import TYPE_CHECKING

from sibkit.common.lazy import lazy_exports

if TYPE_CHECKING:
    from sibkit.derive.answers import Formula, Table, derive, named_results
    from sibkit.derive.codegen.source import Code, generate
    from sibkit.derive.errors import QueryError
    from sibkit.derive.genetics.model import Model
    from sibkit.derive.printing.steps import working
    from sibkit.derive.printing.worked import Working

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

_HOMES = {
    "Formula": "answers",
    "Table": "answers",
    "derive": "answers",
    "named_results": "answers",
    "Code": "codegen.source",
    "generate": "codegen.source",
    "QueryError": "errors",
    "Model": "genetics.model",
    "working": "printing.steps",
    "Working": "printing.worked",
}

__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
