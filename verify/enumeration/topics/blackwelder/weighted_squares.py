"""Every sample of a few observations of (x, t) from a law on three points."""

import random
from collections.abc import Mapping
from fractions import Fraction
from itertools import product
from math import prod

from sibkit.verify.enumeration.regression import Instance, centred, count, dot, draw


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = count(fixed.get("n"), rng, 2, 4)
    weights = [rng.randint(1, 5) for _ in range(3)]
    chances = [Fraction(weight, sum(weights)) for weight in weights]
    law = {name: [draw(rng, -3, 3) for _ in chances] for name in "xt"}

    def expected_sum() -> Fraction:
        total = Fraction(0)
        for sample in product(range(len(chances)), repeat=n):
            x, t = ([law[name][point] for point in sample] for name in "xt")
            squares = [deviation**2 for deviation in centred(x)]
            total += prod(chances[point] for point in sample) * dot(t, squares)
        return total

    def moment(word: str) -> Fraction:
        columns = zip(*(law[name] for name in word), strict=True)
        return dot(chances, [prod(factors, start=Fraction(1)) for factors in columns])

    return {
        "n": Fraction(n),
        **{f"E_{word}": moment(word) for word in ("x", "xx", "t", "tx", "txx")},
        "weighted_squares.mean": expected_sum,
    }
