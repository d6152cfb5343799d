"""The means of Cockerham and Weir's contrasts over all families, with linkage disequilibrium.

Cockerham and Weir (1983), Background and Simulation study. Each of the parents' four strands has
the marker allele of frequency u and the trait allele of frequency p together with probability
u p + Delta. Sibs are independent given the strands.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from itertools import product as choices

from sibkit.derive.algebra.rational import ONE, Exponents, Ratio, product, total
from sibkit.derive.algebra.sums import by_sib
from sibkit.derive.genetics.registry import computed
from sibkit.derive.results.cockerham_weir.contrast import kernel
from sibkit.derive.results.general.sibship_symbols import symbol

DELTA = symbol("Delta", "linkage disequilibrium", r"\Delta", Fraction(-1, 4), Fraction(1, 4))
_P, _U, _A, _D, _THETA = map(Ratio.symbol, ("p", "u", "a", "d", "theta"))

# Whether each strand has the allele; strands 0 and 1 are the father's.
_MARKER = [f"marker{strand}" for strand in range(4)]
_TRAIT = [f"trait{strand}" for strand in range(4)]

_SCORES: dict[str, Callable[[int], int]] = {
    "codominant": lambda count: count,
    "recessive": lambda count: int(count == 2),
}


def _of_genotype(values: list[Ratio], first: str, second: str) -> Ratio:
    """The polynomial in two indicators that takes `values` at 0, 1 and 2 copies."""
    one, other = Ratio.symbol(first), Ratio.symbol(second)
    none, both = (1 - one) * (1 - other), one * other
    return values[0] * none + values[1] * (1 - none - both) + values[2] * both


@cache
def _sib_moment(scoring: str, x_power: int, y_power: int) -> Ratio:
    """The mean of x^i y^j in one sib, given the strands."""
    scores = [Ratio.of(_SCORES[scoring](count) ** x_power) for count in range(3)]
    values = [each**y_power for each in (-_A, _D, _A)]
    return total(
        product((1 - _THETA if a == b else _THETA) / 2 for a, b in ((i, j), (k, m)))
        * _of_genotype(scores, _MARKER[i], _MARKER[k])
        * _of_genotype(values, _TRAIT[j], _TRAIT[m])
        for i, j, k, m in choices((0, 1), (0, 1), (2, 3), (2, 3))
    )


def _over_parents(polynomial: Ratio) -> Ratio:
    carried = (ONE, _U, _P, _U * _P + DELTA)  # no allele asked for, either one, both
    groups: dict[Exponents, list[Ratio]] = {}
    for key, coefficient in polynomial.coefficients(_MARKER + _TRAIT).items():
        asked = (bool(key[strand]) + 2 * bool(key[strand + 4]) for strand in range(4))
        groups.setdefault(tuple(sorted(asked)), []).append(coefficient)
    return total(total(terms) * product(carried[k] for k in key) for key, terms in groups.items())


def _mean(scoring: str, weights: dict[int, int]) -> Ratio:
    """The mean of a weighted sum of C2, C3 and C4. The environment adds the same to all three."""
    terms: dict[tuple[Exponents, ...], Ratio] = {}
    for sibs, weight in weights.items():
        for factors, coefficient in by_sib(weight * kernel(sibs), sibs):
            key = tuple(sorted(powers for powers in factors if any(powers)))
            terms[key] = coefficient + terms.get(key, 0)
    return _over_parents(
        total(
            coefficient * product(_sib_moment(scoring, x, y) for x, y, _ in key)
            for key, coefficient in terms.items()
        )
    )


for _scoring in _SCORES:
    for _name, _weights in (("H3", {2: 1, 3: -1}), ("H4", {2: 1, 3: -2, 4: 1})):
        computed(
            f"disequilibrium.{_scoring}_{_name}",
            f"mean of {_name} for a {_scoring} marker, with linkage disequilibrium Delta",
        )(partial(_mean, _scoring, _weights))
