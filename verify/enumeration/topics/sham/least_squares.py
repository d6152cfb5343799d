"""Generalised least squares on the sharing of up to six pairs, with explicit matrices."""

import random
from collections.abc import Mapping
from fractions import Fraction

from sibkit.verify.enumeration.normal import (
    pairs_of,
    symmetric,
    times,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    dot,
    draw,
    estimator,
    inverted,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    size = rng.randint(2, 6)
    entries = {pair: draw(rng, -1, 1) / size for pair in pairs_of(size)}
    covariance = symmetric(size, entries.__getitem__)
    b = [Fraction(rng.randint(1, 4)) for _ in range(size)]
    sharing = [draw(rng, -1, 1) for _ in range(size)]
    weights = estimator([times(covariance, b)], inverted(covariance))[0]
    return {
        "score": dot(b, sharing),
        "information": dot(b, times(covariance, b)),
        "least_squares.estimate": dot(weights, sharing),
        "least_squares.variance": dot(weights, times(covariance, weights)),
    }
