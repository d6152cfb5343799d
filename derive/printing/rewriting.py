"""A polynomial rewritten in names that stand for other polynomials."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

from flint import fmpq_mat

from sibkit.derive.algebra.rational import Ratio, monomial, product, to_fmpq, to_fraction, total

Variances = tuple[tuple[str, Ratio], ...]  # names, and what each stands for

_DEGREE = 2  # in the names
_MOST_NAMES, _MOST_TERMS = 12, 2000


def in_terms_of(polynomial: Ratio, meanings: Variances) -> Ratio:
    """The polynomial with the names' own symbols given up for the names; or else unchanged."""
    usable = [(name, value) for name, value in meanings if value.symbols <= polynomial.symbols]
    if not 0 < len(usable) <= _MOST_NAMES or polynomial.size > _MOST_TERMS:
        return polynomial
    inner = frozenset().union(*(value.symbols for _, value in usable))
    outer = [name for name in polynomial.names if name not in inner]
    choices = [
        factors
        for degree in range(_DEGREE + 1)
        for factors in combinations_with_replacement(usable, degree)
    ]
    values = [product(value for _, value in factors) for factors in choices]
    names = [product(Ratio.symbol(name) for name, _ in factors) for factors in choices]
    parts = []
    for key, coefficient in polynomial.coefficients(outer).items():
        if (weights := solved(coefficient, values)) is None:
            return polynomial
        parts.append(monomial(outer, key) * total(map(Ratio.__mul__, names, weights)))
    return total(parts)


def solved(target: Ratio, values: Sequence[Ratio]) -> list[Fraction] | None:
    """Numbers by which `values` add up to `target`, if there are any."""
    names = sorted(target.symbols.union(*(value.symbols for value in values)))
    columns = [value.terms(names) for value in (*values, target)]
    rows = [[c.get(key, Fraction(0)) for c in columns] for key in set().union(*columns)]
    reduced, rank = fmpq_mat([[to_fmpq(x) for x in row] for row in rows]).rref()
    weights = [Fraction(0)] * len(values)
    for row in reduced.tolist()[:rank]:
        pivot = next(j for j, x in enumerate(row) if x)
        if pivot == len(values):
            return None
        weights[pivot] = to_fraction(row[-1])
    return weights
