"""A family's marker scores, against every outcome of trait values that owe them nothing."""

import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement

from sibkit.verify.enumeration.families import (
    Values,
    h3,
    h4,
    law,
    power_sums,
    scores,
    sum_of_products,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    count,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n, trait = count(fixed.get("n"), rng, 4, 5), law(rng, fixed)
    x, z = scores(rng, n), scores(rng, n)
    terms: dict[int, Callable[[Values], Fraction]] = {
        1: lambda y: sum_of_products(x, x, y, y),
        2: lambda y: sum_of_products(x, x) * sum_of_products(y, y),
        3: lambda y: sum_of_products(x, y) ** 2,
    }

    def mean_product(i: int, j: int) -> Fraction:
        return trait.mean(n, 4, lambda y: terms[i](y) * terms[j](y))

    def covariance() -> Fraction:
        apart = trait.mean(n, 2, partial(h3, x)) * trait.mean(n, 2, partial(h3, z))
        return trait.mean(n, 4, lambda y: h3(x, y) * h3(z, y)) - apart

    return {
        "n": Fraction(n),
        **trait.moments(),
        **power_sums(x=x, z=z),
        "unlinked.H3": partial(trait.mean, n, 2, partial(h3, x)),
        "unlinked.H4": partial(trait.mean, n, 2, partial(h4, x)),
        "unlinked.V3": partial(trait.variance, n, partial(h3, x)),
        "unlinked.V4": partial(trait.variance, n, partial(h4, x)),
        "unlinked.covariance": covariance,
        **{f"unlinked.z{i}": partial(trait.mean, n, 2, term) for i, term in terms.items()},
        **{
            f"unlinked.z{i}{j}": partial(mean_product, i, j)
            for i, j in combinations_with_replacement(terms, 2)
        },
    }
