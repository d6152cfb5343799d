"""The covariances of the scores of one sibship, summed over every two of its pairs."""

import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, partial
from itertools import product
from math import prod

from sibkit.verify.enumeration.normal import (
    ONE,
    Matrix,
    Pair,
    chosen,
    multiplied,
    pairs_of,
    product_covariance,
    sharing_covariance,
    sib_correlations,
    symmetric,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    count,
    dot,
    draw,
    inverted,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = count(fixed.get("n"), rng, 2 if "n" in fixed else 4, 5)
    point = chosen(rng, fixed, "r mean_pihat", 0, 1)
    for name in ("var_pihat", "cov_adjacent", "cov_disjoint"):
        point[name] = fixed.get(name, draw(rng, 0, 1) / 8)
    correlations = sib_correlations(n, point["r"])
    inverse = cache(partial(inverted, correlations))
    weights: dict[str, Callable[[Pair, Pair], Fraction]] = {
        "11": lambda a, b: ONE,
        "12": lambda a, b: point["mean_pihat"],
        "22": lambda a, b: point["mean_pihat"] ** 2 + sharing_covariance(point, a, b),
    }

    @cache
    def covariance(a: Pair, b: Pair) -> Fraction:
        if max(*a, *b) >= n:
            raise ArithmeticError("the sibship is too small")
        return product_covariance(correlations, *([inverse()[i] for i in pair] for pair in (a, b)))

    @cache
    def sandwiched(a: Pair) -> Matrix:
        return multiplied(symmetric(n, lambda pair: Fraction(pair == a), Fraction(0)), inverse())

    def traced(a: Pair, b: Pair) -> Fraction:
        return sum(map(dot, sandwiched(a), zip(*sandwiched(b), strict=True)), Fraction(0))

    def over_pairs(*factors: Callable[[Pair, Pair], Fraction]) -> Fraction:
        both = product(pairs_of(n), repeat=2)
        terms = (prod((factor(a, b) for factor in factors), start=ONE) for a, b in both)
        return sum(terms, Fraction(0))

    return {
        "n": Fraction(n),
        **point,
        "information.same": partial(covariance, (0, 1), (0, 1)),
        "information.adjacent": partial(covariance, (0, 1), (0, 2)),
        "information.disjoint": partial(covariance, (0, 1), (2, 3)),
        "information.b_variance": partial(
            over_pairs, partial(sharing_covariance, point), covariance
        ),
        **{f"information.I{k}": partial(over_pairs, w, covariance) for k, w in weights.items()},
        **{f"information.trace{k}": partial(over_pairs, w, traced) for k, w in weights.items()},
    }
