"""The free symbols and the named results, declared by the modules of `results`."""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from sibkit.derive.model import Model
    from sibkit.derive.values import Value

V = TypeVar("V", bound="Value")


@dataclass(frozen=True)
class Parameter:
    """A free symbol and its domain; a bound of None is no bound."""

    name: str
    meaning: str
    latex: str
    low: Fraction | None = None
    high: Fraction | None = None
    integer: bool = False


@dataclass(frozen=True)
class Cell:
    """A cell of a table that is the answer to a query."""

    query: str


TableRow = Mapping[str, str | int | Cell]


@dataclass(frozen=True)
class Defined:
    """A result that is a query; the query may depend on the model."""

    name: str
    description: str
    query: "Callable[[Model], str]"


@dataclass(frozen=True)
class Computed:
    """A result that takes other algebra than the engine's."""

    name: str
    description: str
    value: "Callable[[], Value]"


@dataclass(frozen=True)
class Tabulated:
    """A table: rows of labels and of cells that are queries."""

    name: str
    description: str
    rows: "Callable[[Model], Iterable[TableRow]]"


Result = Defined | Computed | Tabulated

_parameters: dict[str, Parameter] = {}
_results: dict[str, Result] = {}
_families: dict[str, Callable[[int], str]] = {}


def parameter(
    name: str,
    meaning: str,
    latex: str | None = None,
    low: int | Fraction | None = None,
    high: int | Fraction | None = None,
    *,
    integer: bool = False,
) -> None:
    """Declare a free symbol. Topics may share one only if they agree on its domain."""
    bounds = [None if bound is None else Fraction(bound) for bound in (low, high)]
    new = Parameter(name, meaning, latex or name, bounds[0], bounds[1], integer)
    old = _parameters.setdefault(name, new)
    if (old.low, old.high, old.integer) != (new.low, new.high, new.integer):
        raise RuntimeError(f"the symbol {name} is declared with two domains")


def _add(result: Result) -> None:
    if _results.setdefault(result.name, result) is not result:
        raise RuntimeError(f"the result {result.name} is declared twice")


def define(name: str, description: str, query: "str | Callable[[Model], str]") -> None:
    """Name a query, or a function from the model to a query."""
    _add(Defined(name, description, (lambda model: query) if isinstance(query, str) else query))


def define_family(stem: str, description: str, query: Callable[[int], str]) -> None:
    """Name `stem` followed by any whole number k."""
    _families[stem] = query
    _add(Defined(f"{stem}<k>", description, lambda model: query(1)))


def table(name: str, description: str, rows: "Callable[[Model], Iterable[TableRow]]") -> None:
    """Name a table."""
    _add(Tabulated(name, description, rows))


def computed(name: str, description: str) -> Callable[[Callable[[], V]], Callable[[], V]]:
    """Name the value of the decorated function, which runs once and only when asked for."""

    def register(function: Callable[[], V]) -> Callable[[], V]:
        once = cache(function)
        _add(Computed(name, description, once))
        return once

    return register


@cache
def _load() -> None:
    package = importlib.import_module("sibkit.derive.results")
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)


def parameters() -> Mapping[str, Parameter]:
    _load()
    return _parameters


def results() -> Mapping[str, Result]:
    """Every named result; a family appears once, as in `alpha<k>`."""
    _load()
    return _results


def result(name: str) -> Result | None:
    """The result of this name, if there is one."""
    known = results()
    match = re.fullmatch(r"([A-Za-z_.]+)([1-9][0-9]{0,3})", name)
    if name not in known and match and match[1] in _families:
        query = _families[match[1]](int(match[2]))
        return Defined(name, known[f"{match[1]}<k>"].description, lambda model: query)
    return known.get(name)


MAX_ALLELES = 20

parameter("p", "frequency of the trait allele T", "p", 0, 1)
parameter("a", "genetic value of TT; that of tt is -a", "a")
parameter("d", "genetic value of Tt", "d")
parameter("u", "frequency of the marker allele A1, the dominant one if any is", "u", 0, 1)
for _k in range(1, MAX_ALLELES + 1):
    parameter(f"u{_k}", f"frequency of the marker allele A{_k}", f"u_{{{_k}}}", 0, 1)
parameter("theta", "recombination fraction", r"\theta", 0, Fraction(1, 2))
parameter("sigma_e2", "variance of the difference of two sibs' environments", r"\sigma_e^2", 0)
parameter("sigma_c2", "variance of the effect that sibs share", r"\sigma_c^2", 0)
parameter("h2", "the trait locus's share of the variance", "h^2", 0, 1)
parameter(
    "rho", "correlation of two squared differences with a sib in common", r"\rho", 0, Fraction(1, 2)
)
parameter("rho0", "the value assumed for rho", r"\rho_0", 0, Fraction(1, 2))
parameter("n", "a count: of families, or of the sibs in one", "n", 2, integer=True)
parameter("z_alpha", "upper alpha point of the standard normal", r"z_{1-\alpha}", 0)
parameter("z_power", "standard normal quantile of the power", r"z_{1-\tau}", 0)
parameter("D", "absolute difference of two sibs' trait values", "D", 0)
