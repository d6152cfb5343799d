"""A few pairs of known IBD, each with its mean squared difference over all matings."""

import random
from collections.abc import Mapping
from fractions import Fraction

from sibkit.verify.enumeration.differences import difference_moments, draw_locus
from sibkit.verify.enumeration.regression import Instance, count, dot, draw, estimator
from sibkit.verify.enumeration.sibships import alleles_shared, inheritances


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    locus = draw_locus(rng, fixed)
    sigma_e2 = fixed.get("sigma_e2", draw(rng, 0, 4))
    counts = [count(fixed.get(f"n{shared}"), rng, 1, 12) for shared in range(3)]
    moments = difference_moments(locus["p"], locus["a"], locus["d"])
    mean_y = {
        alleles_shared(gametes, 0, 1): square + sigma_e2
        for gametes, (_, square) in zip(inheritances(2), moments, strict=True)
    }
    pairs = [shared for shared, number in enumerate(counts) for _ in range(number)]
    intercept, slope = estimator([[Fraction(1)] * len(pairs), [Fraction(k, 2) for k in pairs]])
    y = [mean_y[shared] for shared in pairs]
    return {
        **{name: locus[name] for name in ("p", "a", "d")},
        **{f"n{shared}": Fraction(number) for shared, number in enumerate(counts)},
        "sigma_e2": sigma_e2,
        "known_ibd.intercept": dot(intercept, y),
        "known_ibd.slope": dot(slope, y),
    }
