"""Fourth moments of standard normal traits, and covariances of their squared sums and differences.

Sham et al. (2002), Appendix A. The correlations r12 ... r34 are free, so this covers any pedigree.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import combinations

from sibkit.derive.algebra.matrices import normal_moment, product_covariance
from sibkit.derive.algebra.rational import ONE, Ratio, total
from sibkit.derive.genetics.registry import computed
from sibkit.derive.results.general.sibship_symbols import symbol

Form = tuple[tuple[int, int], ...]  # a sum of people's trait values: each person, with a sign

_THIRD = Fraction(1, 3)  # up to which any correlations of four people are possible together
_CORRELATIONS = {
    (i, j): symbol(
        f"r{i}{j}", f"correlation of people {i} and {j}", f"r_{{{i}{j}}}", -_THIRD, _THIRD
    )
    for i, j in combinations((1, 2, 3, 4), 2)
}


def correlation(i: int, j: int) -> Ratio:
    return ONE if i == j else _CORRELATIONS[min(i, j), max(i, j)]


def square(kind: str, i: int, j: int) -> tuple[Form, Form]:
    """The two equal factors of a pair's squared sum `S` or squared difference `D`."""
    form = ((i, 1), (j, {"S": 1, "D": -1}[kind]))
    return form, form


def bilinear(entry: Callable[[int, int], Ratio]) -> Callable[[Form, Form], Ratio]:
    """The covariance of two forms, from that of two people."""
    return lambda one, other: total(s * t * entry(i, j) for i, s in one for j, t in other)


def _covariance(first: tuple[Form, Form], second: tuple[Form, Form]) -> Ratio:
    return product_covariance(first, second, bilinear(correlation))


for _people in ((1, 1, 1, 1), (1, 1, 1, 2), (1, 1, 2, 2), (1, 1, 2, 3), (1, 2, 3, 4)):
    computed(
        f"squares.m{''.join(map(str, _people))}",
        f"E({' '.join(f'y{person}' for person in _people)}) of standard normal traits",
    )(partial(normal_moment, _people, correlation))
for _kind, _what in (("S", "sum"), ("D", "difference")):
    computed(f"squares.{_kind}12", f"mean squared {_what} of two standard normal traits")(
        partial(normal_moment, square(_kind, 1, 2), bilinear(correlation))
    )
for _first, _second in ("SS", "DD", "SD"):
    for _i, _j in ((1, 2), (1, 3), (3, 4)):
        computed(
            f"squares.{_first}12_{_second}{_i}{_j}",
            f"Cov({_first}12, {_second}{_i}{_j}) of standard normal traits",
        )(partial(_covariance, square(_first, 1, 2), square(_second, _i, _j)))
