"""A few sib pairs, and Penrose's statistic under every way to match their two traits."""

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import permutations, product

from sibkit.verify.enumeration.families import (
    scores,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    Vector,
    count,
    dot,
    mean,
)


def _phi(g: Vector, h: Vector) -> Fraction:
    return dot(g, h) / len(g) / (mean(g) * mean(h)) - 1


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = 2 if fixed.get("n") == 2 else count(fixed.get("n"), rng, 3, 5)
    g, h = ([Fraction(difference**2) for difference in scores(rng, n)] for _ in range(2))
    matched = cache(lambda: [_phi(g, dealt) for dealt in permutations(h)])
    products = [x * y for x, y in product(g, h)]
    return {
        "n": Fraction(n),
        "sum_g": n * mean(g),
        "sum_h": n * mean(h),
        "sum_g2": dot(g, g),
        "sum_h2": dot(h, h),
        "sum_gh": dot(g, h),
        "penrose.phi": _phi(g, h),
        "penrose.mean": lambda: mean(matched()),
        "penrose.variance": lambda: mean([(x - mean(matched())) ** 2 for x in matched()]),
        "penrose.spread": lambda: mean([(x / (mean(g) * mean(h)) - 1) ** 2 for x in products]),
    }
