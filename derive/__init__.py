"""Exact derivation: genetic models, expectations, named results and code generation."""

from typing import TYPE_CHECKING

from sibkit.common.lazy import lazy_exports

if TYPE_CHECKING:
    from sibkit.derive.answers import Formula, Table, derive, named_results
    from sibkit.derive.codegen.source import Code, generate
    from sibkit.derive.errors import QueryError
    from sibkit.derive.genetics.model import Model
    from sibkit.derive.symbolic.moments import Corr, Cov, E, P, Var
    from sibkit.derive.symbolic.operators import Along, Ind
    from sibkit.derive.symbolic.variables import (
        Bernoulli,
        G,
        Im,
        Normal,
        Polygenic,
        S,
        Y,
        e,
        f0,
        f1,
        f2,
        father,
        g,
        ibd,
        jacquard,
        mat,
        mother,
        pat,
        pihat,
        pim,
        pit,
        x,
    )
    from sibkit.derive.teaching.steps import working
    from sibkit.derive.teaching.worked import Working

__all__ = [
    "Along",
    "Bernoulli",
    "Code",
    "Corr",
    "Cov",
    "E",
    "Formula",
    "G",
    "Im",
    "Ind",
    "Model",
    "Normal",
    "P",
    "Polygenic",
    "QueryError",
    "S",
    "Table",
    "Var",
    "Working",
    "Y",
    "derive",
    "e",
    "f0",
    "f1",
    "f2",
    "father",
    "g",
    "generate",
    "ibd",
    "jacquard",
    "mat",
    "mother",
    "named_results",
    "pat",
    "pihat",
    "pim",
    "pit",
    "working",
    "x",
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
    "working": "teaching.steps",
    "Working": "teaching.worked",
    # Asking for one of these loads SymPy.
    **dict.fromkeys(("Corr", "Cov", "E", "P", "Var"), "symbolic.moments"),
    **dict.fromkeys(("Along", "Ind"), "symbolic.operators"),
    **dict.fromkeys(("Bernoulli", "Normal", "Polygenic", "father", "mother"), "symbolic.variables"),
    **dict.fromkeys(("G", "pat", "mat", "x", "g", "e", "Y", "S"), "symbolic.variables"),
    **dict.fromkeys(("ibd", "pit", "pim", "jacquard"), "symbolic.variables"),
    **dict.fromkeys(("Im", "pihat", "f0", "f1", "f2"), "symbolic.variables"),
}

__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
