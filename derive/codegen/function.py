"""What to generate: a name, the queries whose answers are returned, and the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sibkit.derive.algebra.parameter import Parameter
from sibkit.derive.genetics.model import Model


@dataclass(frozen=True)
class Function:
    """A function that returns one query, the cells of a table, or several labelled queries.

    `arguments` default to the free symbols. `where` gives symbols that are computed from the
    arguments first, in order, instead of being expanded into the formula. `domains` replace those
    that the model gives its symbols.
    """

    name: str
    query: str | Mapping[str, str]
    doc: str = ""
    model: Model = field(default_factory=Model)
    arguments: Sequence[str] | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    domains: Mapping[str, Parameter] = field(default_factory=dict)
