"""The names that sibkit declares: its free symbols, and the names of its results."""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cache

from sibkit.derive.algebra.parameter import Parameter

_parameters: dict[str, Parameter] = {}
_result_names: dict[str, str] = {}
_paper_symbols: dict[str, str] = {}

_RESULTS = "sibkit.derive.results"
SHARED = "general"  # the folder of results whose symbols serve several papers


def _declaring_paper() -> str:
    """The folder of `results` that holds the module being imported; empty outside `results`."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    module = frame.f_globals["__name__"] if frame else ""
    return module.split(".")[3] if module.startswith(f"{_RESULTS}.") else ""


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
    if name not in _parameters and (paper := _declaring_paper()):
        _paper_symbols[name] = paper
    old = _parameters.setdefault(name, new)
    if (old.low, old.high, old.integer) != (new.low, new.high, new.integer):
        raise RuntimeError(f"the symbol {name} is declared with two domains")


def declare_result(name: str) -> None:
    """Make a result's name known; `stem<k>` stands for the stem with any whole number."""
    _result_names[name] = _declaring_paper()


@cache
def load_results() -> None:
    """Import every module of `results`, each of which declares its own names."""
    package = importlib.import_module(_RESULTS)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)


def parameters() -> Mapping[str, Parameter]:
    load_results()
    return _parameters


def paper_symbols() -> Mapping[str, str]:
    """The symbols that belong to a paper's results, each with that paper's folder in `results`."""
    load_results()
    return _paper_symbols


def paper_of(result: str) -> str:
    """The folder in `results` that declares a named result."""
    load_results()
    return _result_names.get(result, "")


def result_names() -> Collection[str]:
    load_results()
    return _result_names


def numbered_result(name: str) -> tuple[str, int] | None:
    """The stem and the number of a name such as `alpha3`, if `alpha<k>` is declared."""
    match = re.fullmatch(r"([A-Za-z_.]+)([1-9][0-9]{0,3})", name)
    return (match[1], int(match[2])) if match and f"{match[1]}<k>" in result_names() else None


MAX_ALLELES = 20
BASE = ("p", "a", "d", "theta", "sigma_e2", "sigma_c2")  # the parameters of the default trait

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
parameter("length", "length of the chromosome in Morgans, for Along", r"\ell", 0)
parameter("D", "absolute difference of two sibs' trait values", "D", 0)
