"""One family's sums of fourth order, and the estimates that are unbiased under listed laws."""

import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from itertools import permutations

from sibkit.verify.enumeration.families import (
    Law,
    Values,
    law,
    power_sums,
    scores,
    sum_of_products,
)
from sibkit.verify.enumeration.normal import (
    times,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    Vector,
    count,
    dot,
    inverted,
    mean,
)


def _fourth(y: Values) -> Fraction:
    return Fraction(y[0] - y[1]) ** 4


def _crossed(y: Values) -> Fraction:
    return Fraction((y[0] - y[1]) * (y[2] - y[3])) ** 2


def _unbiased(target: Callable[[Mapping[str, Fraction]], Fraction], means: Vector) -> Fraction:
    """The combination of the two mean terms that is right on average under two different laws."""
    laws = [Law({0: chance, 1: 1 - chance}) for chance in (Fraction(1, 2), Fraction(1, 5))]
    expected = [[each.mean(4, 4, term) for term in (_fourth, _crossed)] for each in laws]
    return dot(times(inverted(expected), [target(each.moments()) for each in laws]), means)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n, trait = count(fixed.get("n"), rng, 4, 6), law(rng, fixed)
    y = scores(rng, n)
    fourth = [_fourth(sibs) for sibs in permutations(y, 2)]
    crossed = [_crossed(sibs) for sibs in permutations(y, 4)]
    means = [fixed.get("mean_m1", mean(fourth)), fixed.get("mean_m2", mean(crossed))]

    def variance_estimate() -> Fraction:
        expected = trait.mean(n, 2, lambda values: sum_of_products(values, values))
        return sum_of_products(y, y) * trait.moments()["sigma2"] / expected

    return {
        "n": Fraction(n),
        **trait.moments(),
        **power_sums(y=y),
        "mean_m1": means[0],
        "mean_m2": means[1],
        "moment_estimate.M1": sum(fourth, Fraction(0)),
        "moment_estimate.M2": sum(crossed, Fraction(0)),
        "moment_estimate.terms1": Fraction(len(fourth)),
        "moment_estimate.terms2": Fraction(len(crossed)),
        "moment_estimate.expected1": partial(trait.mean, 2, 4, _fourth),
        "moment_estimate.expected2": partial(trait.mean, 4, 4, _crossed),
        "moment_estimate.mu4": partial(_unbiased, lambda moments: moments["mu4"], means),
        "moment_estimate.sigma4": partial(_unbiased, lambda moments: moments["sigma2"] ** 2, means),
        "moment_estimate.sigma2": variance_estimate,
    }
