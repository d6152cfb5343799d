"""Values for letters that are no free parameters, such as a textbook's h2, as settings."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

from sibkit.derive.algebra.radicals import sign_on_domain
from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.algebra.values import Value, combine
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.errors import QueryError
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.symbols import parameters
from sibkit.derive.language.syntax import Name, Node, Op, unparse
from sibkit.derive.printing.present import present

_SOLVED_FOR = ("sigma_e2", "sigma_c2", "theta", "u", "a", "d")


def constrained(model: Model, constraints: Sequence[tuple[str, Node, Node]]) -> Model:
    """The model in which each formula has its value. Each fixes one parameter that was free.

    A constraint is the letter that the user set, the formula that it stands for, and the value.
    """
    for letter, formula, value in constraints:
        gap = evaluate(Op("+", (formula, Op("neg", (value,)))), model)
        if gap == 0:
            continue
        solution = _solved(gap.numerator) if isinstance(gap, Ratio) else None
        if solution is None:
            raise QueryError(
                f"in set: {letter} is {unparse(formula)} here, and no free parameter is left that "
                f"can make it {unparse(value)}"
            )
        name, root = solution
        model = replace(model, settings=(*model.settings, (name, present(root, model))))
    for name in ("sigma_e2", "sigma_c2") if constraints else ():
        variance = evaluate(Name(name), model)
        if isinstance(variance, Ratio) and variance and _is_never_positive(variance):
            letters = ", ".join(letter for letter, _, _ in constraints)
            raise QueryError(f"in set: the values of {letters} leave {name} negative")
    return model


def _solved(polynomial: Ratio) -> tuple[str, Value] | None:
    """A parameter, and its value at which the polynomial is 0."""
    for name in _SOLVED_FOR:
        terms = polynomial.coefficients([name]) if name in polynomial.names else {}
        constant = terms.pop((0,), Ratio.of(0))
        if list(terms) == [(1,)]:
            return name, -constant / terms[1,]
        if list(terms) == [(2,)] and constant:  # the sign of an effect changes no variance
            return name, combine("sqrt", -constant / terms[2,])
    return None


def _is_never_positive(variance: Ratio) -> bool:
    number, factors = variance.factors()
    signs = [sign_on_domain(factor, parameters()) for factor, power in factors if power % 2]
    return number * prod(signs) < 0
