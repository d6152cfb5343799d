"""Exact derivation: genetic models, expectations, named results and code generation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

_HOMES = {
    "Formula": "answers",
    "Table": "answers",
    "derive": "answers",
    "named_results": "answers",
    "Code": "codegen.source",
    "generate": "codegen.source",
    "QueryError": "errors",
    "Model": "model",
    "working": "steps",
    "Working": "worked",
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that a query does not import the code generator."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
